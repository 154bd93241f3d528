//! The variance at a sample of the targets, kept exact as a panel's sensors come and go.
//!
//! The tableau has a column for each site of the panel, and a row for each target and each site. It
//! is their covariance, *swept* on the design's sensors (Goodnight 1979). With G the inverse
//! covariance of the sensors' readings:
//!
//! | | A free site's column | A sensor's column |
//! |---|---|---|
//! | A target's or a free site's row | The covariance that the design leaves | The sensor's kriging weight |
//! | A sensor's row | The sensor's kriging weight | -G |
//!
//! Adding a sensor and taking one away are then the same step, a sweep on its column.
//!
//! The targets come in compact bands. While sensors make only short moves, the bands in which they
//! have next to no kriging weight rest, and so the work for a sensor does not grow with their number.

use ndarray::{Array2, Axis, s};
use rayon::prelude::*;

use super::model::{Reach, Trial};
use super::norm::Norm;
use crate::covariance::SiteSet;
use crate::linalg::simd::{add_row_squares, add_scaled, dot, vectorized};
use crate::linalg::{self, add_product, entries, entries_mut};
use crate::{Problem, Result};

/// Targets that one task works on. Their part of a tableau stays in the second-level cache.
pub(super) const BAND: usize = 288;
/// A rise below this share of the norm is rounding error.
const ROUNDING: f64 = 1e-11;
/// A band rests if it holds less than this share of what each of the panel's sensors explains.
const NEGLIGIBLE: f64 = 0.003;

pub(super) struct Tableau<'a> {
    problem: &'a Problem,
    norm: Norm,
    design: Vec<usize>,
    /// The design as the bands know it. They catch up when a panel opens.
    known: Vec<usize>,
    /// Those that rest come last.
    bands: Vec<Band>,
    active: usize,
    sites: Vec<usize>,
    /// The rows of the sites.
    corner: Array2<f64>,
    /// The least variance of a reading at each site that is more than rounding error.
    floors: Vec<f64>,
    /// Sweeps that the bands have yet to make, which they do on their way to the next gains.
    pending: Vec<Sweep>,
}

/// Some of the targets, scaled by their weights.
struct Band {
    targets: SiteSet,
    /// Their covariance with the design's sensors, before any is read.
    cross: Array2<f64>,
    variances: Vec<f64>,
    /// Their rows of the tableau.
    rows: Array2<f64>,
    is_resting: bool,
}

struct Sweep {
    column: usize,
    pivot: f64,
    /// The pivot's row, over the pivot.
    multipliers: Vec<f64>,
}

impl<'a> Tableau<'a> {
    /// For the sensors at `design`, with room for `k` in all. No band of `targets` is empty.
    pub(super) fn new(
        problem: &'a Problem,
        design: &[usize],
        k: usize,
        targets: Vec<SiteSet>,
        norm: Norm,
    ) -> Result<Self> {
        let (covariance, sensors) = (problem.whitened(), problem.whitened().sites(design));
        let lower = problem.working_factor(&sensors)?;
        let band = |targets: SiteSet| {
            let mut explained = covariance.between(&targets, &sensors);
            let mut cross = linalg::zeros(targets.len(), k);
            cross.slice_mut(s![.., ..design.len()]).assign(&explained);
            linalg::solve_rows(explained.view_mut(), lower.view());
            let mut variances = covariance.variances(&targets);
            add_row_squares(&mut variances, -1.0, entries(&explained));
            Band { targets, cross, variances, rows: linalg::zeros(0, 0), is_resting: false }
        };
        Ok(Self {
            problem,
            norm,
            design: design.to_vec(),
            known: design.to_vec(),
            bands: targets.into_par_iter().map(band).collect(),
            active: 0,
            sites: Vec::new(),
            corner: linalg::zeros(0, 0),
            floors: Vec::new(),
            pending: Vec::new(),
        })
    }

    /// Sweeps the corner on `column`, and leaves the same for the bands to do.
    fn sweep(&mut self, column: usize, pivot: f64) {
        let mut multipliers: Vec<f64> =
            self.corner.column(column).iter().map(|x| x / pivot).collect();
        multipliers[column] = 0.0;
        let sweep = Sweep { column, pivot, multipliers };
        sweep.apply(&mut self.corner);
        let swept = self.corner.column(column).to_owned();
        self.corner.row_mut(column).assign(&swept);
        self.corner[[column, column]] = -1.0 / pivot;
        self.pending.push(sweep);
    }

    /// Sets aside the bands where the first `movers` columns are negligible, if they stay in `reach`.
    fn choose_active_bands(&mut self, movers: usize, reach: Reach) {
        self.bands.iter_mut().for_each(|band| band.is_resting = reach == Reach::Near);
        for column in 0..if reach == Reach::Near { movers } else { 0 } {
            let explained = |band: &Band| dot(band.column(column), band.column(column));
            let parts: Vec<f64> = self.bands.iter().map(explained).collect();
            let least = NEGLIGIBLE * parts.iter().sum::<f64>();
            self.bands
                .iter_mut()
                .zip(parts)
                .for_each(|(band, part)| band.is_resting &= part < least);
        }
        self.bands.sort_by_key(|band| band.is_resting);
        self.active = self.bands.partition_point(|band| !band.is_resting);
    }

    /// Gᵢᵢ for the sensor in `column`.
    fn precision(&self, column: usize) -> f64 {
        (-self.corner[[column, column]]).max(f64::MIN_POSITIVE)
    }
}

impl Trial for Tableau<'_> {
    fn open_panel(&mut self, sites: &[usize], movers: usize, reach: Reach) -> Result<f64> {
        let (covariance, k) = (self.problem.whitened(), self.design.len());
        let (sensors, panel) = (covariance.sites(&self.design), covariance.sites(sites));
        let lower = self.problem.working_factor(&sensors)?;
        self.floors = self.problem.working_nuggets(&panel);

        // With -eᵢ as the covariance of the i-th sensor's site with the sensors, and none with
        // anything else, the formula for the free sites gives the sensors' entries too.
        let mut weights = covariance.between(&panel, &sensors);
        for (place, row) in sites[..movers].iter().enumerate() {
            let is_own = |sensor: &usize| if sensor == row { -1.0 } else { 0.0 };
            weights
                .row_mut(place)
                .iter_mut()
                .zip(&self.design)
                .for_each(|(out, sensor)| *out = is_own(sensor));
        }
        self.corner = covariance.between(&panel, &panel);
        self.corner
            .diag_mut()
            .iter_mut()
            .zip(&self.floors)
            .for_each(|(entry, nugget)| *entry += nugget);
        self.corner.slice_mut(s![..movers, ..]).fill(0.0);
        self.corner.slice_mut(s![.., ..movers]).fill(0.0);
        linalg::solve_rows(weights.view_mut(), lower.view());
        add_product(self.corner.view_mut(), -1.0, weights.view(), weights.t());
        linalg::solve_rows_transposed(weights.view_mut(), lower.view());

        let moved: Vec<usize> =
            (0..k).filter(|&at| self.known.get(at) != Some(&self.design[at])).collect();
        let (arrivals, free) =
            (sensors.subset(moved.iter().copied()), panel.subset(movers..sites.len()));
        let pending = std::mem::take(&mut self.pending);
        let (of_movers, of_free) = weights.view().split_at(Axis(0), movers);
        self.bands.par_iter_mut().for_each(|band| {
            if !band.is_resting {
                band.catch_up(&pending);
            }
            let fresh = covariance.between(&band.targets, &arrivals);
            for (&at, new) in moved.iter().zip(fresh.columns()) {
                band.cross.column_mut(at).assign(&new);
            }
            if band.rows.ncols() < sites.len() {
                band.rows = linalg::zeros(band.targets.len(), sites.len());
            }
            let mut columns = band.rows.slice_mut(s![.., ..movers]);
            columns.fill(0.0);
            add_product(columns, -1.0, band.cross.slice(s![.., ..k]), of_movers.t());
        });
        self.choose_active_bands(movers, reach);
        self.bands[..self.active].par_iter_mut().for_each(|band| {
            let height = band.targets.len();
            let prior = &mut entries_mut(&mut band.rows)[height * movers..height * sites.len()];
            covariance.fill(&band.targets, &free, prior);
            let columns = band.rows.slice_mut(s![.., movers..sites.len()]);
            add_product(columns, -1.0, band.cross.slice(s![.., ..k]), of_free.t());
        });
        self.known.clone_from(&self.design);
        self.sites = sites.to_vec();
        Ok(self.active as f64 / self.bands.len() as f64)
    }

    fn gains(&mut self, leaving: Option<usize>, among: &[usize]) -> Result<(Vec<f64>, f64)> {
        let (norm, pending) = (self.norm, std::mem::take(&mut self.pending));
        let inverse_root = leaving.map_or(0.0, |column| self.precision(column).sqrt().recip());
        let offer = |&column: &usize| {
            let freed = leaving.map_or(0.0, |sensor| self.corner[[column, sensor]] * inverse_root);
            let variance = (self.corner[[column, column]] + freed * freed).max(self.floors[column]);
            Offer { column, freed, precision: if variance > 0.0 { variance.recip() } else { 0.0 } }
        };
        let offers: Vec<Offer> = among.iter().map(offer).collect();
        // Variances are measured in the largest that was last seen, so that their powers stay in range.
        let seen = self.bands.iter().flat_map(|band| &band.variances);
        let unit =
            if norm == Norm::SUM { 1.0 } else { seen.fold(f64::MIN_POSITIVE, |a, &b| a.max(b)) };
        let (active, resting) = self.bands.split_at_mut(self.active);
        // What stays as it is drops out of the differences of a sum.
        let unchanged = (resting.iter().filter(|_| norm != Norm::SUM))
            .fold(0.0, |total, band| norm.join(total, band.totals(None, &[], norm, unit)[0]));
        let totals: Vec<Vec<f64>> = (active.par_iter_mut())
            .map(|band| {
                band.catch_up(&pending);
                band.totals(leaving.map(|column| (column, inverse_root)), &offers, norm, unit)
            })
            .collect();
        let value = |at: usize| {
            unit * norm
                .root(totals.iter().fold(unchanged, |total, band| norm.join(total, band[at])))
        };
        let present = value(offers.len());
        Ok(((0..offers.len()).map(|at| present - value(at)).collect(), ROUNDING * present))
    }

    fn apply(&mut self, leaving: Option<usize>, entering: usize) {
        let left = leaving
            .and_then(|column| self.design.iter().position(|&row| row == self.sites[column]));
        match left {
            Some(position) => self.design[position] = self.sites[entering],
            None => self.design.push(self.sites[entering]),
        }
        if let Some(column) = leaving {
            self.sweep(column, -self.precision(column));
        }
        let least = self.floors[entering].max(f64::MIN_POSITIVE);
        self.sweep(entering, self.corner[[entering, entering]].max(least));
    }
}

/// A free site, as it is without the sensor that leaves.
struct Offer {
    column: usize,
    /// Its covariance with what only that sensor told.
    freed: f64,
    /// The inverse variance of a reading there.
    precision: f64,
}

impl Sweep {
    /// Sweeps some `rows` of the tableau.
    fn apply(&self, rows: &mut Array2<f64>) {
        let own = rows.column(self.column).to_vec();
        for (entries, &multiplier) in
            entries_mut(rows).chunks_exact_mut(own.len()).zip(&self.multipliers)
        {
            add_scaled(entries, -multiplier, &own);
        }
        rows.column_mut(self.column).mapv_inplace(|entry| entry / self.pivot.abs());
    }
}

impl Band {
    fn column(&self, at: usize) -> &[f64] {
        &entries(&self.rows)[at * self.variances.len()..][..self.variances.len()]
    }

    fn catch_up(&mut self, pending: &[Sweep]) {
        for sweep in pending {
            for (variance, entry) in self.variances.iter_mut().zip(self.rows.column(sweep.column)) {
                *variance -= entry * entry / sweep.pivot;
            }
            sweep.apply(&mut self.rows);
        }
    }

    /// The band's part of the norm after each of the `offers`, and last as it is. The sensor that is
    /// `leaving` comes as its column and 1/√Gᵢᵢ.
    fn totals(
        &self,
        leaving: Option<(usize, f64)>,
        offers: &[Offer],
        norm: Norm,
        unit: f64,
    ) -> Vec<f64> {
        let height = self.variances.len();
        let lost: Vec<f64> = match leaving {
            Some((at, inverse_root)) => {
                self.column(at).iter().map(|weight| weight * inverse_root).collect()
            }
            None => vec![0.0; height],
        };
        let without: Vec<f64> =
            self.variances.iter().zip(&lost).map(|(v, lost)| (v + lost * lost) / unit).collect();
        let (mut totals, mut values) = (Vec::with_capacity(offers.len() + 1), vec![0.0; height]);
        vectorized!({
            for offer in offers {
                let precision = offer.precision / unit;
                for (((value, residual), lost), without) in
                    values.iter_mut().zip(self.column(offer.column)).zip(&lost).zip(&without)
                {
                    let covariance = lost.mul_add(offer.freed, *residual);
                    *value = (covariance * covariance).mul_add(-precision, *without);
                }
                totals.push(norm.total(&mut values));
            }
            values.iter_mut().zip(&self.variances).for_each(|(value, v)| *value = v / unit);
            totals.push(norm.total(&mut values));
        });
        totals
    }
}
