//! What an objective must satisfy.

use super::methods::field;
use super::{ensure, round_trip};
use crate::select::Auto;
use crate::{Constraints, Context, Objective, Problem, Result, Targets, place};

const SITES: usize = 30;
const DESIGNS: [&[usize]; 4] = [&[], &[7], &[20, 3], &[4, 28, 11, 9, 16]];
/// Sites in none of the designs, and without an existing sensor.
const OTHERS: [usize; 4] = [2, 29, 13, 5];
/// Differences up to this share of the values count as rounding error.
const TOLERANCE: f64 = 1e-8;

/// Checks that `objective` has a finite value for any design, or none, whatever the order of its rows;
/// that its gains and its losses are the differences of its values; that `auto` can search by it; and
/// that it survives a round trip through YAML. The problems have 2-D points, and some have existing
/// sensors, a noise for each site and weighted targets.
///
/// # Errors
/// The first check that fails.
pub fn check_objective(objective: &dyn Objective) -> Result<()> {
    let varied = |low: f64| (0..SITES).map(|row| low * (1 + row % 4) as f64).collect::<Vec<f64>>();
    let extension = Problem::new(field(SITES, SITES)?, varied(0.1))?
        .with_constraints(Constraints::new().existing([0, 1]).min_distance(0.1))?
        .with_targets(Targets::default().with_weights(varied(1.0)))?;
    let context = &Context::default();
    for problem in [Problem::new(field(SITES, SITES)?, 0.1)?, extension] {
        // The copy is the problem's, so that it and the original are held to the same values.
        let problem = &problem.with_objective(round_trip::<dyn Objective>(objective)?);
        objective.validate(problem)?;
        DESIGNS.iter().try_for_each(|rows| check_design(objective, problem, rows, context))?;
        place(&Auto::default().with_effort(0.01), problem, 3, context)?;
    }
    Ok(())
}

fn check_design(
    objective: &dyn Objective,
    problem: &Problem,
    rows: &[usize],
    context: &Context,
) -> Result<()> {
    let score =
        |rows: &[usize]| problem.value(rows, context).map(|it| objective.measure().score(it));
    let whole = score(rows)?;
    let ensure_equal = |what: String, found: f64, expected: f64| {
        let scale = whole.abs().max(expected.abs());
        ensure((found - expected).abs() <= TOLERANCE * scale, || {
            format!("with the rows {rows:?}, {what} is {found}, but the values give {expected}")
        })
    };

    let reversed = Vec::from_iter(rows.iter().rev().copied());
    let found = objective.value(problem, &reversed, context)?;
    ensure_equal("the value in reverse order".to_owned(), found, problem.value(rows, context)?)?;
    if let Some(gains) = objective.gains(problem, rows, &OTHERS, context)? {
        for (gain, row) in problem.one_each("gains", &OTHERS, gains)?.into_iter().zip(OTHERS) {
            let expected = score(&[rows, &[row]].concat())? - whole;
            ensure_equal(format!("the gain of row {row}"), gain, expected)?;
        }
    }
    for (at, loss) in problem.losses_if_removed(rows, context)?.into_iter().enumerate() {
        let expected = whole - score(&[&rows[..at], &rows[at + 1..]].concat())?;
        ensure_equal(format!("the loss of row {}", rows[at]), loss, expected)?;
    }
    Ok(())
}
