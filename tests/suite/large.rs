//! Designs for the map among more candidates and targets than a search can try one by one.

use sensorpick::kernel::Matern;
use sensorpick::ndarray::{Array1, Array2, Axis};
use sensorpick::objective::{MaxVariance, MeanVariance};
use sensorpick::rayon::ThreadPoolBuilder;
use sensorpick::select::{
    Auto, Coverage, Exchange, Given, IntegratedVariance, MutualInformation, RandomDesign,
};
use sensorpick::{Constraints, Context, Groups, Points, Problem, Random, Selector, Targets, place};

use crate::cases::{covariance, dense, log_uniform, uniform};
use crate::textbook;

/// Sites, with all that a textbook posterior needs.
struct Field {
    kernel: Matern,
    sites: Array2<f64>,
    noise: Vec<f64>,
}

impl Field {
    fn grid(side: usize, length: f64, noise: Vec<f64>) -> Self {
        let sites = Array2::from_shape_fn((side * side, 2), |(row, axis)| {
            [row / side, row % side][axis] as f64
        });
        Self { kernel: Matern::new(1.5, 1.0, length), sites, noise }
    }

    fn problem(&self) -> Problem {
        Problem::new(covariance(self.kernel.clone(), &self.sites), self.noise.clone()).unwrap()
    }

    fn variances(&self, rows: &[usize], targets: &Array2<f64>) -> Array1<f64> {
        let sensors = self.sites.select(Axis(0), rows);
        let noise = Array1::from_iter(rows.iter().map(|&row| self.noise[row].powi(2)));
        let precision = textbook::inverse(
            &(dense(&self.kernel, &sensors, &sensors) + Array2::from_diag(&noise)),
        );
        let cross = dense(&self.kernel, targets, &sensors);
        1.0 - (cross.dot(&precision) * cross).sum_axis(Axis(1))
    }

    fn mean_variance(&self, rows: &[usize]) -> f64 {
        self.variances(rows, &self.sites).mean().unwrap()
    }
}

fn rows(selector: &dyn Selector, problem: &Problem, k: usize) -> Vec<usize> {
    place(selector, problem, k, &Context::default()).unwrap().indices
}

#[test]
fn where_quiet_sensors_are_too_dear_the_cheap_ones_are_spread_out() {
    let mut random = Random::new(0);
    let field =
        Field::grid(200, 40.0, (0..40_000).map(|_| 0.1 + 0.02 * random.uniform()).collect());
    let costs = field.noise.iter().map(|&std| if std < 0.115 { 5.0 } else { 1.0 }).collect();
    let problem = field.problem().with_constraints(Constraints::new().budget(costs, 20.0)).unwrap();
    let variance = |selector: &dyn Selector| field.mean_variance(&rows(selector, &problem, 20));
    let least = variance(&IntegratedVariance::default());
    assert!(least <= 0.25, "{least}");
    // Mutual information is after something else, and leaves about 0.27 even with no budget.
    let (mutual, chance) =
        (variance(&MutualInformation::default()), variance(&RandomDesign::default()));
    assert!(mutual < chance.min(0.3), "{mutual} against {chance}");
}

#[test]
fn ten_point_targets_each_get_their_sensor() {
    let field = Field::grid(200, 4.0, vec![0.1; 40_000]);
    let targets =
        field.sites.select(Axis(0), &Vec::from_iter(Random::new(0).permutation(40_000).take(10)));
    let problem =
        field.problem().with_targets(Targets::at(Points::new(&targets).unwrap())).unwrap();
    let variance = field
        .variances(&rows(&IntegratedVariance::default(), &problem, 10), &targets)
        .mean()
        .unwrap();
    // A reading at the target itself leaves η²/(1 + η²).
    assert!(variance <= 0.01 / 1.01 + 1e-12, "{variance}");
}

#[test]
fn swaps_help_with_hundreds_of_sensors() {
    let field = Field::grid(72, 8.0, vec![0.1; 72 * 72]);
    let halves = Groups::new((0..72 * 72).map(|row| if row < 36 * 72 { "west" } else { "east" }));
    let constraints = Constraints::new().groups(halves.min_for("west", 240)).min_distance(2.0);
    let problem = field.problem().with_constraints(constraints).unwrap();
    let problem = problem.with_objective(MeanVariance::default());
    let start = field.mean_variance(&rows(&Auto::default().with_effort(0.0), &problem, 450));
    let found = field.mean_variance(&rows(&Auto::default().with_effort(0.3), &problem, 450));
    assert!(found < 0.97 * start, "{found} against {start}");
}

/// A random field of `n` sites under a budget and quotas, and the places and weights of its targets.
fn constrained(
    random: &mut Random,
    n: usize,
    k: usize,
) -> (Field, Problem, Array2<f64>, Array1<f64>) {
    let (level, spread) = (log_uniform(random, 0.02, 0.5), log_uniform(random, 1.0, 4.0));
    let field = Field {
        kernel: Matern::new([0.5, 1.5, 2.5][random.below(3)], 1.0, log_uniform(random, 0.05, 0.6)),
        sites: uniform(random, n, 2),
        noise: (0..n).map(|_| level * log_uniform(random, 1.0, spread)).collect(),
    };
    // Quiet sensors cost more, and so does the east.
    let cost =
        |row: usize| level / field.noise[row] * (1.0 + field.sites[[row, 0]] + random.uniform());
    let costs: Vec<f64> = (0..n).map(cost).collect();
    let budget = k as f64 * costs.iter().sum::<f64>() / n as f64 * (0.8 + 0.3 * random.uniform());
    let zones = field.sites.column(1).into_iter().map(|y| format!("{}", (3.0 * y * y) as usize));
    let groups = Groups::new(zones).min(1 + random.below(k / 3)).max(k / 2 + 1);
    let constraints = Constraints::new().budget(costs, budget).groups(groups).existing([0]);

    let places = match random.below(3) {
        0 => None,
        1 => Some(uniform(random, 7, 2)),
        _ => Some(uniform(random, 3000, 2) * 0.6),
    };
    let targets =
        places.as_ref().map_or(Targets::default(), |at| Targets::at(Points::new(at).unwrap()));
    let places = places.unwrap_or(field.sites.clone());
    let weights = places.column(0).mapv(|x| (4.0 * x).exp() * random.uniform());
    let problem = field.problem().with_constraints(constraints).unwrap();
    let problem = problem.with_targets(targets.with_weights(weights.to_vec())).unwrap();
    (field, problem, places, &weights / weights.sum())
}

#[test]
fn at_any_size_no_other_design_maps_better() {
    let mut random = Random::new(1);
    for n in [100, 129, 1000, 5000, 15_000, 50_000] {
        let k = 6 + random.below(15);
        let (field, problem, places, weights) = constrained(&mut random, n, k);
        let variance =
            |rows: Vec<usize>| field.variances(&[&[0], &rows[..]].concat(), &places).dot(&weights);
        let found = variance(rows(&IntegratedVariance::default(), &problem, k));
        let by_chance = |seed| {
            place(&RandomDesign::default(), &problem, k, &Context::new(seed)).unwrap().indices
        };
        let others = [
            variance(rows(&Auto::default(), &problem, k)),
            variance(rows(&Coverage::default(), &problem, k)),
            (0..20).map(|seed| variance(by_chance(seed))).fold(f64::MAX, f64::min),
        ];
        println!("n = {n}, k = {k}: {found} against {others:?}");
        assert!(others.iter().all(|&other| found <= other), "n = {n}: {found} against {others:?}");
    }
}

#[test]
fn a_design_judged_on_a_sample_of_the_targets_is_as_good_as_one_judged_on_all() {
    // The same square, on either side of the number of targets that are all kept.
    let variance = |side: usize| {
        let field = Field::grid(side, 0.25 * side as f64, vec![0.1; side * side]);
        let west = (0..side * side).map(|row| if row < side * side / 2 { "west" } else { "east" });
        let constraints = Constraints::new()
            .groups(Groups::new(west).min_for("west", 8))
            .min_distance(0.1 * side as f64);
        let problem = field.problem().with_constraints(constraints).unwrap();
        field.mean_variance(&rows(
            &Auto::default().with_effort(0.5),
            &problem.with_objective(MeanVariance::default()),
            12,
        ))
    };
    let (all, sampled) = (variance(200), variance(260));
    assert!((sampled / all - 1.0).abs() < 0.005, "{sampled} against {all}");
}

#[test]
fn max_variance_finds_the_one_target_that_is_left_out() {
    // A lone site far from a crowd hardly counts in the mean, but has the largest variance.
    let mut sites = uniform(&mut Random::new(2), 20_000, 2);
    sites[[12_345, 0]] = 9.0;
    let field = Field { kernel: Matern::new(2.5, 1.0, 0.8), sites, noise: vec![0.1; 20_000] };
    let problem = field.problem().with_objective(MaxVariance::default());
    let (auto, for_mean) =
        (Auto::default().with_effort(0.2), field.problem().with_objective(MeanVariance::default()));
    assert!(!rows(&auto, &for_mean, 8).contains(&12_345));
    assert!(rows(&auto, &problem, 8).contains(&12_345));
    assert!(rows(&Exchange::new(Given::new(0..8)), &problem, 8).contains(&12_345));
}

#[test]
fn the_designs_do_not_depend_on_the_number_of_threads() {
    let (_, problem, ..) = constrained(&mut Random::new(3), 6000, 12);
    let problems = [
        problem.clone().with_objective(MeanVariance::default()),
        problem.with_objective(MaxVariance::default()),
    ];
    let designs = |threads| {
        ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let design = |problem| {
                place(&Auto::default().with_effort(0.3), problem, 12, &Context::default())
            };
            problems
                .each_ref()
                .map(|problem| design(problem).map(|it| (it.indices, it.objective)).unwrap())
        })
    };
    assert_eq!(designs(1), designs(3));
}
