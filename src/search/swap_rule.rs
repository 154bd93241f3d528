//! Which swap a sensor makes, given what each would gain.

use crate::Random;
use crate::linalg::simd::first_maximum;
use crate::problem::Swaps;

/// A site this many temperatures behind would win one draw in 400, so it gets none.
const HOPELESS: f64 = 6.0;

/// The best feasible swap after a penalty on cost or, when heated, a random one that favours the best.
pub(crate) struct SwapRule<'a> {
    /// What a unit of cost takes off the score, in units of `unit`.
    pub(super) price: f64,
    /// See [`Scorer::unit`](super::Scorer::unit).
    pub(super) unit: f64,
    heat: Option<(f64, &'a mut Random)>,
}

/// The sites that the sensor at `position` of a design may move to.
pub(super) struct Choice<'a> {
    pub(super) swaps: &'a Swaps<'a>,
    pub(super) position: usize,
    pub(super) rows: &'a [usize],
}

impl<'a> SwapRule<'a> {
    pub(super) fn new(price: f64, unit: f64) -> Self {
        Self { price, unit, heat: None }
    }

    /// Draws each sensor's site in proportion to exp(score / `temperature`), as Gibbs sampling does.
    pub(super) fn heated(self, temperature: f64, random: &'a mut Random) -> Self {
        Self { heat: Some((temperature, random)), ..self }
    }

    pub(super) fn is_heated(&self) -> bool {
        self.heat.is_some()
    }

    /// The place in the `choice` that the sensor moves to, if any. The score would rise by `gains`,
    /// of which `least` and below is rounding error.
    pub(super) fn by_gain(&mut self, choice: &Choice, gains: &[f64], least: f64) -> Option<usize> {
        let penalty = |row: usize| self.price * choice.swaps.rules().cost(row);
        let mut merits: Vec<f64> = gains
            .iter()
            .zip(choice.rows)
            .map(|(gain, &row)| gain / self.unit - penalty(row))
            .collect();
        let mut hurdle = least / self.unit - penalty(choice.swaps.rows()[choice.position]);
        if let Some((temperature, random)) = &mut self.heat {
            // The largest after Gumbel noise is such a draw.
            for merit in merits.iter_mut().chain([&mut hurdle]) {
                *merit -= *temperature * (-random.uniform().ln()).ln().max(-HOPELESS);
            }
        }
        choice.best_above(&merits, hurdle)
    }

    /// [`Self::by_gain`] without a logarithm for each site, for a score that is one. `factors` are
    /// its exponential after each swap and `hurdle` before, each times its site's discount for cost.
    pub(super) fn by_factor(
        &mut self,
        choice: &Choice,
        mut factors: Vec<f64>,
        mut hurdle: f64,
    ) -> Option<usize> {
        if let Some((temperature, random)) = &mut self.heat {
            let hopeless = hurdle * (-HOPELESS * *temperature).exp();
            for factor in factors.iter_mut().chain([&mut hurdle]) {
                *factor = if *factor > hopeless {
                    *factor * (-random.uniform().ln()).powf(-*temperature)
                } else {
                    0.0
                };
            }
        }
        choice.best_above(&factors, hurdle)
    }
}

impl Choice<'_> {
    /// The place of the greatest of `merits` above `hurdle` that the constraints allow.
    fn best_above(&self, merits: &[f64], hurdle: f64) -> Option<usize> {
        let Self { swaps, position, rows } = *self;
        let (best, _) = first_maximum(merits).filter(|&(_, merit)| merit > hurdle)?;
        if swaps.allows(position, rows[best]) {
            return Some(best);
        }
        let helps = |&at: &usize| merits[at] > hurdle && swaps.keeps_totals(position, rows[at]);
        let mut helpful: Vec<usize> = (0..merits.len()).filter(helps).collect();
        helpful.sort_by(|&a, &b| merits[b].total_cmp(&merits[a]));
        helpful.into_iter().find(|&at| swaps.allows(position, rows[at]))
    }
}
