//! The search for objectives whose swaps are too dear to score them all.
//!
//! Sensors take their turns in panels. A panel's [`Trial`](model::Trial) gives the gains of a few
//! sites: either some near each of a group of neighbours, or some far away for many sensors. The sites are drawn afresh
//! each time and from all candidates, so a sensor can end up at any of them.

mod by_value;
mod greedy;
mod model;
mod neighbours;
mod norm;
mod quadrature;
mod sweep;
mod tableau;
mod variance;

use self::by_value::ByValue;
use self::model::GainModel;
use self::sweep::LocalSwapper;
use self::variance::Variances;
use super::scorer::{Breadth, Scorer, Swapper};
use crate::context::matrix_bytes;
use crate::objective::Form;
use crate::{Context, Placement, Problem, Random, Result};

pub(super) struct LocalSearch<'a> {
    problem: &'a Problem,
    open: Vec<usize>,
    k: usize,
    model: Box<dyn GainModel + 'a>,
}

impl<'a> LocalSearch<'a> {
    pub(super) fn new(problem: &'a Problem, k: usize, context: &Context) -> Result<Self> {
        let model: Box<dyn GainModel> = match problem.objective().form() {
            Form::MeanVariance | Form::MaxVariance => Box::new(Variances::new(problem, k, context)),
            Form::Determinant | Form::Other => Box::new(ByValue::new(problem, k, context)?),
        };
        Ok(Self { problem, open: problem.rules().open_rows().collect(), k, model })
    }
}

impl Scorer for LocalSearch<'_> {
    fn problem(&self) -> &Problem {
        self.problem
    }

    fn open(&self) -> &[usize] {
        &self.open
    }

    fn score(&self, rows: &[usize], context: &Context) -> Result<f64> {
        Ok(self.model.assess(rows, 0, context)?.0.score)
    }

    fn unit(&self, rows: &[usize], context: &Context) -> Result<f64> {
        let unit = self.model.unit(rows, context)?;
        // If no sensor matters, neither does the unit.
        Ok(if unit.is_normal() { unit } else { 1.0 })
    }

    fn place_greedily(
        &self,
        placement: &mut Placement,
        price: f64,
        breadth: Breadth,
        context: &Context,
    ) -> Result<()> {
        greedy::place(self, placement, price, breadth, context)
    }

    fn pass_work(&self) -> f64 {
        sweep::sweep_work(self, 0)
    }

    fn swapper(&self, random: Random) -> Box<dyn Swapper + '_> {
        Box::new(LocalSwapper::new(self, random))
    }
}

/// An estimate of the peak bytes for designs of `k` sensors.
pub(super) fn memory(problem: &Problem, k: usize, context: &Context) -> u64 {
    /// The rows, their ranking around the sensors, and the copies that sorting makes.
    const WORDS_PER_CANDIDATE: usize = 6;
    let model = match problem.objective().form() {
        Form::MeanVariance | Form::MaxVariance => variance::memory(problem, k, context),
        Form::Determinant | Form::Other => matrix_bytes(k, 4 * k),
    };
    matrix_bytes(problem.len(), WORDS_PER_CANDIDATE).saturating_add(model)
}
