//! Trends, against the textbook's universal kriging and against brute force.

use sensorpick::gp::{Fit, Transform};
use sensorpick::kernel::Matern;
use sensorpick::low_rank::{Nystrom, Operator};
use sensorpick::ndarray::{Array2, Axis};
use sensorpick::objective::{MaxVariance, MeanVariance};
use sensorpick::qr::Qrcp;
use sensorpick::select::{Auto, Exchange, Given, Gks, Greedy, Optimal};
use sensorpick::study::{Model, Observations, Readings, Subset, Trend};
use sensorpick::table::{Column, Table};
use sensorpick::{Context, Random, Study};

use crate::fields::{Field, assert_near, assert_refused, scatter, sites, table};
use crate::textbook::{Kriging, subsets};

const LENGTH: f64 = 0.3;
const NOISE: f64 = 0.2;
const SOILS: [&str; 3] = ["clay", "loam", "sand"];

/// Sites with a height, a soil and a value.
struct Survey {
    points: Vec<[f64; 2]>,
    heights: Vec<f64>,
    values: Vec<f64>,
    covariance: Array2<f64>,
}

impl Survey {
    fn new(n: usize) -> Self {
        let (mut random, field) = (Random::new(n as u64), Field::isotropic(LENGTH));
        let points = scatter(n, &mut random);
        let heights = Vec::from_iter((0..n).map(|_| random.normal()));
        let residuals = field.draw(&points, NOISE, &mut random);
        let values = (0..n)
            .map(|row| 9.0 + 2.0 * heights[row] + (row % 3) as f64 + residuals[row])
            .collect();
        Self { covariance: field.covariance(&points), points, heights, values }
    }

    /// These `rows`, with heights in another unit and from another datum.
    fn table(&self, rows: impl IntoIterator<Item = usize>, [unit, datum]: [f64; 2]) -> Table {
        let rows = Vec::from_iter(rows);
        let columns = [
            Column::numbers("height", rows.iter().map(|&row| datum + unit * self.heights[row])),
            Column::texts("soil", rows.iter().map(|&row| SOILS[row % 3])),
            Column::numbers("v", rows.iter().map(|&row| self.values[row])),
        ];
        table(&Vec::from_iter(rows.iter().map(|&row| self.points[row])), columns)
    }

    /// The first `count` of: the constant, the height, two soils, and a quadratic.
    fn terms(&self, count: usize) -> Array2<f64> {
        Array2::from_shape_fn((self.points.len(), count), |(row, term)| {
            let ([x, y], is_soil) = (self.points[row], |soil| f64::from(row % 3 == soil));
            [1.0, self.heights[row], is_soil(1), is_soil(2), x, y, x * x, x * y, y * y][term]
        })
    }

    fn kriging<'a>(&'a self, terms: &'a Array2<f64>) -> Kriging<'a> {
        Kriging { covariance: &self.covariance, terms, noise_std: NOISE }
    }

    fn values_at(&self, rows: &[usize]) -> Vec<f64> {
        rows.iter().map(|&row| self.values[row]).collect()
    }
}

const AS_MEASURED: [f64; 2] = [1.0, 0.0];
const UNITS: [[f64; 2]; 3] = [AS_MEASURED, [1e6, 5e9], [-1e-9, 0.0]];

fn model(degree: usize) -> Model {
    let trend = Trend::default().with_covariates(["height", "soil"]).with_coordinates(degree);
    Model::from_kernel(Matern::new(1.5, 1.0, LENGTH), NOISE).with_trend(trend)
}

#[test]
fn maps_are_the_textbooks_in_any_units_and_from_readings_anywhere() {
    let (survey, context) = (Survey::new(70), Context::default());
    let terms = survey.terms(9);
    // Rows from 50 on are no candidates: 50 to 53 are existing sensors, and the others are not known.
    let read = Vec::from_iter((0..12).chain(50..60));
    let [mean, variance] = survey.kriging(&terms).predict(&read, &survey.values_at(&read));
    for units in UNITS {
        let study = Study::new(sites(&survey.table(0..50, units)), model(2), [9]);
        let predictor =
            study.with_existing_at(survey.table(50..54, units), None).predictor(&context).unwrap();
        let readings = Readings::in_table(survey.table(read.clone(), units), None);
        let map = predictor.predict(&readings, &context).unwrap();
        assert_near(&map.mean, mean.iter().take(50), 1e-7);
        assert_near(&map.std, variance.sqrt().iter().take(50), 1e-7);
        let map = predictor.predict_at(&readings, &survey.table(0..70, units), &context).unwrap();
        assert_near(&map.mean, &mean, 1e-7);
        assert_near(&map.std, &variance.sqrt(), 1e-7);
        // Points without covariates take those of the candidates that are there.
        let map =
            predictor.predict_at(&readings, &table(&survey.points[20..25], []), &context).unwrap();
        assert_near(&map.mean, mean.iter().skip(20).take(5), 1e-7);
    }
}

#[test]
fn validation_is_leaving_each_out_and_coefficients_are_least_squares() {
    let (survey, all) = (Survey::new(40), Vec::from_iter(0..40));
    let terms = survey.terms(9);
    let (kriging, mut errors, mut held) = (survey.kriging(&terms), Vec::new(), 0.0);
    for row in 0..40 {
        let others = Vec::from_iter((0..40).filter(|&other| other != row));
        let [mean, variance] = kriging.predict(&others, &survey.values_at(&others));
        errors.push(mean[row] - survey.values[row]);
        held += f64::from(errors[row].abs() < 1.959_964 * (variance[row] + NOISE * NOISE).sqrt());
    }
    let rmse = (errors.iter().map(|error| error * error).sum::<f64>() / 40.0).sqrt();
    let mut likelihoods = Vec::new();
    for units in UNITS {
        let table = survey.table(0..40, units);
        let study =
            Study::new(sites(&table), model(2), [9]).with_selector("greedy", Greedy::default());
        let study =
            study.with_fit(Fit::grid(vec![1.0], vec![LENGTH]), Observations::in_table(table, "v"));
        let fit = study.run(&Context::default()).unwrap().results().fit.clone().unwrap();
        let found = fit.validation.unwrap();
        assert_eq!(found.count, 40);
        let expected = [rmse, errors.iter().sum::<f64>() / 40.0, held / 40.0];
        assert_near(&[found.rmse, found.mean_error, found.coverage_95], &expected, 1e-7);
        likelihoods.push(fit.log_marginal_likelihood);
        if units == AS_MEASURED {
            let names = Vec::from_iter(fit.trend.iter().map(|term| term.name.as_str()));
            assert_eq!(
                names,
                ["constant", "height", "soil = loam", "soil = sand", "x", "y", "x^2", "x*y", "y^2"]
            );
            let [coefficients, stds] = kriging.coefficients(&all, &survey.values);
            assert_near(fit.trend.iter().map(|term| &term.coefficient), &coefficients, 1e-7);
            assert_near(fit.trend.iter().map(|term| &term.std), &stds, 1e-7);
        }
    }
    assert_near(&likelihoods, &[likelihoods[0]; 3], 1e-7);
}

/// 14 candidates of which row 3 is excluded, an existing sensor at row 0, and two more off the list.
fn small_study(survey: &Survey, k: usize) -> (Study, Vec<Vec<usize>>) {
    let study = Study::new(sites(&survey.table(0..14, UNITS[1])), model(0), [k])
        .with_existing(Subset::rows([0]))
        .with_existing_at(survey.table([15, 18], UNITS[1]), None)
        .with_excluded(Subset::rows([3]));
    (study, subsets(14, k).filter(|rows| !rows.contains(&0) && !rows.contains(&3)).collect())
}

fn with_existing(rows: &[usize]) -> Vec<usize> {
    [&[0, 15, 18], rows].concat()
}

fn has_every_soil(rows: &[usize]) -> bool {
    (0..3).all(|soil| rows.iter().any(|row| row % 3 == soil))
}

#[test]
fn scores_gain_the_trends_determinant_and_bounds_and_proofs_hold() {
    let survey = Survey::new(20);
    let terms = survey.terms(4);
    let (study, designs) = small_study(&survey, 4);
    // Orthonormal terms with a mean square of 1 over the candidates, and readings in units of the noise.
    let listed = terms.select(Axis(0), &Vec::from_iter(0..14));
    let offset = crate::textbook::log_det(&(listed.t().dot(&listed) / 14.0), &[0, 1, 2, 3])
        + 14.0 * NOISE.ln();
    let score = |rows: &[usize]| survey.kriging(&terms).log_det(&with_existing(rows)) - offset;
    let usable = designs.iter().filter(|rows| has_every_soil(&with_existing(rows)));
    let best = usable.map(|rows| score(rows)).fold(f64::NEG_INFINITY, f64::max);

    let study = study
        .with_selector("optimal", Optimal::new(Given::new(vec![1, 2, 4, 5])))
        .with_selector("auto", Auto::default())
        .with_selector("greedy", Greedy::default())
        .with_selector("gks", Gks::default())
        .with_certificate(true)
        .with_bounds(true);
    let outcome = study.run(&Context::default()).unwrap();
    let designs = &outcome.results().designs;
    for design in designs {
        assert_near(&[design.d_optimality], &[score(&design.indices)], 1e-8);
        assert!(
            design.upper_bound.unwrap() >= best - 1e-8 && design.upper_bound.unwrap() < best + 1.0
        );
        assert!(design.bounds.as_ref().unwrap().lower.unwrap() <= design.d_optimality);
    }
    assert_eq!(designs[0].proved_optimal, Some(true));
    assert_near(&[designs[0].d_optimality, designs[1].d_optimality], &[best; 2], 1e-8);
    assert!(outcome.results().existing.is_none(), "three sensors cannot tell four terms");
}

#[test]
fn variance_objectives_and_their_losses_allow_for_the_coefficients() {
    let survey = Survey::new(20);
    let terms = survey.terms(4);
    for is_max in [false, true] {
        let (study, designs) = small_study(&survey, 5);
        let study =
            study.with_targets(Some(survey.table(8..20, UNITS[1])), None).with_random_designs(50);
        let study = if is_max {
            study.with_objective(MaxVariance::default())
        } else {
            study.with_objective(MeanVariance::default())
        };
        let value = |rows: &[usize]| {
            let variances = survey.kriging(&terms).variances(&with_existing(rows));
            let at_targets = variances.iter().skip(8);
            if is_max {
                at_targets.fold(0.0, |a, &b| f64::max(a, b))
            } else {
                at_targets.sum::<f64>() / 12.0
            }
        };
        let usable = Vec::from_iter(
            designs
                .iter()
                .filter(|rows| has_every_soil(&with_existing(rows)))
                .map(|rows| value(rows)),
        );
        let outcome = study.run(&Context::default()).unwrap();
        let (design, random) = (outcome.best(), &outcome.results().random[0]);
        let found = design.objective.as_ref().unwrap().value;
        assert_near(&[found], &[value(&design.indices)], 1e-8);
        assert!(found <= 1.001 * usable.iter().copied().fold(f64::INFINITY, f64::min));
        assert!(random.max <= 1.001 * usable.iter().copied().fold(0.0, f64::max));
        for (at, &loss) in design.loss_if_removed.iter().enumerate() {
            let rest = [&design.indices[..at], &design.indices[at + 1..]].concat();
            if has_every_soil(&with_existing(&rest)) {
                assert_near(&[loss], &[value(&rest) - found], 1e-7);
            } else {
                assert!(loss > 1e6 && loss.is_finite());
            }
        }
    }
}

#[test]
fn large_problems_find_a_rare_category_under_constraints_with_every_operator() {
    let (n, rare) = (6000, [1234, 4321]);
    let points = scatter(n, &mut Random::new(1));
    let soil =
        Column::texts("soil", (0..n).map(|row| if rare.contains(&row) { "peat" } else { "clay" }));
    let model = Model::from_kernel(Matern::new(2.5, 1.0, LENGTH), NOISE)
        .with_trend(Trend::default().with_covariates(["soil"]));
    let study = Study::new(sites(&table(&points, [soil])), model, [12])
        .with_excluded(Subset::rows([rare[0]]));
    let by = |operator| Gks::new(Nystrom::default().with_operator(operator), Qrcp::default());
    let determinants = study
        .clone()
        .with_selector("direct", by(Operator::direct()))
        .with_selector("h2", by(Operator::h2(1e-8)));
    let determinants = determinants.run(&Context::default()).unwrap().results().designs.clone();
    assert_near(&[determinants[1].d_optimality], &[determinants[0].d_optimality], 1e-6);
    let spaced = study
        .with_min_distance(0.1)
        .with_selector("swaps", Exchange::default())
        .with_objective(MeanVariance::default());
    let spaced = spaced.run(&Context::default()).unwrap();
    assert!(
        determinants.iter().chain([spaced.best()]).all(|design| design.indices.contains(&rare[1]))
    );
}

#[test]
fn a_logarithm_comes_back_as_the_moments_of_a_lognormal() {
    let (survey, context, read) = (Survey::new(30), Context::default(), Vec::from_iter(0..10));
    let terms = survey.terms(4);
    let [mean, variance] = survey.kriging(&terms).predict(&read, &survey.values_at(&read));
    let study = Study::new(
        sites(&survey.table(0..30, AS_MEASURED)),
        model(0).with_transform(Transform::Log),
        [10],
    );
    let truth = Array2::from_shape_fn((30, 1), |(row, _)| survey.values[row].exp());
    let study = study
        .with_snapshots(truth.clone(), 0)
        .unwrap()
        .with_selector("given", Given::new(read.clone()));
    let outcome = study.run(&context).unwrap();
    let readings = Readings::new(read.clone(), read.iter().map(|&row| truth[[row, 0]]));
    let map = outcome.predictor().predict(&readings, &context).unwrap();
    // The k-th moment is exp(k m + k² v / 2).
    let (first, second) = ((&mean + &variance / 2.0).exp(), (2.0 * &mean + 2.0 * &variance).exp());
    assert_near(&map.mean, &first, 1e-7);
    assert_near(&map.std, &(second - first.pow2()).sqrt(), 1e-6);
    let error = ((first - truth.column(0)).pow2().sum() / truth.pow2().sum()).sqrt();
    assert_near(&[outcome.best().reconstruction.as_ref().unwrap().relative.mean], &[error], 1e-7);
    let negative = Readings::new(read, (0..10).map(|at| 3.0 - f64::from(at)));
    assert_refused(
        outcome.predictor().predict(&negative, &context),
        &["reading 3", "positive", "is 0"],
    );
}

#[test]
fn faults_of_a_trend_are_named() {
    let (survey, context) = (Survey::new(20), Context::default());
    let with = |second: Vec<f64>| {
        let columns = [Column::numbers("a", survey.heights.clone()), Column::numbers("b", second)];
        let model = model(0).with_trend(Trend::default().with_covariates(["a", "b"]));
        Study::new(sites(&table(&survey.points, columns)), model, [5]).run(&context)
    };
    assert_refused(with(vec![7.0; 20]), &["`b`", "constant", "7"]);
    let in_feet = survey.heights.iter().map(|height| f64::from((3.280_84 * height + 10.0) as f32));
    assert_refused(with(in_feet.collect()), &["`b`", "collinear", "`a`"]);
    assert_refused(
        with((0..20).map(|row| if row == 6 { f64::NAN } else { f64::from(row) }).collect()),
        &["row 6", "`b`", "missing"],
    );

    let study = |k| Study::new(sites(&survey.table(0..20, AS_MEASURED)), model(0), [k]);
    assert_refused(study(3).run(&context), &["too few sensors", "4 terms", "is 3"]);
    assert_refused(
        study(4).with_selector("mine", Given::new(vec![0, 1, 3, 4])).run(&context),
        &["`mine`", "`soil = sand`"],
    );
    let peat =
        table(&[[0.5, 0.5]], [Column::numbers("height", [1.0]), Column::texts("soil", ["peat"])]);
    assert_refused(
        study(4).with_existing_at(peat, None).run(&context),
        &["`peat`", "`soil`", "`loam`"],
    );
    assert_refused(
        study(4).with_existing_at(table(&[[0.5, 0.5]], []), None).run(&context),
        &["`height`", "[0.5, 0.5]"],
    );
    let no_sand =
        Observations::in_table(survey.table((0..20).filter(|row| row % 3 != 2), AS_MEASURED), "v");
    assert_refused(
        study(4).with_fit(Fit::auto(), no_sand).run(&context),
        &["observations", "`soil = sand`"],
    );
    let few = Readings::new([0, 1, 2], [1.0, 2.0, 3.0]);
    assert_refused(
        study(4).predictor(&context).unwrap().predict(&few, &context),
        &["3 readings", "too few"],
    );
}
