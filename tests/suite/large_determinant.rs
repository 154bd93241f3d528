//! D-optimal search and its certificate, on both sides of each size at which their methods change.

use sensorpick::evaluate::upper_bound;
use sensorpick::kernel::{Matern, SquaredExponential};
use sensorpick::ndarray::{Array1, Array2, Axis};
use sensorpick::rayon::ThreadPoolBuilder;
use sensorpick::select::{Auto, Exchange, Greedy, RandomDesign};
use sensorpick::{Constraints, Context, Groups, Problem, Random, place};

use crate::cases::{covariance, dense, log_uniform, uniform};
use crate::textbook;

const SPACING: f64 = 0.05;

/// A square with one sensor at row 0, rows 1 to 9 excluded, a spacing, a quota and a budget.
struct Field {
    kernel: Matern,
    sites: Array2<f64>,
    noise: Vec<f64>,
    costs: Vec<f64>,
    k: usize,
}

impl Field {
    fn new(random: &mut Random, n: usize, k: usize) -> Self {
        Self {
            kernel: Matern::new(1.5, 1.0, 0.3),
            sites: uniform(random, n, 2),
            noise: (0..n).map(|_| log_uniform(random, 0.05, 0.1)).collect(),
            costs: (0..n).map(|_| 1.0 + random.uniform()).collect(),
            k,
        }
    }

    fn is_west(&self, row: usize) -> bool {
        self.sites[[row, 0]] < 0.5
    }

    fn budget(&self) -> f64 {
        1.4 * self.k as f64
    }

    fn problem(&self) -> Problem {
        let halves =
            (0..self.noise.len()).map(|row| if self.is_west(row) { "west" } else { "east" });
        let constraints = Constraints::new()
            .existing([0])
            .exclude(1..10)
            .min_distance(SPACING)
            .groups(Groups::new(halves).max_for("west", self.k / 3))
            .budget(self.costs.clone(), self.budget());
        let problem =
            Problem::new(covariance(self.kernel.clone(), &self.sites), self.noise.clone());
        problem.unwrap().with_constraints(constraints).unwrap()
    }

    /// Whether a sensor at `row` may join the `others`, of which the first is the existing one.
    fn admits(&self, others: &[usize], row: usize) -> bool {
        let offset = |other: usize, axis| self.sites[[row, axis]] - self.sites[[other, axis]];
        let new = || others[1..].iter().copied().chain([row]);
        row >= 10
            && others.iter().all(|&other| offset(other, 0).hypot(offset(other, 1)) >= SPACING)
            && new().filter(|&row| self.is_west(row)).count() <= self.k / 3
            && new().map(|row| self.costs[row]).sum::<f64>() <= self.budget()
    }

    /// What a further sensor at each site would add to the score of those at `rows`.
    fn gains(&self, rows: &[usize]) -> Array1<f64> {
        let sensors = self.sites.select(Axis(0), rows);
        let variances = Array1::from_iter(self.noise.iter().map(|std| std * std));
        let noise = Array2::from_diag(&variances.select(Axis(0), rows));
        let precision = textbook::inverse(&(dense(&self.kernel, &sensors, &sensors) + noise));
        let cross = dense(&self.kernel, &self.sites, &sensors);
        ((1.0 - (cross.dot(&precision) * cross).sum_axis(Axis(1))) / variances).mapv(f64::ln_1p)
    }
}

#[test]
fn no_feasible_swap_helps_after_exchange() {
    let mut random = Random::new(0);
    // All sites are kept up to date; they are passed over; they are zoomed in on, once and thrice.
    for (n, k) in [(1900, 12), (2400, 12), (4500, 12), (4500, 1), (60_000, 21), (9000, 70)] {
        let field = Field::new(&mut random, n, k);
        let selector = Exchange::new(RandomDesign::default());
        let design = place(&selector, &field.problem(), k, &Context::default()).unwrap().indices;
        for (position, &own) in design.iter().enumerate() {
            let others = [&[0], &design[..position], &design[position + 1..]].concat();
            assert!(field.admits(&others, own), "n = {n}, k = {k}");
            let gains = field.gains(&others);
            let better =
                (0..n).find(|&row| gains[row] > gains[own] + 1e-7 && field.admits(&others, row));
            assert_eq!(better, None, "n = {n}, k = {k}");
        }
    }
}

#[test]
fn zooming_finds_the_few_quiet_sites_among_many() {
    let (mut random, n, k) = (Random::new(1), 200_000, 30);
    let (mut sites, mut noise) = (uniform(&mut random, n, 2), vec![1.0; n]);
    // They are far apart, and each gains 9.2 where no other site gains over 0.7.
    let quiet = Vec::from_iter((0..k).map(|sensor| 17 + 6000 * sensor));
    for (sensor, &row) in quiet.iter().enumerate() {
        (sites[[row, 0]], sites[[row, 1]]) = ((sensor / 5) as f64 / 6.0, (sensor % 5) as f64 / 5.0);
        noise[row] = 0.01;
    }
    let problem = Problem::new(covariance(Matern::new(0.5, 1.0, 0.02), &sites), noise).unwrap();
    // The starts are made on a shortlist, which has few of them.
    let context = Context::default().with_memory_limit(40_000_000);
    let mut found = place(&Auto::default(), &problem, k, &context).unwrap().indices;
    found.sort_unstable();
    assert_eq!(found, quiet);
}

#[test]
fn the_bound_is_just_above_the_optimum_of_islands_with_or_without_compression() {
    const ISLANDS: usize = 80;
    let (mut random, k) = (Random::new(2), 60);
    // A second sensor on an island gains less than the first on any other, so the best design takes
    // the quietest site of each of the quietest islands.
    for per_island in [40, 640] {
        let n = ISLANDS * per_island;
        let mut sites = uniform(&mut random, n, 2) * 0.05;
        sites
            .column_mut(0)
            .indexed_iter_mut()
            .for_each(|(row, x)| *x += 50.0 * (row / per_island) as f64);
        let noise: Vec<f64> = (0..n)
            .map(|row| 0.05 + 0.001 * (row / per_island) as f64 + 0.02 * random.uniform())
            .collect();
        let best_gain =
            |island: &[f64]| island.iter().map(|std| std.powi(-2).ln_1p()).fold(0.0, f64::max);
        let gains: Vec<f64> = noise.chunks(per_island).map(best_gain).collect();
        let top = |gains: &[f64], count: usize| {
            let mut gains = gains.to_vec();
            gains.sort_by(|a, b| b.total_cmp(a));
            gains[..count].iter().sum::<f64>()
        };
        let free =
            Problem::new(covariance(SquaredExponential::new(1.0, 1.0), &sites), noise).unwrap();
        let halves = Groups::new((0..n).map(|row| if row < n / 2 { "quiet" } else { "noisy" }));
        let quota = Constraints::new().groups(halves.max_for("quiet", 25));
        let (quiet, noisy) = gains.split_at(ISLANDS / 2);
        for (problem, optimum) in [
            (free.clone(), top(&gains, k)),
            (free.with_constraints(quota).unwrap(), top(quiet, 25) + top(noisy, k - 25)),
        ] {
            let bound = upper_bound(&problem, k, &Context::default()).unwrap().unwrap();
            println!("n = {n}: {bound} against {optimum}");
            assert!(
                bound >= optimum && bound < 1.02 * optimum,
                "n = {n}: {bound} against {optimum}"
            );
        }
    }
}

#[test]
fn designs_and_bounds_do_not_depend_on_the_number_of_threads() {
    let (k, context) = (70, Context::default());
    let problem = Field::new(&mut Random::new(3), 20_000, k).problem();
    let crowded = Field::new(&mut Random::new(4), 3000, 150).problem();
    let results = |threads| {
        ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let auto = place(&Auto::default(), &problem, k, &context).unwrap();
            let greedy = place(&Greedy::default(), &crowded, 150, &context).unwrap();
            let bound = upper_bound(&problem, k, &context).unwrap().unwrap();
            assert!(bound > auto.d_optimality);
            (auto.indices, auto.d_optimality, greedy.indices, bound)
        })
    };
    assert_eq!(results(1), results(3));
}
