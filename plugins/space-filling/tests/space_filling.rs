//! The selector and the approximation, on cases that can be worked by hand.

use sensorpick::kernel::Matern;
use sensorpick::ndarray::{Array2, array};
use sensorpick::{
    Constraints, Context, Covariance, LowRankApprox, Points, Problem, Result, place, testing,
};
use sensorpick_space_filling::{Landmarks, Maximin};

fn line() -> Result<Covariance> {
    let points = Points::new(&Array2::from_shape_fn((9, 1), |(row, _)| row as f64))?;
    Covariance::from_kernel(Matern::new(1.5, 1.0, 3.0), points)
}

#[test]
fn both_pass_the_standard_checks() -> Result<()> {
    testing::check_selector(&Maximin {})?;
    testing::check_low_rank(&Landmarks { oversample: 3 })
}

#[test]
fn maximin_halves_the_largest_gap() -> Result<()> {
    let (problem, context) = (Problem::new(line()?, 0.1)?, Context::default());
    assert_eq!(place(&Maximin {}, &problem, 5, &context)?.indices, [0, 8, 4, 2, 6]);
    let constraints =
        Constraints::new().existing_at(Points::new(&array![[-0.5]])?, None).exclude([8]);
    assert_eq!(
        place(&Maximin {}, &problem.with_constraints(constraints)?, 2, &context)?.indices,
        [7, 3]
    );
    Ok(())
}

#[test]
fn the_approximation_is_exact_in_the_landmarks_columns() -> Result<()> {
    let factor = Landmarks::default().approximate(&line()?, 3, &Context::default())?.factor();
    let exact = line()?.block(&Vec::from_iter(0..9), &[0, 8, 4]);
    for (column, landmark) in exact.columns().into_iter().zip([0, 8, 4]) {
        assert!(
            (factor.dot(&factor.row(landmark)) - column).iter().all(|error| error.abs() < 1e-14)
        );
    }
    Ok(())
}
