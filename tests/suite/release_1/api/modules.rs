//! The items of the modules that every build has, with a function for each module.

use sensorpick::gp::Mean;
use sensorpick::kernel::{
    GreatCircle, LengthScale, Matern, Parameter, Product, SquaredExponential, Sum,
};
use sensorpick::ndarray::{Array2, ArrayView2};
use sensorpick::{
    Context, Covariance, Distance, Kernel, LowRankApprox, Noise, PivotedQr, Points, Problem,
    Result, Selector,
};

use super::{Plain, Serde, Shared};

fn evaluate<'a>() {
    use sensorpick::evaluate::{self, Bounds, Errors, Reconstruction, SpectralBounds};

    let _: fn(&Problem, usize, usize, &Context) -> Result<Vec<f64>> = evaluate::random_scores;

    implements!(Bounds: Plain + Clone + Default + PartialEq + Serde);
    fields!(Bounds {
        upper: Option<f64>,
        lower: Option<f64>,
        a_priori_lower: Option<f64>,
        a_priori_probability: Option<f64>,
        greedy_upper: Option<f64>,
    });

    implements!(SpectralBounds<'a>: Shared);
    members!(SpectralBounds<'a> {
        new: fn(&'a Problem, usize, &Context) -> Result<Option<SpectralBounds<'a>>>,
        of: fn(&SpectralBounds<'a>, &dyn Selector, &[usize]) -> Result<Bounds>,
    });
    let _: fn(&Problem, usize, &Context) -> Result<Option<f64>> = evaluate::upper_bound;

    implements!(Errors: Plain + Clone + PartialEq);
    fields!(Errors { absolute: Vec<f64>, relative: Vec<f64>, anomaly: Option<Vec<f64>> });

    implements!(Reconstruction<'a>: Shared);
    members!(Reconstruction<'a> {
        by_posterior: fn(
            &'a Problem, &[usize], Mean, ArrayView2<'a, f64>, &Context,
        ) -> Result<Reconstruction<'a>>,
        by_modes: fn(
            &'a Problem, &[usize], Array2<f64>, ArrayView2<'a, f64>, &Context,
        ) -> Result<Reconstruction<'a>>,
        snapshot: fn(&Reconstruction<'a>, usize) -> Vec<f64>,
        errors: fn(&Reconstruction<'a>) -> Result<Errors>,
    });
}

fn gp<'a, ToNoise: Into<Noise>>() {
    use sensorpick::gp::{self, Fit, Fitted, Posterior};

    implements!(Fit: Plain + Clone + PartialEq);
    members!(Fit {
        grid: fn(Vec<f64>, Vec<f64>) -> Fit,
        optimize: fn() -> Fit,
        with_rank: fn(Fit, usize) -> Fit,
        validate: fn(&Fit, &dyn Kernel) -> Result<()>,
        run: fn(&Fit, &dyn Kernel, &Points, &[f64], ToNoise, &Context) -> Result<Fitted>,
    });

    implements!(Fitted: Shared);
    fields!(Fitted {
        kernel: Box<dyn Kernel>,
        noise_std: Option<f64>,
        log_marginal_likelihood: f64,
    });
    let _: fn(&Problem, &[f64], Option<usize>, &Context) -> Result<f64> =
        gp::log_marginal_likelihood;

    implements!(Mean: Plain + Clone + Copy + Default + PartialEq + Eq + Serde);
    members!(Mean { Zero: Mean, Constant: Mean, Training: Mean });

    implements!(Posterior<'a>: Shared);
    members!(Posterior<'a> {
        new: fn(&'a Problem, &[usize], &Context) -> Result<Posterior<'a>>,
        with_mean: fn(Posterior<'a>, Mean) -> Result<Posterior<'a>>,
        sensor_rows: for<'b> fn(&'b Posterior<'a>) -> &'b [Option<usize>],
        mean: fn(&Posterior<'a>, &[f64]) -> Result<Vec<f64>>,
        std: fn(&Posterior<'a>) -> Result<Vec<f64>>,
        mean_at: fn(&Posterior<'a>, &Points, &[f64]) -> Result<Vec<f64>>,
        std_at: fn(&Posterior<'a>, &Points) -> Result<Vec<f64>>,
        without_missing: fn(Posterior<'a>, &[f64]) -> Result<Posterior<'a>>,
    });
}

fn kernel<Length: Into<LengthScale>, Text: Into<String>>() {
    implements!(Product: Shared + Serde + Kernel);
    members!(Product { new: fn(Vec<Box<dyn Kernel>>) -> Product });

    implements!(Sum: Shared + Serde + Kernel);
    members!(Sum { new: fn(Vec<Box<dyn Kernel>>) -> Sum });

    implements!(Matern: Plain + Clone + Serde + Kernel);
    members!(Matern {
        new: fn(f64, f64, Length) -> Matern,
        with_distance: fn(Matern, Distance) -> Matern,
    });

    implements!(GreatCircle: Plain + Clone + PartialEq + Serde + Kernel);
    members!(GreatCircle { new: fn(f64, f64) -> GreatCircle });

    implements!(SquaredExponential: Plain + Clone + PartialEq + Serde + Kernel);
    members!(SquaredExponential {
        new: fn(f64, Length) -> SquaredExponential,
        with_distance: fn(SquaredExponential, Distance) -> SquaredExponential,
    });

    implements!(LengthScale: Plain + Clone + PartialEq + Serde + From<f64> + From<Vec<f64>>);
    members!(LengthScale {
        Isotropic: fn(f64) -> LengthScale,
        PerAxis: fn(Vec<f64>) -> LengthScale,
    });

    implements!(Parameter: Plain + Clone + PartialEq);
    members!(Parameter {
        new: fn(Text, f64) -> Parameter,
        amplitude: fn(Text, f64) -> Parameter,
        length: fn(Text, f64) -> Parameter,
        name: fn(&Parameter) -> &str,
        value: fn(&Parameter) -> f64,
    });
}

fn low_rank() {
    use sensorpick::low_rank::{
        Basis, ColumnSampling, Exact, GreedyCholesky, LowRank, Nystrom, Operator, RpCholesky,
    };

    implements!(GreedyCholesky: Plain + Clone + Default + PartialEq + Eq + Serde + LowRankApprox);
    members!(GreedyCholesky { with_oversample: fn(GreedyCholesky, usize) -> GreedyCholesky });

    implements!(RpCholesky: Plain + Clone + Default + PartialEq + Eq + Serde + LowRankApprox);
    members!(RpCholesky { with_oversample: fn(RpCholesky, usize) -> RpCholesky });

    implements!(ColumnSampling: Plain + Clone + Default + PartialEq + Eq + Serde + LowRankApprox);
    members!(ColumnSampling { with_oversample: fn(ColumnSampling, usize) -> ColumnSampling });

    implements!(Exact: Plain + Clone + PartialEq + Serde + Default + LowRankApprox);
    members!(Exact {
        with_tolerance: fn(Exact, f64) -> Exact,
        with_operator: fn(Exact, Operator) -> Exact,
    });

    implements!(Nystrom: Plain + Clone + PartialEq + Serde + Default + LowRankApprox);
    members!(Nystrom {
        with_oversample: fn(Nystrom, usize) -> Nystrom,
        with_operator: fn(Nystrom, Operator) -> Nystrom,
    });

    implements!(Operator: Plain + Clone + Copy + PartialEq + Serde);
    members!(Operator { direct: fn() -> Operator, h2: fn(f64) -> Operator });
    variant!(Operator::Direct {});
    variant!(Operator::H2 { tolerance: f64 });

    implements!(LowRank: Plain);
    members!(LowRank {
        new: fn(&Covariance, ArrayView2<f64>) -> Result<LowRank>,
        with_pivots: fn(LowRank, Vec<usize>) -> LowRank,
        rank: fn(&LowRank) -> usize,
        factor: fn(&LowRank) -> Array2<f64>,
        pivots: fn(&LowRank) -> Option<&[usize]>,
        into_basis: fn(LowRank, usize) -> Result<Basis>,
    });

    implements!(Basis: Plain);
    members!(Basis { rank: fn(&Basis) -> usize, to_array: fn(&Basis) -> Array2<f64> });
}

fn qr() {
    use sensorpick::qr::{Qrcp, Srrqr};

    implements!(Qrcp: Plain + Clone + Default + PartialEq + Eq + Serde + PivotedQr);

    implements!(Srrqr: Plain + Clone + PartialEq + Serde + Default + PivotedQr);
    members!(Srrqr { new: fn(f64) -> Srrqr });
}

fn select<
    ToSelector: Into<Box<dyn Selector>>,
    Rows: IntoIterator<Item = usize>,
    ToLowRank: Into<Box<dyn LowRankApprox>>,
    ToQr: Into<Box<dyn PivotedQr>>,
>() {
    use sensorpick::select::{
        self, Auto, Design, Exchange, Given, Gks, Greedy, IntegratedVariance, MutualInformation,
        Pivots, PodDeim, RandomDesign,
    };

    implements!(Auto: Plain + Clone + PartialEq + Serde + Default + Selector);
    members!(Auto { with_effort: fn(Auto, f64) -> Auto });

    implements!(Design: Plain + Clone + PartialEq);
    fields!(Design { indices: Vec<usize>, d_optimality: f64, seconds: f64 });
    members!(Design { information_gain: fn(&Design) -> f64 });
    let _: fn(&dyn Selector, &Problem, usize, &Context) -> Result<Design> = select::place;
    let _: fn(&dyn Selector, &Problem, &[usize], &Context) -> Result<Vec<Design>> =
        select::place_each;

    implements!(Exchange: Shared + Serde + Default + Selector);
    members!(Exchange {
        new: fn(ToSelector) -> Exchange,
        with_restarts: fn(Exchange, usize) -> Exchange,
    });

    implements!(Given: Plain + Clone + PartialEq + Eq + Serde + Selector);
    members!(Given { new: fn(Rows) -> Given });

    implements!(Gks: Shared + Serde + Default + Selector);
    members!(Gks { new: fn(ToLowRank, ToQr) -> Gks });

    implements!(Greedy: Plain + Clone + Default + PartialEq + Eq + Serde + Selector);

    implements!(IntegratedVariance: Plain + Clone + Default + PartialEq + Eq + Serde + Selector);

    implements!(MutualInformation: Plain + Clone + Default + PartialEq + Eq + Serde + Selector);

    implements!(Pivots: Shared + Serde + Default + Selector);
    members!(Pivots { new: fn(ToLowRank) -> Pivots });

    implements!(PodDeim: Plain + Clone + Default + PartialEq + Eq + Serde + Selector);
    members!(PodDeim { with_modes: fn(PodDeim, usize) -> PodDeim });

    implements!(RandomDesign: Plain + Clone + Default + PartialEq + Eq + Serde + Selector);
}

fn testing() {
    use sensorpick::testing;

    let _: fn(&dyn Kernel, &Points) -> Result<()> = testing::check_kernel;
    let _: fn(&dyn LowRankApprox) -> Result<()> = testing::check_low_rank;
    let _: fn(&dyn PivotedQr) -> Result<()> = testing::check_qr;
    let _: fn(&dyn Selector) -> Result<()> = testing::check_selector;
    let _: fn(usize, usize) -> Result<Points> = testing::random_points;
}
