//! What a swap is judged by.

use ndarray::Array1;

use super::design_factor::least_gain;
use crate::Random;
use crate::linalg::simd::{first_maximum, vectorized};
use crate::problem::{Rules, Swaps};

/// A site this many temperatures behind would win one draw in 400, so it gets none.
const HOPELESS: f64 = 6.0;

/// A design with one sensor taken out, as a shortlist's candidates see it.
pub(in crate::select) struct Vacated<'a> {
    pub(in crate::select) position: usize,
    pub(super) rows: &'a [usize],
    /// The variance that the other sensors leave at this one's site.
    pub(super) own_variance: f64,
    /// The unit vector that only this sensor spans, and each candidate's coordinate along it.
    pub(in crate::select) direction: Array1<f64>,
    pub(in crate::select) freed: Vec<f64>,
    /// The variance at each candidate with the sensor still there. It grows by `freed` squared.
    pub(in crate::select) variances: &'a [f64],
    pub(in crate::select) rounding: f64,
}

/// Where the vacated sensor goes.
pub(in crate::select) struct Move {
    pub(in crate::select) candidate: usize,
    /// The standard deviation that the other sensors leave there.
    pub(in crate::select) deviation: f64,
    /// Each candidate's coordinate along the direction afterwards.
    pub(in crate::select) new: Vec<f64>,
}

/// An aim that swaps serve.
pub(in crate::select) trait Criterion {
    /// The candidate that best takes the vacated place, if that is feasible and an improvement.
    fn best_swap(&mut self, vacated: &Vacated, swaps: &Swaps) -> Option<usize>;

    /// Takes note of the swap that was just proposed.
    fn moved(&mut self, _vacated: &Vacated, _step: &Move) {}
}

/// The determinant, after a charge for cost.
pub(super) struct Determinant<'a> {
    rules: &'a Rules,
    price: f64,
    discounts: Vec<f64>,
    heat: Option<(f64, &'a mut Random)>,
}

impl<'a> Determinant<'a> {
    pub(super) fn new(rules: &'a Rules, rows: &[usize], price: f64) -> Self {
        let discounts = rows.iter().map(|&row| rules.cost_discount(row, price)).collect();
        Self { rules, price, discounts, heat: None }
    }

    /// Draws each sensor's site in proportion to the determinant to the power 1 / `temperature`,
    /// rather than taking the best.
    pub(super) fn heated(self, temperature: f64, random: &'a mut Random) -> Self {
        Self { heat: Some((temperature, random)), ..self }
    }
}

impl Criterion for Determinant<'_> {
    fn best_swap(&mut self, vacated: &Vacated, swaps: &Swaps) -> Option<usize> {
        let mut gains = self.discounts.clone();
        vectorized!({
            for (gain, (freed, variance)) in
                gains.iter_mut().zip(vacated.freed.iter().zip(vacated.variances))
            {
                *gain *= freed.mul_add(*freed, *variance);
            }
        });
        let discount = self.rules.cost_discount(swaps.rows()[vacated.position], self.price);
        let mut hurdle = discount
            * vacated.own_variance
            * least_gain(1.0 / vacated.own_variance, vacated.rounding);
        if let Some((temperature, random)) = &mut self.heat {
            // The largest after Gumbel noise is such a draw.
            let hopeless = hurdle * (-HOPELESS * *temperature).exp();
            for gain in gains.iter_mut().chain([&mut hurdle]) {
                *gain = if *gain > hopeless {
                    *gain * (-random.uniform().ln()).powf(-*temperature)
                } else {
                    0.0
                };
            }
        }
        best_allowed(&gains, hurdle, vacated, swaps)
    }
}

/// The candidate of greatest gain above `hurdle` that the vacated sensor may move to.
pub(in crate::select) fn best_allowed(
    gains: &[f64],
    hurdle: f64,
    vacated: &Vacated,
    swaps: &Swaps,
) -> Option<usize> {
    let Vacated { position, rows, .. } = *vacated;
    let (best, _) = first_maximum(gains).filter(|&(_, gain)| gain > hurdle)?;
    if swaps.allows(position, rows[best]) {
        return Some(best);
    }
    let helps = |&at: &usize| gains[at] > hurdle && swaps.keeps_totals(position, rows[at]);
    let mut helpful: Vec<usize> = (0..gains.len()).filter(helps).collect();
    helpful.sort_by(|&a, &b| gains[b].total_cmp(&gains[a]));
    helpful.into_iter().find(|&at| swaps.allows(position, rows[at]))
}
