//! Objectives and `until_std` from end to end, on sites so far apart that all is known in closed form.

use serde_json::{Value, json};

use super::{Desk, assert_close, assert_has};

/// Ten independent sites of variance 1. A sensor leaves 0.2 at its own, and site 0 weighs 11 of 20.
fn desk(keys: &str) -> Desk {
    let desk = Desk::with(&format!(
        "candidates: {{type: csv, path: sites.csv, columns: [x]}}\n\
         kernel: {{type: squared_exponential, length_scale: 1}}\nnoise_std: 0.5\n{keys}"
    ));
    let line =
        |row: usize| format!("{},{},{},1\n", 100 * row, if row == 0 { 11 } else { 1 }, row % 4);
    desk.write(
        "sites.csv",
        &format!("x,weight,zone,cost\n{}", (0..10).map(line).collect::<String>()),
    );
    desk
}

fn results(keys: &str) -> Value {
    serde_json::from_str(&desk(keys).run("run pipeline.yaml --json").stdout).unwrap()
}

fn numbers(values: &Value) -> Vec<f64> {
    values.as_array().unwrap().iter().map(number).collect()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[test]
fn the_results_and_the_best_design_go_by_the_objective() {
    let desk = desk(
        "k: 2\nobjective: mean_variance\ntargets: {weight: weight}\nevaluate: {random_designs: 200}\n\
         selectors: [{name: poor, type: given, rows: [3, 4]}, {name: good, type: given, rows: [5, 0]}, {type: auto}]",
    );
    let printed = desk.run("run pipeline.yaml");
    let results = desk.json("results/results.json");
    let [poor, good, auto] = [0, 1, 2].map(|at| &results["designs"][at]);
    let (worst, best) = (1.0 - 0.8 * 2.0 / 20.0, 1.0 - 0.8 * 12.0 / 20.0);
    assert_eq!(good["objective"]["name"], "mean_variance");
    assert_close(
        &[poor, good, auto].map(|design| number(&design["objective"]["value"])),
        &[worst, best, best],
    );
    assert_close(&numbers(&good["loss_if_removed"]), &[0.8 / 20.0, 0.8 * 11.0 / 20.0]);
    let variances = ["mean_target_variance", "max_target_std", "mean_posterior_variance"];
    assert_close(&variances.map(|key| number(&good[key])), &[best, 1.0, 0.84]);
    assert_close(&["min", "max"].map(|key| number(&results["random"][0][key])), &[best, worst]);
    // One random pair in five has site 0.
    assert!(good["random_rank"] == 1 && (20.0..60.0).contains(&number(&poor["random_rank"])));
    assert_eq!(results["pipeline"]["objective"], json!({"type": "mean_variance"}));

    assert!(printed.stdout.starts_with("Posterior standard deviation, in the field's units"));
    let words = ["The design \"good\"", "at the targets is then 0.721", "none does better"];
    assert_has(&printed.stdout, &words);
    assert_has(&printed.stderr, &["`targets` play no part in the designs of `poor`, `good`"]);
    let page = [
        "row 0 matters most",
        "from 0.7211 to 0.9798",
        "loss if removed",
        "Further left is better",
    ];
    assert_has(&desk.read("results/report.html"), &page);
}

#[test]
fn d_optimality_has_its_losses_and_tells_what_the_new_sensors_add() {
    let desk =
        desk("k: 2\nconstraints: {existing: {rows: [0, 1, 2]}}\nevaluate: {certificate: true}");
    let printed = desk.run("run pipeline.yaml");
    let results = desk.json("results/results.json");
    let (design, each) = (&results["designs"][0], 5f64.ln());
    assert_eq!(
        design["objective"],
        json!({"name": "d_optimality", "value": design["d_optimality"]})
    );
    assert_close(&numbers(&design["loss_if_removed"]), &[each, each]);
    assert_close(&[number(&results["existing"]["d_optimality"])], &[3.0 * each]);
    assert_has(
        &printed.stdout,
        &["It adds 3.219 to the 4.828 of the 3 existing sensors", "no design adds over"],
    );
}

#[test]
fn aims_that_go_unheeded_are_named() {
    let warnings = |keys: &str| results(&format!("k: 2\n{keys}"))["warnings"].to_string();
    let weighted = "targets: {weight: weight}";
    assert_has(
        &warnings(weighted),
        &["no part in the designs of `auto`", "`objective: mean_variance` does"],
    );
    assert_has(
        &warnings("objective: max_variance\nselectors: [{type: gks}]"),
        &["no selector pursues"],
    );
    assert_has(&warnings(&format!("objective: max_variance\n{weighted}")), &["every target alike"]);
    assert_eq!(warnings(&format!("objective: {{type: mean_variance}}\n{weighted}")), "[]");
}

#[test]
fn until_std_finds_the_fewest_sensors() {
    // k sensors leave a mean variance of 1 - 0.08 k, which is 0.49 or less from k = 7.
    for objective in ["mean_variance", "d_optimality"] {
        let desk = desk(&format!("k: {{until_std: 0.7, max: 200}}\nobjective: {objective}"));
        let printed = desk.run("run pipeline.yaml");
        let results = desk.json("results/results.json");
        let [design] = &results["designs"].as_array().unwrap()[..] else { panic!("{results}") };
        assert!(design["k"] == 7 && design["until_std"]["reached"] == true);
        for point in design["until_std"]["curve"].as_array().unwrap() {
            assert_close(&[number(&point["std"])], &[(1.0 - 0.08 * number(&point["k"])).sqrt()]);
        }
        assert_has(&printed.stdout, &["down to 0.7: it is 0.6633, and 6 would leave 0.7211"]);
        assert_has(&desk.read("results/report.html"), &["sensors-needed"]);
        assert_eq!(results["pipeline"]["k"], json!({"until_std": 0.7, "max": 200}));
    }
}

#[test]
fn until_std_keeps_to_the_sizes_that_are_feasible_and_says_how_far_it_got() {
    for (keys, k, words) in [
        ("k: {until_std: 0.7, max: 5}", 5, "with up to 5 sensors: it gets to 0.775"),
        ("k: {until_std: 0.1, max: 50}", 10, "up to 10 sensors, the most that fit"),
        (
            "k: {until_std: 0.7, max: 9}\nconstraints: {cost: {column: cost, budget: 3.5}}",
            3,
            "the most that fit",
        ),
        ("k: {until_std: 0.99, max: 9}\nconstraints: {groups: {column: zone, min: 1}}", 4, "[]"),
        (
            "k: {until_std: 0.97, max: 9}\nconstraints: {existing: {rows: [1]}}",
            1,
            "no new sensor is needed",
        ),
        ("k: {until_std: 0.5, max: 10}\nobjective: max_variance", 10, "[]"),
    ] {
        let results = results(keys);
        assert_eq!(results["designs"][0]["k"], k, "{keys}");
        assert_has(&results["warnings"].to_string(), &[words]);
    }
}

#[test]
fn the_best_design_reaches_the_std_with_the_fewest_sensors() {
    // Site 0 alone takes the mean variance to 0.56.
    let keys = "k: {until_std: 0.76, max: 9}\nobjective: mean_variance\ntargets: {weight: weight}\n\
                selectors: [{type: coverage}, {type: auto}]";
    assert_has(
        &desk(keys).run("run pipeline.yaml").stdout,
        &["The design \"auto\" places 1 sensor among"],
    );
}

#[test]
fn the_flags_stand_for_the_keys() {
    let desk = desk("");
    let select = "select sites.csv --columns x --length-scale 1 --noise-std 0.5";
    assert_has(&desk.run(&format!("{select} -k 2")).stderr, &["--objective mean_variance"]);
    let printed = desk.run(&format!("{select} -k 9 --until-std 0.7 --objective mean_variance"));
    assert!(!printed.stderr.contains("--objective"), "{}", printed.stderr);
    assert_eq!(desk.json("results/results.json")["designs"][0]["k"], 7);
    assert_has(&desk.run("run results/pipeline.yaml --out again").stdout, &["places 7 sensors"]);

    desk.refuses(&format!("{select} -k 2,4 --until-std 0.7"), &["-k must be one number", "[2, 4]"]);
    desk.refuses(&format!("{select} -k 2 --until-std -1"), &["--until-std must be", "-1"]);
    desk.refuses(
        &format!("{select} -k 2 --objective mean_varience"),
        &["did you mean `mean_variance`"],
    );
}

#[test]
fn faulty_keys_are_refused_by_name_and_line() {
    for (keys, words) in [
        ("k: {until_std: 0.3}", "line 4: `k` needs the key `max`"),
        ("k: {max: 3}", "needs the key `until_std`"),
        ("k: {until_std: 0.3, max: 0}", "`max` must be at least 1"),
        ("k: {until_std: .nan, max: 3}", "`until_std` must be"),
        ("k: {until_std: 0.3, max: 5, step: 2}", "but mixes them"),
        ("k: 2\nobjective: best", "line 5: unknown value `best` for `objective`"),
        ("k: 2\nobjective: {type: mean_variance, p: 2}", "unknown key `p`"),
    ] {
        desk(keys).refuses("run pipeline.yaml", &[words]);
    }
}
