use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::*;
use crate::pipeline::registered_types;
use crate::{Kernel, PivotedQr};

const PLAIN: &str = "\
candidates: {type: grid, lower: [0], upper: [1], points: [10]}
kernel:
  type: matern
  length_scale: 0.5
noise_std: 0.001
k: 3
selectors:
  - {type: gks, low_rank: {type: rp_cholesky}}
";

fn keys_of(yaml: impl AsRef<[u8]>) -> Value {
    serde_json::to_value(Folder::new().load(yaml).unwrap()).unwrap()
}

#[test]
fn every_spelling_gives_the_same_pipeline() {
    let texts = [
        format!("\u{feff}{}", PLAIN.replace('\n', "\r\n")),
        format!("---\n{}...\n", PLAIN.replace("0.001", "1e-3")),
        PLAIN.replace("0.001", "'1E-3'").replace("[10]", "1e1").replace("k: 3", "k: 3.0"),
        PLAIN.replace("  type: matern\n  length_scale: 0.5", "  length_scale: 0.5\n  type: matern"),
        PLAIN.replace("  type: matern", "  <<: [{type: matern, length_scale: 9}, {type: sum}]"),
        PLAIN.replace("[0]", "[&zero 0]") + "seed: *zero\nconstraints:\nevaluate: {bounds: no}",
        keys_of(PLAIN).to_string(),
        Folder::new().load(PLAIN).unwrap().to_yaml().unwrap(),
    ];
    let utf16 = format!("\u{feff}{PLAIN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in texts.into_iter().map(String::into_bytes).chain([utf16]) {
        assert_eq!(keys_of(&bytes), keys_of(PLAIN), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn a_legacy_code_page_passes_in_comments_only() {
    let with = |line: &[u8]| Folder::new().load([PLAIN.as_bytes(), line].concat());
    with(b"# caf\xe9").unwrap();
    let message = with(b"  - {type: greedy, name: caf\xe9}").unwrap_err().to_string();
    assert!(message.contains("line 9: the text is not UTF-8"), "{message}");
}

#[test]
fn defaults_are_filled_in() {
    let keys = keys_of(PLAIN);
    assert_eq!((&keys["seed"], &keys["mean"], &keys["k"]), (&json!(0), &json!("zero"), &json!(3)));
    assert_eq!(keys["kernel"]["distance"], "euclidean");
    assert_eq!(keys_of(MODEL)["selectors"][0]["type"], "auto");
    assert_eq!(keys["selectors"][0]["qr"], json!({"type": "qrcp"}));
    assert_eq!(
        keys["evaluate"],
        json!({"random_designs": 0, "certificate": false, "bounds": false})
    );
}

#[test]
fn names_are_made_unique_and_given_ones_are_kept() {
    let selectors = "  - {type: greedy}\n  - {type: greedy}\n  - {type: random, name: greedy}\n";
    let keys = keys_of(format!("{PLAIN}{selectors}"));
    let names = [1, 2, 3].map(|at| keys["selectors"][at]["name"].as_str().unwrap());
    assert_eq!(names, ["greedy_2", "greedy_3", "greedy"]);
}

#[test]
fn k_is_a_number_a_list_or_a_range() {
    let folder = Folder::new();
    let with = |k: &str| PLAIN.replace("k: 3", &format!("k: {k}"));
    let sizes = |k: &str| folder.plan(with(k)).unwrap().comparison.sizes;
    assert_eq!(sizes("[5, 2, 5]"), [2, 5]);
    assert_eq!(sizes("{from: 2, to: 8, step: 3}"), [2, 5, 8]);
    assert_eq!(sizes("{from: 9, to: 10}"), [9, 10]);
    for (k, expected) in [
        ("11", "10"),
        ("0", "at least 1"),
        ("[]", "empty"),
        ("-3", "`-3`"),
        ("2.5", "`2.5`"),
        ("{from: 1, to: 5, step: 0}", "`step`"),
        ("{from: 5, to: 1}", "`to`"),
        ("{from: 1, to: 1e15}", "limit"),
    ] {
        folder.refuses(&with(k), &["p.yaml, line 6", expected]);
    }
}

#[test]
fn a_mistake_is_named_with_its_line_and_the_nearest_right_word() {
    let cases: [(&str, &str, &[&str]); 13] = [
        (
            "noise_std",
            "noise_sd",
            &["line 5", "unknown key `noise_sd`", "did you mean `noise_std`?"],
        ),
        ("length_scale", "lengthscale", &["line 4", "in `kernel`", "did you mean `length_scale`?"]),
        ("matern", "Matern", &["line 3", "unknown type `Matern`", "did you mean `matern`?"]),
        ("matern", "periodic", &["line 3", "`squared_exponential`", "plugin", "cli::main()"]),
        (
            "rp_cholesky",
            "rpcholesky",
            &["line 8", "`selectors[0].low_rank`", "mean `rp_cholesky`?"],
        ),
        (
            "{type: gks, low_rank: {type: rp_cholesky}}",
            "type: gks\n    lowrank: 1",
            &["line 9", "mean `low_rank`?"],
        ),
        ("0.5\n", "0.5\n  distance: chordial\n", &["line 5", "did you mean `chordal`?"]),
        ("  type: matern\n", "", &["line 2", "`kernel` needs the key `type`"]),
        ("k: 3\n", "", &["the pipeline needs the key `k`"]),
        ("k: 3\n", "k: 3\nk: 4\n", &["line 7", "`k` comes twice"]),
        ("0.001", "0,001", &["line 5", "`noise_std` must be a number, but is `0,001`"]),
        ("0.001", ".nan", &["line 5", "`noise_std`", "NaN"]),
        ("0.5", "-0.5", &["line 4", "`length_scale`", "-0.5"]),
    ];
    for (right, wrong, expected) in cases {
        Folder::new().refuses(&PLAIN.replace(right, wrong), expected);
    }
}

#[test]
fn size_nesting_and_aliases_have_limits() {
    let folder = Folder::new();
    folder.refuses(&format!("{PLAIN}#{}", "x".repeat(4_000_000)), &["limit of 4.0 MB"]);
    folder.refuses(&format!("k: {}", "[".repeat(1_000_000)), &["nesting"]);
    folder.refuses(&format!("k:\n{}1", "- ".repeat(100)), &["nesting"]);
    folder.refuses(&format!("k: {}", "[\"\\\"]\", ']', # ]\n".repeat(100_000)), &["nesting"]);
    folder.load(format!("{PLAIN}# {}", "[".repeat(1000))).unwrap();
    folder.refuses("k: &a [*a]", &["nesting"]);
    let level = |at: usize| format!("a{at}: &a{at} [{}]\n", format!("*a{}, ", at - 1).repeat(9));
    folder.refuses(&format!("a0: &a0 x\n{}", (1..12).map(level).collect::<String>()), &["limit"]);
    folder.refuses(
        &format!("a: &a {}\nb: [{}]", "x".repeat(1 << 20), "*a,".repeat(9999)),
        &["limit"],
    );
    folder.refuses("# nothing\n", &["empty"]);
}

/// Plugins that are careless about unknown keys, and about their names.
#[derive(Debug, Serialize, Deserialize)]
struct Lax {}
#[derive(Debug, Serialize, Deserialize)]
struct Unit;
#[derive(Debug, Serialize, Deserialize)]
struct First;
#[derive(Debug, Serialize, Deserialize)]
struct Second;

macro_rules! constant_kernels {
    ($($kernel:ident: $name:literal),*) => {$(
        #[typetag::serde(name = $name)]
        impl Kernel for $kernel {
            fn eval(&self, _: &[f64], _: &[f64]) -> f64 {
                1.0
            }
        }
    )*};
}
constant_kernels!(Lax: "lax", Unit: "unit", First: "twin", Second: "twin");

#[test]
fn plugins_get_the_same_checks_and_are_listed() {
    let folder = Folder::new();
    for name in ["lax", "unit"] {
        let yaml = PLAIN.replace("matern", name);
        folder.refuses(&yaml, &["line 4", "unknown key `length_scale` in `kernel`"]);
        folder.study(&yaml.replace("  length_scale: 0.5\n", ""));
    }
    folder.refuses(&PLAIN.replace("matern", "twin"), &["line 3", "`twin`", "registered twice"]);
    let kernels = registered_types::<dyn Kernel>();
    assert!(["lax", "matern", "twin"].iter().all(|name| kernels.contains(&(*name).to_owned())));
    assert!(registered_types::<dyn PivotedQr>().contains(&"qrcp".to_owned()));
}
