//! Pivoted Cholesky on a covariance, with or without noise on its diagonal.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ndarray::{Array2, ArrayView1, s};
use rayon::prelude::*;

use super::{Elimination, LazyTile, RETIRED, pivot_greedily};
use crate::context::matrix_bytes;
use crate::covariance::{RANK_TOLERANCE, SiteSet};
use crate::linalg::simd::{add_row_squares, preload};
use crate::linalg::{Tile, Tiled, add_product, as_matrix, as_matrix_mut, solve_rows};
use crate::{Context, Covariance, Error, Placement, Problem, Result};

/// A residual variance below minus this share of the prior one is more than rounding error.
const INDEFINITE: f64 = 1e-6;

/// An estimate of the bytes that factorising `n` rows to `rank` takes.
pub(crate) fn factor_memory(n: usize, rank: usize) -> u64 {
    let rank = rank.min(n);
    matrix_bytes(n, rank + 16).saturating_add(matrix_bytes(rank, 4 * rank))
}

/// A partial factorisation `K ≈ F Fᵀ`. It has fewer columns than were asked for if `K` runs out of
/// numerical rank.
pub(crate) struct Factor {
    pub(crate) columns: Tiled,
    pub(crate) pivots: Vec<usize>,
    /// The residual variance at each pivot, when it was taken.
    pub(crate) pivot_variances: Vec<f64>,
    /// Whether `K` turned out not to be positive semidefinite.
    pub(crate) indefinite: bool,
}

/// The pivots so far, and their rows of the factor.
pub(crate) struct Cholesky<'a> {
    pub(super) covariance: &'a Covariance,
    pub(super) pivots: Vec<usize>,
    sites: SiteSet,
    /// Row-major and lower triangular.
    lower: Array2<f64>,
    indefinite: AtomicBool,
    not_finite: AtomicBool,
}

pub(super) struct Rows {
    pub(super) sites: SiteSet,
    pub(super) residuals: Vec<f64>,
    priors: Vec<f64>,
    /// What residuals are multiplied by to give priorities.
    discounts: Vec<f64>,
}

impl<'a> Cholesky<'a> {
    /// Factorises `covariance` to `rank`, always pivoting on the largest residual variance.
    pub(crate) fn greedy(
        covariance: &'a Covariance,
        rank: usize,
        context: &Context,
    ) -> Result<Factor> {
        Self::factorize(covariance, rank, context, |cholesky, tiles, rank| {
            let mut placement = Placement::unconstrained(covariance.len(), rank);
            pivot_greedily(cholesky, tiles, &mut placement, rank, context)
        })
    }

    /// The same, but now and then it asks whether the pivots' variances so far show it to be enough.
    pub(crate) fn greedy_until(
        covariance: &'a Covariance,
        rank: usize,
        is_enough: impl Fn(&[f64]) -> bool,
        context: &Context,
    ) -> Result<Factor> {
        const PIVOTS_BETWEEN_QUESTIONS: usize = 8;
        Self::factorize(covariance, rank, context, |cholesky, tiles, rank| {
            let mut placement = Placement::unconstrained(covariance.len(), rank);
            for done in (0..rank).step_by(PIVOTS_BETWEEN_QUESTIONS) {
                if cholesky.pivots.len() < done || is_enough(&cholesky.pivot_variances()) {
                    break;
                }
                let most = rank.min(done + PIVOTS_BETWEEN_QUESTIONS);
                pivot_greedily(cholesky, tiles, &mut placement, most, context)?;
            }
            Ok(())
        })
    }

    fn pivot_variances(&self) -> Vec<f64> {
        self.lower.diag().iter().take(self.pivots.len()).map(|pivot| pivot * pivot).collect()
    }

    /// Fills `placement` with the sensors that add most to the score, one after another.
    ///
    /// Each gain is judged after a charge of `price` for each unit of the site's cost.
    pub(crate) fn place_greedily(
        problem: &'a Problem,
        placement: &mut Placement,
        price: f64,
        context: &Context,
    ) -> Result<()> {
        if placement.remaining() == 0 {
            return Ok(());
        }
        let (covariance, k) = (problem.whitened(), placement.rows().len() + placement.remaining());
        let mut cholesky = Self::new(covariance, k);
        cholesky.start_from(placement.rows(), problem)?;
        let mut storage = Tiled::zeros(covariance.tile_order(), k)?;
        let prepare = |tile| {
            let mut tile = cholesky.prepare(tile);
            let Rows { sites, residuals, discounts, .. } = &mut tile.state;
            residuals
                .iter_mut()
                .zip(problem.working_nuggets(sites))
                .for_each(|(r, nugget)| *r += nugget);
            *discounts =
                tile.rows.iter().map(|&row| problem.rules().cost_discount(row, price)).collect();
            for (priority, &row) in tile.priorities.iter_mut().zip(tile.rows) {
                *priority = if problem.rules().is_open(row) { 0.0 } else { RETIRED };
            }
            cholesky.prioritize(&mut tile);
            tile
        };
        let mut tiles: Vec<_> = storage.tiles_mut().map(prepare).collect();
        pivot_greedily(&mut cholesky, &mut tiles, placement, k, context)?;
        cholesky.report(context).map(drop)
    }

    /// Lets `choose_pivots` pick up to `rank` pivots, and then finishes every tile.
    pub(super) fn factorize(
        covariance: &'a Covariance,
        rank: usize,
        context: &Context,
        choose_pivots: impl FnOnce(&mut Self, &mut [LazyTile<Rows>], usize) -> Result<()>,
    ) -> Result<Factor> {
        let rank = rank.min(covariance.len());
        let mut cholesky = Self::new(covariance, rank);
        let mut columns = Tiled::zeros(covariance.tile_order(), rank)?;
        let mut tiles: Vec<_> = columns.tiles_mut().map(|tile| cholesky.prepare(tile)).collect();
        choose_pivots(&mut cholesky, &mut tiles, rank)?;
        tiles.into_par_iter().for_each(|mut tile| cholesky.catch_up(&mut tile));
        columns.truncate(cholesky.pivots.len());
        let indefinite = cholesky.report(context)?;
        let pivot_variances = cholesky.pivot_variances();
        Ok(Factor { columns, pivots: cholesky.pivots, pivot_variances, indefinite })
    }

    fn new(covariance: &'a Covariance, rank: usize) -> Self {
        Self {
            covariance,
            pivots: Vec::with_capacity(rank),
            sites: covariance.sites(&[]),
            lower: Array2::zeros((rank, rank)),
            indefinite: AtomicBool::new(false),
            not_finite: AtomicBool::new(false),
        }
    }

    /// Takes the sensors at `rows` as the first pivots.
    fn start_from(&mut self, rows: &[usize], problem: &Problem) -> Result<()> {
        (self.pivots, self.sites) = (rows.to_vec(), self.covariance.sites(rows));
        let lower = problem.working_factor(&self.sites)?;
        self.lower.slice_mut(s![..rows.len(), ..rows.len()]).assign(&lower);
        Ok(())
    }

    fn prepare<'t>(&self, Tile { rows, entries }: Tile<'t, &'t mut [f64]>) -> LazyTile<'t, Rows> {
        let sites = self.covariance.sites(rows);
        let state = Rows {
            residuals: self.covariance.variances(&sites),
            priors: self.covariance.prior_variances(&sites),
            discounts: vec![1.0; rows.len()],
            sites,
        };
        let mut tile =
            LazyTile { rows, entries, seen: 0, priorities: vec![0.0; rows.len()], state };
        self.prioritize(&mut tile);
        tile
    }

    /// Turns residuals into priorities, and retires the rows that have only rounding error left.
    fn prioritize(&self, tile: &mut LazyTile<Rows>) {
        let Rows { residuals, priors, discounts, .. } = &tile.state;
        let (mut indefinite, mut not_finite) = (false, false);
        let rows = residuals.iter().zip(priors).zip(discounts);
        for (priority, ((&residual, &prior), &discount)) in tile.priorities.iter_mut().zip(rows) {
            let running = (*priority > RETIRED) & (residual > RANK_TOLERANCE * prior);
            *priority = if running { residual * discount } else { RETIRED };
            indefinite |= residual < -INDEFINITE * prior;
            not_finite |= residual.is_nan();
        }
        if indefinite || not_finite {
            self.indefinite.fetch_or(indefinite, Relaxed);
            self.not_finite.fetch_or(not_finite, Relaxed);
        }
    }

    /// Appends a pivot, given its row of the factor up to and including the diagonal.
    pub(super) fn push(
        &mut self,
        row: usize,
        site: &SiteSet,
        before: ArrayView1<f64>,
        diagonal: f64,
    ) {
        let index = self.pivots.len();
        self.lower.slice_mut(s![index, ..index]).assign(&before);
        self.lower[[index, index]] = diagonal;
        self.pivots.push(row);
        self.sites.append(site);
    }

    /// Whether the covariance proved indefinite, which is also a warning.
    fn report(&self, context: &Context) -> Result<bool> {
        let indefinite = self.indefinite.load(Relaxed);
        if indefinite {
            let remedy = self.covariance.remedy();
            context
                .warn(Error::Indefinite(format!("a variance became negative{remedy}")).to_string());
        } else if self.not_finite.load(Relaxed) {
            return Err(Error::Input("the kernel gives two sites the covariance NaN".to_owned()));
        }
        Ok(indefinite)
    }
}

impl Elimination for Cholesky<'_> {
    type State = Rows;
    const TASK: &'static str = "pivoted Cholesky";

    fn pivot_count(&self) -> usize {
        self.pivots.len()
    }

    fn eliminate(&mut self, tile: &LazyTile<Rows>, position: usize) {
        let factor = as_matrix(tile.entries, tile.rows.len());
        let (site, residual) =
            (tile.state.sites.subset([position]), tile.state.residuals[position]);
        self.push(
            tile.rows[position],
            &site,
            factor.slice(s![position, ..tile.seen]),
            residual.sqrt(),
        );
    }

    fn catch_up(&self, tile: &mut LazyTile<Rows>) {
        let (height, missed) = (tile.rows.len(), tile.seen..self.pivots.len());
        if missed.is_empty() {
            return;
        }
        let (known, new) = tile.entries[..height * missed.end].split_at_mut(height * missed.start);
        self.covariance.fill(&tile.state.sites, &self.sites.subset(missed.clone()), new);
        let (to_known, to_new) =
            (s![missed.clone(), ..missed.start], s![missed.clone(), missed.clone()]);
        preload(known);
        let known = as_matrix(known, height);
        add_product(as_matrix_mut(new, height), -1.0, known, self.lower.slice(to_known).t());
        solve_rows(as_matrix_mut(new, height), self.lower.slice(to_new));
        add_row_squares(&mut tile.state.residuals, -1.0, new);
        tile.seen = missed.end;
        self.prioritize(tile);
    }

    fn live_columns(&self, _: usize) -> Range<usize> {
        0..self.pivots.len()
    }

    fn gather(&self, parts: &[(&Rows, Vec<usize>)]) -> Rows {
        let joined = |field: fn(&Rows) -> &[f64]| {
            let values =
                parts.iter().flat_map(|(rows, at)| at.iter().map(move |&at| field(rows)[at]));
            values.collect()
        };
        let mut sites = self.sites.subset([]);
        parts.iter().for_each(|(rows, at)| sites.append(&rows.sites.subset(at.iter().copied())));
        Rows {
            sites,
            residuals: joined(|rows| &rows.residuals),
            priors: joined(|rows| &rows.priors),
            discounts: joined(|rows| &rows.discounts),
        }
    }
}
