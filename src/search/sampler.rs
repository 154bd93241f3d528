//! Random feasible designs, and random changes to one.

use crate::problem::Swaps;
use crate::{Placement, Problem, Random, Result};

/// Draws feasible designs.
///
/// They are exactly uniform where any k open sites will do. Under a spacing, quotas or a budget
/// they come from a chain of random swaps, whose limit is uniform over the designs it can reach.
pub(crate) struct Sampler<'a> {
    problem: &'a Problem,
    open: Vec<usize>,
    witness: Vec<usize>,
}

impl<'a> Sampler<'a> {
    /// Swaps proposed for each sensor between two draws.
    const THINNING: usize = 8;
    /// Draws' worth of swaps before the first draw.
    const BURN_IN: usize = 8;
    /// Sites offered for each sensor. Under tight constraints nearly every offer fails, and the
    /// placement's reserve completes the design.
    const OFFERS_PER_SENSOR: usize = 64;
    /// A perturbation moves up to a third of the sensors, and up to about this many. More would
    /// lose what the last descent found.
    const MOST_MOVES: usize = 12;
    /// Sites tried for each move, after which the sensor stays.
    const TRIES_PER_MOVE: usize = 16;

    pub(crate) fn new(problem: &'a Problem, k: usize) -> Result<Self> {
        let rules = problem.rules();
        Ok(Self { problem, witness: rules.witness(k)?, open: rules.open_rows().collect() })
    }

    /// An endless sequence of designs.
    pub(crate) fn draws(&self, mut random: Random) -> impl Iterator<Item = Vec<usize>> + '_ {
        let k = self.witness.len();
        let mut chain = self.problem.rules().are_coupled().then(|| {
            let mut chain = Swaps::new(self.problem.rules(), self.sequential(&mut random));
            // Drawing in sequence spends a budget early, which the chain has to forget.
            self.wander(&mut chain, Self::BURN_IN * Self::THINNING * k, &mut random);
            chain
        });
        std::iter::repeat_with(move || match &mut chain {
            Some(chain) => {
                self.wander(chain, Self::THINNING * (k + 8), &mut random);
                chain.rows().to_vec()
            }
            None => random.permutation(self.open.len()).take(k).map(|at| self.open[at]).collect(),
        })
    }

    /// A feasible design from offering sites in random order.
    pub(super) fn sequential(&self, random: &mut Random) -> Vec<usize> {
        self.rebuild(&self.witness, &[], random)
    }

    /// The same, with the sensors `kept` from a feasible `design` placed first.
    fn rebuild(&self, design: &[usize], kept: &[usize], random: &mut Random) -> Vec<usize> {
        let mut placement = Placement::around(self.problem.rules(), design);
        placement.offer_all(kept.iter().copied());
        let patience = Self::OFFERS_PER_SENSOR * self.witness.len();
        placement
            .offer_all(random.permutation(self.open.len()).take(patience).map(|at| self.open[at]));
        placement.finish()
    }

    /// Moves a random few of the sensors to random feasible sites.
    pub(super) fn perturb(&self, rows: &[usize], random: &mut Random) -> Vec<usize> {
        let (k, rules) = (rows.len(), self.problem.rules());
        let moves = (2 + random.below((k / 3).clamp(2, Self::MOST_MOVES))).min(k);
        let positions: Vec<usize> = random.permutation(k).collect();
        // Swaps alone cannot get round a tight constraint, so half of the moves are rebuilds.
        if rules.are_coupled() && random.uniform() < 0.5 {
            let kept: Vec<usize> = positions[moves..].iter().map(|&at| rows[at]).collect();
            return self.rebuild(rows, &kept, random);
        }
        // The shuffle also changes the order in which the next descent visits the sensors.
        let mut swaps = Swaps::new(rules, positions.iter().map(|&at| rows[at]).collect());
        for position in k - moves..k {
            let mut offers =
                (0..Self::TRIES_PER_MOVE).map(|_| self.open[random.below(self.open.len())]);
            if let Some(row) = offers.find(|&row| swaps.allows(position, row)) {
                swaps.apply(position, row);
            }
        }
        swaps.rows().to_vec()
    }

    /// Proposes `steps` random swaps, and makes the feasible ones.
    fn wander(&self, chain: &mut Swaps, steps: usize, random: &mut Random) {
        for _ in 0..steps {
            let position = random.below(self.witness.len());
            let row = self.open[random.below(self.open.len())];
            if chain.allows(position, row) {
                chain.apply(position, row);
            }
        }
    }
}
