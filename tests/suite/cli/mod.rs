//! The binary, end to end.

mod browser;
mod files;
mod gis;
mod history;
mod misreads;
mod models;
mod objectives;
mod predict;
mod release_1;
mod report;
mod run;
mod select;
mod small_commands;
mod study;

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// Three sites so far apart that each is independent of the others, with signal 1 and noise 0.5.
const INDEPENDENT: &str = "
candidates: {type: grid, lower: [0], upper: [2000], points: [3]}
kernel: {type: squared_exponential, length_scale: 1}
noise_std: 0.5
k: 2
";

/// Ids that a browser, a spreadsheet or a careless parser would each take for something else.
const ODD_IDS: [&str; 6] = ["<img src=x>", "=1+1", "007", "-5", "a,\"b\"", "</td>&amp;"];

/// A folder of its own to run commands in.
struct Desk(TempDir);

/// What a command printed.
struct Printed {
    stdout: String,
    stderr: String,
}

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A desk with `pipeline.yaml`.
    fn with(pipeline: &str) -> Self {
        let desk = Self::new();
        desk.write("pipeline.yaml", pipeline);
        desk
    }

    /// A desk with `stations.csv`: one station for each of [`ODD_IDS`], across the date line.
    fn with_stations() -> Self {
        let line = |(row, id): (usize, &&str)| {
            let (id, lon, lat) = (id.replace('"', "\"\""), 176 + 2 * row, 40 + row * row % 5);
            format!("\"{id}\",{lon},-{lat},{}\n", 10 + row * row)
        };
        let lines: String = ODD_IDS.iter().enumerate().map(line).collect();
        let desk = Self::new();
        desk.write("stations.csv", &format!("station,Longitude,Latitude,rain\n{lines}"));
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// One column of a CSV file.
    fn column(&self, name: &str, header: &str) -> Vec<String> {
        let mut reader = csv::Reader::from_path(self.path(name)).unwrap();
        let column = reader.headers().unwrap().iter().position(|name| name == header).unwrap();
        reader.records().map(|record| record.unwrap()[column].to_owned()).collect()
    }

    fn numbers(&self, name: &str, header: &str) -> Vec<f64> {
        self.column(name, header).iter().map(|cell| cell.parse().unwrap()).collect()
    }

    /// The content of each entry of a folder. That of a folder within it is empty.
    fn contents(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let entries = fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap);
        let read = |entry: fs::DirEntry| {
            (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap_or_default())
        };
        entries.map(read).collect()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sensorpick"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    /// Runs a command that must succeed.
    #[track_caller]
    fn run(&self, arguments: &str) -> Printed {
        exited_with(0, self.command(arguments).output().unwrap())
    }

    /// Runs a command that must be refused as bad input, with each of `words` in its message.
    #[track_caller]
    fn refuses(&self, arguments: &str, words: &[&str]) {
        let printed = exited_with(2, self.command(arguments).output().unwrap());
        assert_eq!(printed.stdout, "");
        assert_has(&printed.stderr, words);
    }
}

#[track_caller]
fn exited_with(code: i32, output: Output) -> Printed {
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(code), "{stderr}");
    Printed { stdout, stderr }
}

#[track_caller]
fn assert_has(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "`{word}` is not in:\n{text}");
    }
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let is_close =
        |(found, expected): (&f64, &f64)| (found - expected).abs() < 1e-9 * (1.0 + expected.abs());
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_close),
        "{found:?} is not {expected:?}"
    );
}

/// A file of the real data.
fn real_data(name: &str) -> String {
    let folder = std::env::var("SENSORPICK_DATA").expect("SENSORPICK_DATA names the data's folder");
    std::path::absolute(folder).unwrap().join(name).display().to_string()
}
