//! Telling rounding error, a lack of rank and an invalid covariance apart.

use ndarray::{Array2, s};

use super::{Covariance, SiteSet};
use crate::linalg::{cholesky, cholesky_panel, entries_mut, symmetric_eigen, zeros};
use crate::{Context, Distance, Error, Random, Result};

/// A residual variance below this share of the prior one is rounding error.
pub(crate) const RANK_TOLERANCE: f64 = 1e-13;

/// The share of the prior variance that stands in for noise too small to register.
pub(crate) const JITTER: f64 = 1e-12;

/// To factorise the covariance of more sites than this takes long enough for a user to wonder.
pub(crate) const MANY_SITES: usize = 3000;

impl Covariance {
    /// The Cholesky factor of the covariance of `sites` plus `nugget` times the identity.
    ///
    /// # Errors
    /// [`Error::Singular`] if there is no nugget and the sites are dependent, and
    /// [`Error::Indefinite`] if more than rounding error is in the way.
    pub(crate) fn factorize(&self, sites: &SiteSet, nugget: f64) -> Result<Array2<f64>> {
        let priors = self.prior_variances(sites);
        let independent = |lower: &Array2<f64>| {
            let mut pivots = lower.diag().into_iter().zip(&priors);
            nugget > 0.0 || pivots.all(|(pivot, prior)| pivot * pivot > RANK_TOLERANCE * prior)
        };
        if let Some(lower) =
            self.shifted_cholesky(sites, &vec![nugget; sites.len()]).filter(independent)
        {
            return Ok(lower);
        }
        let jittered: Vec<f64> = priors.iter().map(|prior| nugget.max(JITTER * prior)).collect();
        let lower = self.factorize_with(sites, &jittered)?;
        if nugget > 0.0 {
            return Ok(lower);
        }
        let pivots = lower.diag().into_iter().zip(&priors);
        let rank = pivots
            .filter(|(pivot, prior)| **prior > 0.0 && pivot.powi(2) > 1e3 * JITTER * **prior)
            .count();
        Err(Error::Singular { rank: rank.min(sites.len() - 1), k: sites.len() })
    }

    /// The Cholesky factor of the covariance of `sites` plus `nuggets` on its diagonal, which are
    /// large enough to outweigh rounding error.
    pub(crate) fn factorize_with(&self, sites: &SiteSet, nuggets: &[f64]) -> Result<Array2<f64>> {
        // A site with no variance at all is independent of the others, whatever its nugget.
        let nuggets: Vec<f64> = nuggets.iter().map(|nugget| nugget.max(1e-200)).collect();
        match self.shifted_cholesky(sites, &nuggets) {
            Some(lower) => Ok(lower),
            None => {
                let least = self.correlation_spectrum(sites)?.last().copied().unwrap_or(0.0);
                Err(self.indefinite(sites.len(), least))
            }
        }
    }

    /// [`factorize`](Self::factorize) as a `task` that shows progress, if the `sites` are many.
    pub(crate) fn factorize_as(
        &self,
        task: &str,
        sites: &SiteSet,
        nugget: f64,
        context: &Context,
    ) -> Result<Array2<f64>> {
        let is_long = sites.len() > MANY_SITES && nugget > 0.0;
        let lower =
            is_long.then(|| self.factorize_in_steps(sites, nugget, task, context)).transpose()?;
        lower.flatten().map_or_else(|| self.factorize(sites, nugget), Ok)
    }

    /// A panel of columns at a time, on all threads. There is none if rounding outweighs the `nugget`.
    fn factorize_in_steps(
        &self,
        sites: &SiteSet,
        nugget: f64,
        task: &str,
        context: &Context,
    ) -> Result<Option<Array2<f64>>> {
        const PANEL: usize = 256;
        let k = sites.len();
        let mut lower = zeros(k, k);
        for start in (0..k).step_by(PANEL) {
            // The products that the columns before this one have taken, of k³ / 6.
            let share = start as f64 / k as f64;
            context.checkpoint(
                task,
                (1000.0 * share * share * (3.0 - 2.0 * share)) as usize,
                1000,
            )?;
            let end = k.min(start + PANEL);
            let mut panel = self.between(&sites.subset(start..k), &sites.subset(start..end));
            panel.diag_mut().map_inplace(|entry| *entry += nugget);
            lower.slice_mut(s![start.., start..end]).assign(&panel);
            if !cholesky_panel(&mut lower, start..end) {
                return Ok(None);
            }
        }
        Ok(Some(lower))
    }

    fn shifted_cholesky(&self, sites: &SiteSet, nuggets: &[f64]) -> Option<Array2<f64>> {
        let mut matrix = self.lower_triangle(sites);
        matrix.diag_mut().into_iter().zip(nuggets).for_each(|(entry, nugget)| *entry += nugget);
        cholesky(matrix)
    }

    /// The covariance of `sites`, of which only the lower triangle is filled in for certain.
    fn lower_triangle(&self, sites: &SiteSet) -> Array2<f64> {
        const PANEL: usize = 32;
        let k = sites.len();
        if k <= 2 * PANEL {
            return self.between(sites, sites);
        }
        let (mut matrix, mut scratch) = (zeros(k, k), vec![0.0; k * PANEL]);
        for (index, columns) in entries_mut(&mut matrix).chunks_mut(k * PANEL).enumerate() {
            let (start, width) = (index * PANEL, columns.len() / k);
            let panel = &mut scratch[..(k - start) * width];
            self.fill(&sites.subset(start..k), &sites.subset(start..start + width), panel);
            for (column, below) in columns.chunks_exact_mut(k).zip(panel.chunks_exact(k - start)) {
                column[start..].copy_from_slice(below);
            }
        }
        matrix
    }

    /// Looks for a negative eigenvalue among a few hundred sites from all over the list.
    ///
    /// # Errors
    /// [`Error::Indefinite`] if there is one. Success is strong evidence, but no proof.
    pub(crate) fn probe_definiteness(&self) -> Result<()> {
        const SAMPLE: usize = 400;
        let [least, largest] = match self.probed.get() {
            Some(extremes) => *extremes,
            None => {
                let rows: Vec<usize> = Random::new(0).permutation(self.len).take(SAMPLE).collect();
                let values = self.correlation_spectrum(&self.sites(&rows))?;
                *self.probed.get_or_init(|| [values[rows.len() - 1], values[0]])
            }
        };
        if least < -JITTER * largest.max(1.0) {
            return Err(self.indefinite(self.len.min(SAMPLE), least));
        }
        Ok(())
    }

    /// Probes a kernel on a distance along the surface, and warns if it is indefinite. A few sensors
    /// can have a valid covariance, and a score, even so.
    pub(crate) fn warn_if_invalid_on_the_globe(&self, context: &Context) -> Result<()> {
        if matches!(self.distance(), Distance::GreatCircle | Distance::Wgs84) {
            match self.probe_definiteness() {
                Err(error @ Error::Indefinite(_)) => context.warn(error.to_string()),
                probed => probed?,
            }
        }
        Ok(())
    }

    /// The eigenvalues of the covariance of `sites`, in units of their prior variances.
    fn correlation_spectrum(&self, sites: &SiteSet) -> Result<Vec<f64>> {
        let unit = |variance: &f64| if *variance > 0.0 { variance.sqrt() } else { 1.0 };
        let units: Vec<f64> = self.prior_variances(sites).iter().map(unit).collect();
        let mut matrix = self.between(sites, sites);
        if let Some(value) = matrix.iter().find(|value| !value.is_finite()) {
            return Err(Error::Input(format!("the kernel gives two sites the covariance {value}")));
        }
        matrix.indexed_iter_mut().for_each(|((i, j), entry)| *entry /= units[i] * units[j]);
        Ok(symmetric_eigen(matrix.view())?.values)
    }

    fn indefinite(&self, sites: usize, eigenvalue: f64) -> Error {
        Error::Indefinite(format!(
            "the correlations of {sites} sites have the eigenvalue {eigenvalue:.2e}{}",
            self.remedy()
        ))
    }

    /// The usual cure for an indefinite covariance of this kind, to end a message with.
    pub(crate) fn remedy(&self) -> &'static str {
        match self.distance() {
            Distance::GreatCircle | Distance::Wgs84 => {
                "; smooth kernels on distances along the surface are invalid at long length \
                 scales, so use `distance: chordal`"
            }
            Distance::Euclidean | Distance::Chordal => "",
        }
    }
}
