//! Lowering the targets' variance: greedily, by swaps, and by restarts where those are cheap.

use super::criterion::{Cross, LeastVariance};
use crate::covariance::SiteSet;
use crate::linalg::{add_tall_product, squared_norm};
use crate::problem::Swaps;
use crate::select::Sampler;
use crate::select::cost_penalty::random_price;
use crate::select::exchange::{DesignFactor, Shortlist};
use crate::select::stepwise::{Offers, PartialCholesky};
use crate::{Context, Placement, Problem, Result};

/// Entries of the cross-covariance that the sweeps of one descent may visit.
const SWAP_WORK: f64 = 1e10;
/// A restart takes about ten sweeps, and all together get a tenth of that work.
const RESTART_WORK: f64 = SWAP_WORK / 100.0;
const MOST_SWEEPS: usize = 40;
const MOST_RESTARTS: usize = 60;

pub(super) struct Search<'a> {
    pub(super) problem: &'a Problem,
    pub(super) targets: SiteSet,
    pub(super) context: &'a Context,
}

impl Search<'_> {
    /// Fills `placement`, and returns the variance that its sensors remove.
    pub(super) fn greedy(&self, placement: &mut Placement, price: f64) -> Result<f64> {
        let k = placement.remaining();
        let (covariance, n) = (self.problem.whitened(), self.problem.len());
        let sites = covariance.band(0, n);
        let mut variances = PartialCholesky::of_readings(self.problem, &sites, k);
        let mut cross = Cross::new(covariance.between_threaded(&self.targets, &sites));
        let mut offers = Offers::new(self.problem, price);
        while let Some(row) =
            offers.place_best(placement, |row| cross.squares[row] / variances.diagonal[row])
        {
            self.context.checkpoint("integrated variance", placement.rows().len(), k)?;
            let deviation = variances.diagonal[row].sqrt();
            let learnt: Vec<f64> =
                cross.column(row).iter().map(|entry| -entry / deviation).collect();
            let column = variances.eliminate(row, covariance.between(&sites, &sites.subset([row])));
            cross.update(&[(&learnt, &column)]);
        }
        Ok(offers.gains.iter().sum())
    }

    /// The best of the descents from `design` and from perturbations of the best so far.
    pub(super) fn improve(&self, design: Vec<usize>) -> Result<Vec<usize>> {
        let restarts = ((RESTART_WORK / self.sweep_work(design.len())) as usize).min(MOST_RESTARTS);
        let sampler = Sampler::new(self.problem, design.len())?;
        let mut random = self.context.random("integrated variance");
        let mut best = self.descend(design, 0.0)?;
        let mut most = self.explained(&best)?;
        for _ in 0..restarts {
            let mut rows = sampler.perturb(&best, &mut random);
            if let Some(price) = random_price(self.problem.rules(), &rows, &mut random) {
                rows = self.descend(rows, price)?;
            }
            let rows = self.descend(rows, 0.0)?;
            let explained = self.explained(&rows)?;
            if explained > most * (1.0 + 1e-12) {
                (best, most) = (rows, explained);
            }
        }
        Ok(best)
    }

    /// Sweeps of swaps at a `price` for cost, each from a fresh factorisation, while they help and
    /// the work lasts.
    fn descend(&self, design: Vec<usize>, price: f64) -> Result<Vec<usize>> {
        let (covariance, rules, n) =
            (self.problem.whitened(), self.problem.rules(), self.problem.len());
        let (rows, sites) = (Vec::from_iter(0..n), covariance.band(0, n));
        let discounts: Vec<f64> = (0..n).map(|row| rules.cost_discount(row, price)).collect();
        let sweeps = ((SWAP_WORK / self.sweep_work(design.len())) as usize).min(MOST_SWEEPS);
        let mut swaps = Swaps::new(rules, design);
        for sweep in 0..sweeps {
            self.context.checkpoint("integrated variance swaps", sweep, sweeps)?;
            let factor = DesignFactor::new(self.problem, swaps.rows())?;
            let (located, _) = factor.locate(&self.targets);
            let mut shortlist = Shortlist::new(self.problem, factor, &rows);
            let mut residual = covariance.between_threaded(&self.targets, &sites);
            add_tall_product(
                residual.view_mut(),
                -1.0,
                located.view(),
                shortlist.coordinates().t(),
            );
            let mut criterion = LeastVariance::new(Cross::new(residual), located, &discounts);
            if shortlist.sweep(&mut swaps, &mut criterion) == 0 {
                break;
            }
        }
        Ok(swaps.rows().to_vec())
    }

    /// The variance that sensors at `rows` remove from the targets.
    fn explained(&self, rows: &[usize]) -> Result<f64> {
        Ok(squared_norm(DesignFactor::new(self.problem, rows)?.locate(&self.targets).0.view()))
    }

    fn sweep_work(&self, k: usize) -> f64 {
        k as f64 * self.problem.len() as f64 * self.targets.len() as f64
    }
}
