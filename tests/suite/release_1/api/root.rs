//! The items at the crate's root.

use std::error::Error as StdError;
use std::fmt::Display;
use std::hash::Hash;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use sensorpick::ndarray::{Array2, ArrayView2, AsArray, Ix2};
use sensorpick::{
    Constraints, Context, Covariance, Design, Distance, Error, Groups, Kernel, Noise, Placement,
    Points, Problem, Progress, Random, Result, Selector, Targets,
};

use super::{Plain, Serde, Shared};

fn root<
    'a,
    Handler: Fn(Progress<'_>) + Send + Sync + 'static,
    Text: Into<String>,
    ToKernel: Into<Box<dyn Kernel>>,
    ToPoints: Into<Arc<Points>>,
    ToArray: AsArray<'a, f64, Ix2>,
    Shown: Display,
    AlsoShown: Display,
    Cause: Into<Box<dyn StdError + Send + Sync>>,
    Rows: IntoIterator<Item = usize>,
    Labels: IntoIterator<Item: AsRef<str>>,
    ToNoise: Into<Noise>,
>() {
    implements!(Context: Shared + Clone + Default);
    members!(Context {
        new: fn(u64) -> Context,
        with_seed: fn(Context, u64) -> Context,
        with_memory_limit: fn(Context, u64) -> Context,
        with_progress: fn(Context, Handler) -> Context,
        with_cancellation: fn(Context, Arc<AtomicBool>) -> Context,
        seed: fn(&Context) -> u64,
        memory_limit: fn(&Context) -> Option<u64>,
        random: fn(&Context, &str) -> Random,
        checkpoint: fn(&Context, &str, usize, usize) -> Result<()>,
        ensure_memory: fn(&Context, &str, u64, &str) -> Result<()>,
        warn: fn(&Context, Text),
        warnings: fn(&Context) -> Vec<String>,
    });

    implements!(Progress<'a>: Plain + Clone + Copy);
    fields!(Progress<'a> { task: &'a str, done: usize, total: usize });

    implements!(Covariance: Shared + Clone);
    members!(Covariance {
        from_kernel: fn(ToKernel, ToPoints) -> Result<Covariance>,
        from_matrix: fn(Array2<f64>) -> Result<Covariance>,
        empirical: fn(ToArray, f64) -> Result<Covariance>,
        with_points: fn(Covariance, ToPoints) -> Result<Covariance>,
        len: fn(&Covariance) -> usize,
        is_empty: fn(&Covariance) -> bool,
        points: fn(&Covariance) -> Option<&Points>,
        block: fn(&Covariance, &[usize], &[usize]) -> Array2<f64>,
        diagonal: fn(&Covariance) -> Vec<f64>,
        distance: fn(&Covariance) -> Distance,
    });

    implements!(Error: Shared + StdError + Display);
    members!(Error {
        Input: fn(String) -> Error,
        Design: fn(String) -> Error,
        Indefinite: fn(String) -> Error,
        Numerical: fn(String) -> Error,
        Cancelled: Error,
        Plugin: fn(Box<dyn StdError + Send + Sync>) -> Error,
        parameter: fn(&str, Shown, AlsoShown) -> Error,
        file: fn(&Path, Option<usize>, Shown) -> Error,
        plugin: fn(Cause) -> Error,
        is_bad_input: fn(&Error) -> bool,
    });
    variant!(Error::Parameter { name: String, value: String, expected: String });
    variant!(Error::File { path: PathBuf, line: Option<usize>, message: String });
    variant!(Error::Write { path: PathBuf, cause: io::Error });
    variant!(Error::Infeasible {
        constraint: &'static str, k: usize, placed: usize, proved: bool, detail: String,
    });
    variant!(Error::Singular { rank: usize, k: usize });
    variant!(Error::Memory { task: String, needed: u64, limit: u64, advice: String });
    let _: fn(&str, f64) -> Result<()> = sensorpick::ensure_positive;

    implements!(Distance: Plain + Clone + Copy + Default + PartialEq + Eq + Hash + Serde);
    members!(Distance {
        Euclidean: Distance,
        GreatCircle: Distance,
        Wgs84: Distance,
        Chordal: Distance,
        is_geographic: fn(Distance) -> bool,
        between: fn(Distance, &[f64], &[f64]) -> f64,
        validate: fn(Distance, &Points) -> Result<()>,
    });

    implements!(Points: Plain + Clone);
    members!(Points {
        new: fn(ToArray) -> Result<Points>,
        len: fn(&Points) -> usize,
        is_empty: fn(&Points) -> bool,
        dimensions: fn(&Points) -> usize,
        axis: fn(&Points, usize) -> &[f64],
        point: fn(&Points, usize) -> Vec<f64>,
        view: fn(&Points) -> ArrayView2<f64>,
        select: fn(&Points, &[usize]) -> Points,
    });

    implements!(Constraints: Plain + Clone + Default);
    members!(Constraints {
        new: fn() -> Constraints,
        existing: fn(Constraints, Rows) -> Constraints,
        existing_at: fn(Constraints, Points, Option<Noise>) -> Constraints,
        exclude: fn(Constraints, Rows) -> Constraints,
        min_distance: fn(Constraints, f64) -> Constraints,
        measured_in: fn(Constraints, Distance) -> Constraints,
        groups: fn(Constraints, Groups) -> Constraints,
        budget: fn(Constraints, Vec<f64>, f64) -> Constraints,
    });

    implements!(Groups: Plain + Clone);
    members!(Groups {
        new: fn(Labels) -> Groups,
        min: fn(Groups, usize) -> Groups,
        max: fn(Groups, usize) -> Groups,
        min_for: fn(Groups, Text, usize) -> Groups,
        max_for: fn(Groups, Text, usize) -> Groups,
    });

    implements!(Noise: Plain + Clone + PartialEq + From<f64> + From<Vec<f64>>);
    members!(Noise { std: fn(&Noise, usize) -> f64 });

    implements!(Placement: Plain + Clone);
    members!(Placement {
        new: fn(&Problem, usize) -> Result<Placement>,
        offer: fn(&mut Placement, usize) -> bool,
        offer_all: fn(&mut Placement, Rows),
        rows: fn(&Placement) -> &[usize],
        remaining: fn(&Placement) -> usize,
        finish: fn(Placement) -> Vec<usize>,
    });

    implements!(Problem: Shared + Clone);
    members!(Problem {
        new: fn(Covariance, ToNoise) -> Result<Problem>,
        with_constraints: fn(Problem, Constraints) -> Result<Problem>,
        with_training: fn(Problem, Array2<f64>) -> Result<Problem>,
        with_targets: fn(Problem, Targets) -> Result<Problem>,
        len: fn(&Problem) -> usize,
        is_empty: fn(&Problem) -> bool,
        points: fn(&Problem) -> Option<&Points>,
        covariance: fn(&Problem) -> &Covariance,
        whitened: fn(&Problem) -> &Covariance,
        nugget: fn(&Problem) -> f64,
        noise: fn(&Problem) -> &Noise,
        existing_rows: fn(&Problem) -> &[usize],
        existing_points: fn(&Problem) -> Option<&Points>,
        training: fn(&Problem) -> Option<ArrayView2<f64>>,
        score: fn(&Problem, &[usize]) -> Result<f64>,
        check: fn(&Problem, &[usize]) -> Result<()>,
        existing_count: fn(&Problem) -> usize,
    });

    implements!(Targets: Plain + Clone + Default);
    members!(Targets { at: fn(Points) -> Targets, with_weights: fn(Targets, Vec<f64>) -> Targets });

    implements!(Random: Plain + Clone);
    members!(Random {
        new: fn(u64) -> Random,
        fork: fn(&Random, u64) -> Random,
        uniform: fn(&mut Random) -> f64,
        normal: fn(&mut Random) -> f64,
        fill_normal: fn(&mut Random, &mut [f64]),
        below: fn(&mut Random, usize) -> usize,
    });
}

fn permutation(random: &mut Random) -> impl Iterator<Item = usize> + Send + Sync + Unpin + '_ {
    random.permutation(0)
}

fn aliases_and_exports() {
    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |same| same;
    let _: fn(Result<u8, ()>) -> std::result::Result<u8, ()> = |same| same;
    let _: fn(Design) -> sensorpick::select::Design = |same| same;
    let _: fn(&dyn Selector, &Problem, usize, &Context) -> Result<Design> = sensorpick::place;
    let _: fn(&sensorpick::rayon::ThreadPool) -> usize = |pool| pool.current_num_threads();
}
