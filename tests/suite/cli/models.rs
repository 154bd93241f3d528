//! Trends, fits and transforms in flags and keys, and what `predict` makes of them.

use sensorpick::Random;
use serde_json::{Value, json};

use super::{Desk, assert_close, assert_has, real_data};
use crate::fields::{Field, scatter};

/// `soil.csv`: 60 sites whose `v` rises with their `height`.
fn soil() -> Desk {
    let (desk, mut random) = (Desk::new(), Random::new(0));
    let points = scatter(60, &mut random);
    let field = Field::isotropic(0.4).draw(&points, 0.1, &mut random);
    let line = |row: usize| {
        let ([x, y], height) = (points[row], random.normal());
        format!("{x},{y},{height},{},{}\n", 1 + row % 2, 20.0 + 3.0 * height + field[row])
    };
    desk.write(
        "soil.csv",
        &format!("x,y,height,class,v\n{}", String::from_iter((0..60).map(line))),
    );
    desk
}

fn results(desk: &Desk, flags: &str) -> Value {
    let command =
        format!("select soil.csv -k 6 --selector greedy --random-designs 0 --json {flags}");
    serde_json::from_str(&desk.run(&command).stdout).unwrap()
}

#[test]
fn new_flags_choose_the_model_and_old_ones_keep_theirs() {
    let desk = soil();
    let kind = |flags: &str| {
        let pipeline = &results(&desk, flags)["pipeline"];
        (pipeline["fit"]["type"].as_str().unwrap().to_owned(), pipeline["trend"].is_object())
    };
    for flags in ["--values v", "--fit v", "--values v --fit optimize --objective mean_variance"] {
        assert_eq!(kind(flags), ("optimize".to_owned(), false), "{flags}");
    }
    for flags in
        ["--fit auto", "--objective d_optimality", "--until-std 9", "--log", "--covariates height"]
    {
        assert_eq!(kind(&format!("--values v {flags}")), ("auto".to_owned(), true), "{flags}");
    }
    assert_eq!(
        kind("--values v --log --kernel squared_exponential"),
        ("optimize".to_owned(), true)
    );
    let fit = &results(
        &desk,
        "--values v --covariates height --categories class --noise-std 0.25 --nu 2.5",
    )["fit"];
    assert_eq!((&fit["noise_std"], &fit["kernel"]["nu"]), (&json!(0.25), &json!(2.5)));
    assert_eq!(fit["trend"][2]["name"], "class = 2");
    assert!((fit["trend"][1]["coefficient"].as_f64().unwrap() - 3.0).abs() < 0.2);
    assert_eq!(
        results(&desk, "--values v --noise-std 0.25 --hold-noise")["fit"]["noise_std"],
        0.25
    );
    desk.refuses("select soil.csv -k 6 --fit auto", &["--fit auto needs --values"]);
    desk.refuses("select soil.csv -k 6 --values v --fit grid", &["`grid`"]);
    desk.refuses(
        "select soil.csv -k 6 --values height --log",
        &["`height`", "--log needs positive"],
    );
}

#[test]
fn a_stored_run_predicts_as_its_pipeline_does_without_its_observations() {
    let desk = soil();
    desk.write("observed.csv", &desk.read("soil.csv"));
    desk.write(
        "pipeline.yaml",
        "candidates: {type: csv, path: soil.csv}\nk: 5\ntrend: {covariates: [height], coordinates: 1}
transform: log\nfit: {type: auto, observations: {path: observed.csv, value: v}}",
    );
    assert_has(
        &desk.run("run pipeline.yaml").stdout,
        &["Trend", "Predicted from the others, the 60 observations", "logarithm"],
    );
    assert_has(
        &desk.read("results/report.html"),
        &["Variogram", "Predicted against observed", "standard error"],
    );
    desk.write("readings.csv", "row,v\n0,20\n1,22\n2,19\n3,18\n4,25\n");
    desk.run("predict pipeline.yaml readings.csv --out fitted");
    std::fs::remove_file(desk.path("observed.csv")).unwrap();
    desk.run("predict results readings.csv --out stored");
    assert_eq!(desk.read("stored/predictions.csv"), desk.read("fitted/predictions.csv"));
}

#[test]
fn a_guessed_model_is_called_one_and_a_refit_is_the_fit_to_the_readings() {
    let desk = soil();
    desk.run("select soil.csv -k 6 --length-scale 0.3 --out guessed");
    for source in ["guessed", "guessed/pipeline.yaml"] {
        let printed = desk.run(&format!("predict {source} soil.csv --values v"));
        assert_has(&printed.stderr, &["a guess of `signal_std`, `noise_std`", "--refit"]);
    }
    desk.run("select soil.csv -k 6 --covariates height --out guessed");
    let printed = desk.run("predict guessed soil.csv --values v --refit --out refitted");
    assert!(printed.stdout.contains("Fitted matern") && !printed.stderr.contains("guess"));
    desk.run("select soil.csv -k 6 --covariates height --values v --out fitted");
    assert_eq!(desk.run("predict fitted soil.csv --values v").stderr, "");
    for name in ["mean", "std"] {
        assert_close(
            &desk.numbers("refitted/predictions.csv", name),
            &desk.numbers("predictions/predictions.csv", name),
        );
    }
}

#[test]
fn readings_may_be_anywhere_and_at_several_times() {
    let desk = Desk::with(
        "candidates: {type: grid, lower: [0], upper: [2], points: [3]}
kernel: {type: matern, nu: 0.5, length_scale: 1}\nnoise_std: 1\nk: 1",
    );
    // One reading y at distance r gives the mean y exp(-r) / 2.
    let means =
        |y: f64, x: f64| [0.0, 1.0, 2.0].map(|site: f64| y * (-(site - x).abs()).exp() / 2.0);
    desk.write("days.csv", "id,x,day1,day2\nA,0.25,4,\nB,2,,6\n");
    for flags in ["", "--values day1,day2"] {
        let printed = desk.run(&format!("predict pipeline.yaml days.csv {flags}"));
        assert_has(&printed.stderr, &["1 place that no candidate", "[0.25]"]);
        assert_close(&desk.numbers("predictions/predictions.csv", "mean_day1"), &means(4.0, 0.25));
        assert_close(&desk.numbers("predictions/predictions.csv", "mean_day2"), &means(6.0, 2.0));
    }
    desk.write("far.csv", "x,v\n5000,1\n");
    desk.refuses("predict pipeline.yaml far.csv", &["[5000.0]", "other units"]);
}

#[test]
fn a_grid_over_the_amplitude_alone_keeps_the_lengths_of_any_kernel() {
    let desk = soil();
    let each = "{type: matern, length_scale: [0.2, 0.5], angle: 10}";
    let sum =
        format!("{{type: sum, kernels: [{each}, {{type: squared_exponential, length_scale: 3}}]}}");
    for (kernel, first) in [(each, ""), (&sum, "/kernels/0")] {
        let fit = "fit: {type: grid, signal_std: [900, 3, 5000], observations: {path: soil.csv, value: v}}";
        desk.write("pipeline.yaml", &format!("candidates: {{type: csv, path: soil.csv}}\nkernel: {kernel}\nnoise_std: 2\nk: 2\nmean: constant\n{fit}"));
        desk.run("run pipeline.yaml");
        let results = desk.json("results/results.json");
        let found = results["fit"]["kernel"].pointer(first).unwrap();
        assert_eq!(
            (&found["signal_std"], &found["length_scale"]),
            (&json!(3.0), &json!([0.2, 0.5]))
        );
    }
}

#[test]
#[ignore = "needs SENSORPICK_DATA"]
fn covariates_better_the_map_of_a_real_field_and_its_intervals_hold() {
    let (desk, text) =
        (Desk::new(), std::fs::read_to_string(real_data("fields/amhara.csv")).unwrap());
    desk.write("all.csv", &text);
    let (lines, truth) = (Vec::from_iter(text.lines()), desk.numbers("all.csv", "lst"));
    let (mut errors, mut coverage) = ([0.0; 2], 0.0);
    for seed in 0..10 {
        let sample = Vec::from_iter(
            Random::new(seed).permutation(truth.len()).take(80).map(|row| lines[row + 1]),
        );
        desk.write("sample.csv", &format!("{}\n{}", lines[0], sample.join("\n")));
        for (at, flags) in ["", "--covariates dem,evi,nir,red"].into_iter().enumerate() {
            desk.run(&format!("select all.csv -k 8 --observations sample.csv --values lst --selector greedy --random-designs 0 --no-certificate {flags}"));
            desk.run("predict results sample.csv --values lst");
            let noise = desk.json("results/results.json")["fit"]["noise_std"].as_f64().unwrap();
            let [means, stds] =
                ["mean", "std"].map(|name| desk.numbers("predictions/predictions.csv", name));
            let misses =
                Vec::from_iter(means.iter().zip(&truth).map(|(mean, truth)| (mean - truth).abs()));
            errors[at] += misses.iter().map(|miss| miss * miss).sum::<f64>().sqrt();
            let held =
                misses.iter().zip(stds).filter(|(miss, std)| **miss < 1.96 * std.hypot(noise));
            coverage += if at == 1 { held.count() as f64 / truth.len() as f64 / 10.0 } else { 0.0 };
        }
    }
    assert!(
        errors[1] <= 0.8 * errors[0] && (0.9..0.98).contains(&coverage),
        "{errors:?} {coverage}"
    );
}
