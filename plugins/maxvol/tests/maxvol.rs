//! Maximum-volume pivots against brute force.

use sensorpick::low_rank::RpCholesky;
use sensorpick::ndarray::Array2;
use sensorpick::select::Gks;
use sensorpick::{Context, PivotedQr, Random, Result, testing};
use sensorpick_maxvol::Maxvol;

#[test]
fn it_passes_the_standard_checks_alone_and_in_gks() -> Result<()> {
    testing::check_qr(&Maxvol::default())?;
    testing::check_selector(&Gks::new(RpCholesky::default(), Maxvol::default()))
}

#[test]
fn no_swap_grows_the_volume_by_more_than_the_factor() -> Result<()> {
    let mut random = Random::new(0);
    for _ in 0..50 {
        let matrix = Array2::from_shape_simple_fn((2, 40), || random.normal());
        let area = |a: usize, b: usize| {
            (matrix[[0, a]] * matrix[[1, b]] - matrix[[1, a]] * matrix[[0, b]]).abs()
        };
        let pivots = Maxvol::default().pivots(matrix.view(), 2, &Context::default())?;
        let best_swap = (0..40).map(|other| area(pivots[0], other).max(area(pivots[1], other)));
        assert!(best_swap.fold(0.0, f64::max) <= 1.01 * area(pivots[0], pivots[1]));
    }
    Ok(())
}
