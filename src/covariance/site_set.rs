//! Sets of sites, gathered once so that many blocks can be evaluated on them.

use ndarray::{Array2, ArrayView2, Axis};

use super::{Covariance, Source};
use crate::Points;
use crate::linalg::simd::{dot, vectorized};
use crate::linalg::{self, add_product, as_matrix_mut, entries, entries_mut};

/// Some sites of a [`Covariance`], with all that their entries depend on.
#[derive(Clone, Debug)]
pub(crate) struct SiteSet {
    location: Location,
    scale: Vec<f64>,
    /// For each site in turn, the terms of the trend.
    terms: Vec<f64>,
    /// For each site in turn, its covariance with each whitened reading of the condition.
    explained: Vec<f64>,
}

/// Points off the list of candidates, with the terms of any trend at them.
#[derive(Clone, Debug)]
pub(crate) struct Places {
    pub(crate) points: Points,
    /// A row for each point.
    pub(crate) terms: Array2<f64>,
}

impl From<Points> for Places {
    fn from(points: Points) -> Self {
        Self { terms: Array2::zeros((points.len(), 0)), points }
    }
}

impl Places {
    pub(crate) fn len(&self) -> usize {
        self.points.len()
    }

    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        let shape = (rows.len(), self.terms.ncols());
        let terms = Array2::from_shape_fn(shape, |(at, term)| self.terms[[rows[at], term]]);
        Self { points: self.points.select(rows), terms }
    }

    /// These places followed by `others`, which have the same terms.
    pub(crate) fn concatenate(&self, others: &Self) -> Self {
        let terms = ndarray::concatenate![Axis(0), self.terms, others.terms];
        Self { points: self.points.concatenate(&others.points), terms }
    }
}

#[derive(Clone, Debug)]
enum Location {
    /// Where a kernel is evaluated.
    Points(Points),
    /// Rows of a matrix or of a factor.
    Rows(Vec<usize>),
}

impl SiteSet {
    pub(crate) fn len(&self) -> usize {
        self.scale.len()
    }

    /// The sites at these positions within the set.
    pub(crate) fn subset(&self, positions: impl IntoIterator<Item = usize>) -> Self {
        let positions: Vec<usize> = positions.into_iter().collect();
        let gather = |by_site: &[f64]| {
            let width = by_site.len().checked_div(self.len()).unwrap_or(0);
            let mut chosen = Vec::with_capacity(positions.len() * width);
            if width > 0 {
                positions.iter().for_each(|&at| chosen.extend(&by_site[at * width..][..width]));
            }
            chosen
        };
        Self {
            location: match &self.location {
                Location::Points(points) => Location::Points(points.select(&positions)),
                Location::Rows(rows) => {
                    Location::Rows(positions.iter().map(|&at| rows[at]).collect())
                }
            },
            scale: positions.iter().map(|&at| self.scale[at]).collect(),
            terms: gather(&self.terms),
            explained: gather(&self.explained),
        }
    }

    /// Adds `others`, which come from the same covariance.
    pub(crate) fn append(&mut self, others: &Self) {
        match (&mut self.location, &others.location) {
            (Location::Points(points), Location::Points(more)) => {
                *points = points.concatenate(more)
            }
            (Location::Rows(rows), Location::Rows(more)) => rows.extend(more),
            _ => unreachable!("the sites of one covariance have one kind of location"),
        }
        self.scale.extend(&others.scale);
        self.terms.extend(&others.terms);
        self.explained.extend(&others.explained);
    }

    /// The `V` of `K - V Vᵀ`, the covariance given the condition, with one row for each site.
    pub(crate) fn explained(&self) -> ArrayView2<'_, f64> {
        let shape = (self.len(), self.explained.len().checked_div(self.len()).unwrap_or(0));
        ArrayView2::from_shape(shape, &self.explained).expect("each site has as many entries")
    }

    /// The trend's `count` terms, with one row for each site.
    pub(crate) fn terms(&self, count: usize) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.len(), count), &self.terms).expect("each site has every term")
    }

    /// What each site's row and column are multiplied by.
    pub(crate) fn scale(&self) -> &[f64] {
        &self.scale
    }
}

impl Covariance {
    /// The sites at `rows`.
    pub(crate) fn sites(&self, rows: &[usize]) -> SiteSet {
        self.scaled_sites(rows, rows.iter().map(|&row| self.scale.at(row)).collect())
    }

    /// The sites at `rows`, each with this `scale` in place of its own.
    pub(crate) fn scaled_sites(&self, rows: &[usize], scale: Vec<f64>) -> SiteSet {
        let location = match (&self.source, self.points()) {
            (Source::Kernel(_), Some(points)) => Location::Points(points.select(rows)),
            _ => Location::Rows(rows.iter().map(|&row| self.source_row(row)).collect()),
        };
        let mut terms = Vec::with_capacity(rows.len() * self.term_count());
        if let Some(trend) = &self.trend {
            rows.iter().for_each(|&row| terms.extend(trend.terms.values.row(self.source_row(row))));
        }
        self.prepare(location, scale, terms)
    }

    /// The sites of the `index`-th run of `width` consecutive rows.
    pub(crate) fn band(&self, index: usize, width: usize) -> SiteSet {
        self.sites(&Vec::from_iter(index * width..self.len.min((index + 1) * width)))
    }

    /// Sites off the list, each with its `scale`, once [`Self::ensure_defined_at`] has passed.
    pub(crate) fn sites_at(&self, places: Places, scale: Vec<f64>) -> SiteSet {
        let terms = places.terms.iter().copied().collect();
        self.prepare(Location::Points(places.points), scale, terms)
    }

    fn prepare(&self, location: Location, scale: Vec<f64>, terms: Vec<f64>) -> SiteSet {
        let mut sites = SiteSet { location, scale, terms, explained: Vec::new() };
        if let Some(condition) = &self.condition {
            let mut explained = linalg::zeros(sites.len(), condition.sensors.len());
            self.fill_prior(&sites, &condition.sensors, entries_mut(&mut explained));
            linalg::solve_rows(explained.view_mut(), condition.lower.view());
            sites.explained = entries(&linalg::column_major(explained.t())).to_vec();
        }
        sites
    }

    /// The covariance of `rows` with `columns`.
    pub(crate) fn between(&self, rows: &SiteSet, columns: &SiteSet) -> Array2<f64> {
        let mut out = linalg::zeros(rows.len(), columns.len());
        self.fill(rows, columns, entries_mut(&mut out));
        out
    }

    /// Writes the covariance of `rows` with `columns` to `out`, one column after another.
    pub(crate) fn fill(&self, rows: &SiteSet, columns: &SiteSet, out: &mut [f64]) {
        self.fill_prior(rows, columns, out);
        if self.condition.is_some() && !out.is_empty() {
            let out = as_matrix_mut(out, rows.len());
            add_product(out, -1.0, rows.explained(), columns.explained().t());
        }
    }

    /// [`Self::fill`], without the condition.
    pub(crate) fn fill_prior(&self, rows: &SiteSet, columns: &SiteSet, out: &mut [f64]) {
        if out.is_empty() {
            return;
        }
        match (&self.source, &rows.location, &columns.location) {
            (Source::Kernel(kernel), Location::Points(rows), Location::Points(columns)) => {
                kernel.block(rows, columns, out);
            }
            (Source::Matrix(matrix), Location::Rows(rows), Location::Rows(columns)) => {
                for (out, &column) in out.chunks_exact_mut(rows.len()).zip(columns) {
                    let column = matrix.row(column);
                    out.iter_mut().zip(rows).for_each(|(out, &row)| *out = column[row]);
                }
            }
            (Source::Factored(factored), Location::Rows(rows), Location::Rows(columns)) => {
                fill_factored(factored, rows, columns, out);
            }
            (Source::Learned(learned), Location::Rows(rows), Location::Rows(columns)) => {
                learned.fill(rows, columns, out);
            }
            _ => unreachable!("sites are located as their covariance's source requires"),
        }
        if let Some(variance) = self.folded_variance() {
            let [left, right] = [rows, columns].map(|sites| sites.terms(self.term_count()));
            add_product(as_matrix_mut(out, rows.len()), variance, left, right.t());
        }
        vectorized!({
            for (out, column_scale) in out.chunks_exact_mut(rows.len()).zip(&columns.scale) {
                for (out, row_scale) in out.iter_mut().zip(&rows.scale) {
                    *out *= row_scale * column_scale;
                }
            }
        });
    }

    /// The variance at each of `sites`. Rounding can leave it slightly negative.
    pub(crate) fn variances(&self, sites: &SiteSet) -> Vec<f64> {
        let mut variances = self.prior_variances(sites);
        if let Some(condition) = &self.condition {
            let explained = sites.explained.chunks_exact(condition.sensors.len());
            variances.iter_mut().zip(explained).for_each(|(variance, v)| *variance -= dot(v, v));
        }
        variances
    }

    /// [`Self::variances`], without the condition. Rounding errors are relative to these.
    pub(crate) fn prior_variances(&self, sites: &SiteSet) -> Vec<f64> {
        let mut unscaled: Vec<f64> = match (&self.source, &sites.location) {
            _ if sites.len() == 0 => Vec::new(),
            (Source::Kernel(kernel), Location::Points(points)) => kernel.diagonal(points),
            (Source::Matrix(matrix), Location::Rows(rows)) => {
                rows.iter().map(|&row| matrix[[row, row]]).collect()
            }
            (Source::Factored(factored), Location::Rows(rows)) => {
                let (factor, extra) = factored.as_ref();
                rows.iter().map(|&row| factor.row(row).dot(&factor.row(row)) + extra[row]).collect()
            }
            (Source::Learned(learned), Location::Rows(rows)) => {
                rows.iter().map(|&row| learned.variance(row)).collect()
            }
            _ => unreachable!("sites are located as their covariance's source requires"),
        };
        if let Some(variance) = self.folded_variance() {
            let terms = sites.terms.chunks_exact(self.term_count());
            unscaled.iter_mut().zip(terms).for_each(|(own, f)| *own += variance * dot(f, f));
        }
        unscaled
            .iter()
            .zip(&sites.scale)
            .map(|(variance, scale)| variance * (scale * scale))
            .collect()
    }
}

fn fill_factored(
    (factor, extra): &(Array2<f64>, Vec<f64>),
    rows: &[usize],
    columns: &[usize],
    out: &mut [f64],
) {
    let (left, right) = (factor.select(Axis(0), rows), factor.select(Axis(0), columns));
    linalg::assign_product(as_matrix_mut(out, rows.len()), left.view(), right.t());
    for (out, &column) in out.chunks_exact_mut(rows.len()).zip(columns) {
        let diagonal = out.iter_mut().zip(rows).filter(|(_, row)| **row == column);
        diagonal.for_each(|(out, _)| *out += extra[column]);
    }
}
