//! Criterion benchmarks of the loops that all selectors spend their time in.

use criterion::{Criterion, Throughput};
use sensorpick::kernel::{GreatCircle, Matern, SquaredExponential};
use sensorpick::low_rank::{GreedyCholesky, RpCholesky};
use sensorpick::ndarray::Array2;
use sensorpick::select::{Exchange, Gks, Greedy};
use sensorpick::{
    Context, Covariance, Distance, Kernel, LowRankApprox, Points, Problem, Random, Result, Selector,
};

fn points(n: usize) -> Result<Points> {
    let mut random = Random::new(0);
    Points::new(&Array2::from_shape_simple_fn((n, 2), || 80.0 * random.uniform()))
}

fn kernel_blocks(criterion: &mut Criterion) -> Result<()> {
    let kernels: [(&str, Box<dyn Kernel>); 6] = [
        ("squared_exponential", SquaredExponential::new(1.0, 10.0).into()),
        ("matern_3/2", Matern::new(1.5, 1.0, 10.0).into()),
        ("matern_1.2", Matern::new(1.2, 1.0, 10.0).into()),
        ("matern_chordal", Matern::new(1.5, 1.0, 1e3).with_distance(Distance::Chordal).into()),
        ("matern_wgs84", Matern::new(0.5, 1.0, 1e3).with_distance(Distance::Wgs84).into()),
        ("great_circle", GreatCircle::new(1.0, 1e3).into()),
    ];
    let (rows, columns, mut out) = (points(128)?, points(32)?, vec![0.0; 128 * 32]);
    let mut group = criterion.benchmark_group("block");
    group.throughput(Throughput::Elements(out.len() as u64));
    for (name, kernel) in kernels {
        group.bench_function(name, |bencher| {
            bencher.iter(|| kernel.block(&rows, &columns, &mut out))
        });
    }
    group.finish();
    Ok(())
}

fn factorisations(criterion: &mut Criterion) -> Result<()> {
    let covariance = Covariance::from_kernel(SquaredExponential::new(1.0, 8.0), points(20_000)?)?;
    let (problem, context, k) = (Problem::new(covariance, 0.01)?, Context::default(), 100);
    let mut group = criterion.benchmark_group("n = 20,000, k = 100");
    group.sample_size(10);
    let methods: [Box<dyn LowRankApprox>; 2] =
        [GreedyCholesky::default().into(), RpCholesky::default().into()];
    for method in methods {
        let approximate =
            || method.approximate(problem.whitened(), k, &context).expect("a valid problem");
        group.bench_function(method.typetag_name(), |bencher| bencher.iter(approximate));
    }
    let selectors: [Box<dyn Selector>; 3] =
        [Greedy::default().into(), Gks::default().into(), Exchange::default().into()];
    for selector in selectors {
        let place =
            || sensorpick::place(&*selector, &problem, k, &context).expect("a valid problem");
        group.bench_function(selector.typetag_name(), |bencher| bencher.iter(place));
    }
    group.finish();
    Ok(())
}

fn main() -> Result<()> {
    let mut criterion = Criterion::default().configure_from_args();
    kernel_blocks(&mut criterion)?;
    factorisations(&mut criterion)?;
    criterion.final_summary();
    Ok(())
}
