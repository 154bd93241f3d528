//! The variance of the area's mean against its closed form.

use sensorpick::ndarray::{Array2, array};
use sensorpick::select::{Auto, Exchange, Greedy};
use sensorpick::{Constraints, Context, Covariance, Problem, Result, Selector, place, testing};
use sensorpick_area_mean::AreaMeanVariance;

#[test]
fn it_passes_the_standard_checks() -> Result<()> {
    testing::check_objective(&AreaMeanVariance::default())
}

#[test]
fn the_sensor_goes_where_the_sites_move_together() -> Result<()> {
    // Site 0 varies most, but alone. A reading at site 2 also tells of sites 1 and 3.
    let mut matrix = Array2::from_diag(&array![1.5, 1.0, 1.0, 1.0]);
    for at in [[1, 2], [2, 1], [2, 3], [3, 2]] {
        matrix[at] = 0.6;
    }
    let problem = Problem::new(Covariance::from_matrix(matrix)?, 0.5)?;
    let problem = problem.with_objective(AreaMeanVariance::default());
    let without_2 = problem.clone().with_constraints(Constraints::new().exclude([1, 2]))?;
    let variance = |column_sum: f64| (6.9 - column_sum.powi(2) / 1.25) / 16.0;
    for selector in [&Auto::default() as &dyn Selector, &Greedy::default(), &Exchange::default()] {
        for (problem, row, value) in [(&problem, 2, variance(2.2)), (&without_2, 3, variance(1.6))]
        {
            let design = place(selector, problem, 1, &Context::default())?;
            assert_eq!(design.indices, [row]);
            assert!((design.objective - value).abs() < 1e-14);
        }
    }
    Ok(())
}
