//! Seeded problems, with their dense matrices for the textbook versions.

use sensorpick::kernel::{Matern, SquaredExponential};
use sensorpick::ndarray::{Array1, Array2};
use sensorpick::objective::MeanVariance;
use sensorpick::select::Auto;
use sensorpick::{Context, Covariance, Kernel, Points, Problem, Random, Result, Selector};

pub fn uniform(random: &mut Random, rows: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_simple_fn((rows, columns), || random.uniform())
}

pub fn gaussian(random: &mut Random, rows: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_simple_fn((rows, columns), || random.normal())
}

pub fn log_uniform(random: &mut Random, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.uniform())
}

/// The kernel's matrix, entry by entry.
pub fn dense(kernel: &dyn Kernel, rows: &Array2<f64>, columns: &Array2<f64>) -> Array2<f64> {
    let list =
        |points: &Array2<f64>| points.rows().into_iter().map(|x| x.to_vec()).collect::<Vec<_>>();
    let (rows, columns) = (list(rows), list(columns));
    Array2::from_shape_fn((rows.len(), columns.len()), |(i, j)| kernel.eval(&rows[i], &columns[j]))
}

pub fn covariance(kernel: impl Into<Box<dyn Kernel>>, points: &Array2<f64>) -> Covariance {
    Covariance::from_kernel(kernel, Points::new(points).unwrap()).unwrap()
}

pub fn selector(yaml: &str) -> Box<dyn Selector> {
    serde_yaml::from_str(yaml).unwrap()
}

/// `integrated_variance` at a twentieth of its effort, for the tests that run every selector often.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
struct BriefMapSearch {}

#[typetag::serde(name = "brief_map_search")]
impl Selector for BriefMapSearch {
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>> {
        let problem = problem.clone().with_objective(MeanVariance::default());
        Auto::default().with_effort(0.05).select(&problem, k, context)
    }
}

/// Those of [`all_selectors`] that apply to `problem`: `coverage` needs coordinates.
pub fn selectors_for(problem: &Problem) -> impl Iterator<Item = Box<dyn Selector>> {
    let has_points = problem.points().is_some();
    all_selectors().into_iter().filter(move |selector| has_points || selector.label() != "coverage")
}

/// Every built-in selector that needs no training data, in every composition.
pub fn all_selectors() -> Vec<Box<dyn Selector>> {
    let plain = [
        "auto, effort: 0.05",
        "coverage",
        "greedy",
        "random",
        "exchange",
        "brief_map_search",
        "mutual_information",
        "optimal, start: {type: greedy}, max_nodes: 2",
    ];
    let mut types = plain.map(str::to_owned).to_vec();
    types.push("exchange, start: {type: random}, restarts: 6".to_owned());
    for method in ["greedy_cholesky", "rp_cholesky", "column_sampling", "nystrom", "exact"] {
        types.extend(
            ["qrcp", "srrqr"]
                .map(|qr| format!("gks, low_rank: {{type: {method}}}, qr: {{type: {qr}}}")),
        );
        if !["nystrom", "exact"].contains(&method) {
            types.push(format!("pivots, low_rank: {{type: {method}}}"));
        }
    }
    types.iter().map(|keys| selector(&format!("{{type: {keys}}}"))).collect()
}

/// A problem on random points.
pub struct Case {
    pub points: Array2<f64>,
    pub noise: Vec<f64>,
    pub prior: Array2<f64>,
    pub problem: Problem,
}

impl Case {
    pub fn new(kernel: impl Kernel + 'static, points: Array2<f64>, noise: Vec<f64>) -> Self {
        let prior = dense(&kernel, &points, &points);
        let covariance = covariance(kernel, &points);
        let problem = if noise.iter().all(|&std| std == noise[0]) {
            Problem::new(covariance, noise[0])
        } else {
            Problem::new(covariance, noise.clone())
        };
        Self { points, noise, prior, problem: problem.unwrap() }
    }

    /// A random kernel, dimension and noise. Some cases repeat points or give each its own noise.
    pub fn draw(random: &mut Random, n: usize) -> Self {
        let dimensions = 1 + random.below(3);
        let mut points = uniform(random, n, dimensions);
        for _ in 0..random.below(3) {
            let twin = points.row(random.below(n)).to_owned();
            points.row_mut(random.below(n)).assign(&twin);
        }
        let (std, spread) = (log_uniform(random, 1e-3, 10.0), [1.0, 3.0][random.below(2)]);
        let noise = (0..n).map(|_| std * log_uniform(random, 1.0, spread)).collect();
        let length = log_uniform(random, 0.05, 3.0);
        match random.below(3) {
            0 => Self::new(Matern::new(0.5, 1.5, length), points, noise),
            1 => Self::new(Matern::new(2.5, 0.7, length), points, noise),
            _ => Self::new(SquaredExponential::new(1.0, length), points, noise),
        }
    }

    /// I + D⁻¹ K D⁻¹, whose principal minors are the scores.
    pub fn information(&self) -> Array2<f64> {
        let whiten = |(i, j)| self.prior[[i, j]] / (self.noise[i] * self.noise[j]);
        Array2::from_shape_fn(self.prior.dim(), whiten) + Array2::<f64>::eye(self.noise.len())
    }

    /// K + D², the covariance of the readings.
    pub fn readings(&self) -> Array2<f64> {
        &self.prior + &Array2::from_diag(&Array1::from_iter(self.noise.iter().map(|std| std * std)))
    }
}

#[track_caller]
pub fn assert_close(found: impl Into<Option<f64>>, expected: f64, tolerance: f64) {
    let found = found.into().expect("there is a value");
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

/// The error's message has each of `parts`.
#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(result: sensorpick::Result<T>, parts: &[&str]) {
    let error = result.unwrap_err();
    let message = error.to_string();
    assert!(error.is_bad_input(), "{message}");
    assert!(parts.iter().all(|part| message.contains(part)), "{parts:?} are not all in: {message}");
}
