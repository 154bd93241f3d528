//! A selector that spreads sensors out.

use sensorpick::{Context, Placement, Problem, Result, Selector};
use serde::{Deserialize, Serialize};

use crate::farthest::Farthest;

/// Puts each sensor as far as it can from all earlier and existing ones, in the kernel's distance.
///
/// Without constraints, the least distance between sensors is at least half of the best possible
/// (Gonzalez 1985).
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Maximin {}

#[typetag::serde(name = "maximin")]
impl Selector for Maximin {
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>> {
        let mut farthest = Farthest::new(problem.covariance())?;
        problem.existing_rows().iter().for_each(|&row| farthest.take_row(row));
        if let Some(off_list) = problem.existing_points() {
            (0..off_list.len()).for_each(|row| farthest.take(&off_list.point(row)));
        }
        let mut placement = Placement::new(problem, k)?;
        while placement.remaining() > 0
            && let Some(row) = farthest.propose()
        {
            context.checkpoint("maximin", placement.rows().len(), k)?;
            if placement.offer(row) {
                farthest.take_row(row);
            }
        }
        Ok(placement.finish())
    }

    fn validate(&self, problem: &Problem, _k: usize) -> Result<()> {
        Farthest::new(problem.covariance()).map(drop)
    }
}
