//! The kernels against their definitions, and through the rest of the framework.

use sensorpick::gp::Fit;
use sensorpick::kernel::SquaredExponential;
use sensorpick::testing::{check_kernel, random_points};
use sensorpick::{Context, Kernel};
use sensorpick_kernels::{Gibbs, Periodic, RationalQuadratic};

#[test]
fn all_are_valid_kernels() -> sensorpick::Result<()> {
    for points in [random_points(60, 1)?, random_points(60, 3)?] {
        check_kernel(&Periodic { signal_std: 2.0, period: 0.4, smoothness: 0.7 }, &points)?;
        check_kernel(
            &RationalQuadratic { signal_std: 2.0, length_scale: 0.2, alpha: 0.5 },
            &points,
        )?;
        check_kernel(&Gibbs { signal_std: 2.0, length_scale: 0.05, growth: 0.6 }, &points)?;
    }
    Ok(())
}

#[test]
fn values_match_the_definitions() {
    let close = |a: f64, b: f64| assert!((a - b).abs() < 1e-9, "{a} is not {b}");
    let periodic = Periodic { signal_std: 3.0, period: 2.0, smoothness: 1.0 };
    close(periodic.eval(&[0.3], &[4.3]), 9.0);
    close(periodic.eval(&[0.0], &[1.0]), 9.0 * f64::exp(-2.0));
    close(
        RationalQuadratic { signal_std: 1.0, length_scale: 1.0, alpha: 2.0 }.eval(&[0.0], &[2.0]),
        0.25,
    );
    close(
        Gibbs { signal_std: 1.0, length_scale: 1.0, growth: 1.0 }.eval(&[0.0, 0.0], &[0.0, 1.0]),
        0.8 * f64::exp(-0.2),
    );

    let (x, y) = ([0.1, 0.5], [0.7, 0.2]);
    let limit = SquaredExponential::new(2.0, 0.4).eval(&x, &y);
    close(
        RationalQuadratic { signal_std: 2.0, length_scale: 0.4, alpha: 1e12 }.eval(&x, &y),
        limit,
    );
    close(Gibbs { signal_std: 2.0, length_scale: 0.4, growth: 1e-12 }.eval(&x, &y), limit);
}

#[test]
fn a_fit_finds_the_period() -> sensorpick::Result<()> {
    let points = random_points(60, 1)?;
    let values: Vec<f64> =
        points.axis(0).iter().map(|x| (x * std::f64::consts::TAU / 0.3).sin()).collect();
    let kernel = Periodic { signal_std: 1.0, period: 1.0, smoothness: 2.0 };
    let fit = Fit::grid(vec![1.0], vec![0.2, 0.25, 0.3, 0.35, 0.4]);
    let fitted = fit.run(&kernel, &points, &values, 0.05, &Context::default())?;
    assert_eq!(fitted.kernel.parameters()[1].value(), 0.3);
    Ok(())
}
