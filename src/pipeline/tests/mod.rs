//! Tests of what a pipeline reads, which the public API does not show.

mod constraints;
#[cfg(all(feature = "excel", feature = "gis", feature = "parquet"))]
mod formats;
mod mangled;
#[cfg(feature = "netcdf")]
mod netcdf;
mod sources;
mod yaml;

use ndarray::{Array2, ArrayView2};
use tempfile::TempDir;

use super::Pipeline;
use crate::study::{Plan, Setup};
use crate::{Context, Result};

/// All that a pipeline needs beside its candidates.
const MODEL: &str = "kernel: {type: matern, length_scale: 1}\nnoise_std: 0.1\nk: 1\n";
const GLOBE: &str =
    "kernel: {type: matern, length_scale: 900, distance: chordal}\nnoise_std: 0.1\nk: 1\n";

/// A folder of input files.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.0.path().join(name), contents).unwrap();
        self
    }

    /// Adds the files of the made-up farm.
    fn with_farm(self) -> Self {
        for folder in ["tests/fixtures/gis", "configs/farm"] {
            for entry in
                std::fs::read_dir(format!("{}/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap()
            {
                let path = entry.unwrap().path();
                path.is_file().then(|| {
                    self.write(
                        path.file_name().unwrap().to_str().unwrap(),
                        std::fs::read(&path).unwrap(),
                    )
                });
            }
        }
        self
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }

    fn load(&self, yaml: impl AsRef<[u8]>) -> Result<Pipeline> {
        Pipeline::from_path(self.write("p.yaml", yaml).0.path().join("p.yaml"))
    }

    fn plan(&self, yaml: impl AsRef<[u8]>) -> Result<Plan> {
        self.load(yaml)?.plan(&Context::default().with_memory_limit(1 << 30))
    }

    #[track_caller]
    fn study(&self, yaml: &str) -> Setup {
        self.plan(yaml).unwrap_or_else(|error| panic!("{error}\n{yaml}")).setup
    }

    #[track_caller]
    fn warnings(&self, yaml: &str) -> String {
        self.plan(yaml).unwrap().context.warnings().join("\n")
    }

    /// Checks that `yaml` is bad input, with each of the `expected` words in its message.
    #[track_caller]
    fn refuses(&self, yaml: &str, expected: &[&str]) {
        let Err(error) = self.plan(yaml) else { panic!("accepted:\n{yaml}") };
        let message = error.to_string();
        assert!(error.is_bad_input(), "{message}");
        assert!(
            expected.iter().all(|words| message.contains(words)),
            "{message}\nlacks {expected:?}"
        );
    }
}

fn points(study: &Setup) -> Array2<f64> {
    study.sites.points.as_ref().unwrap().view().to_owned()
}

fn truth(study: &Setup) -> ArrayView2<'_, f64> {
    study.test.as_ref().unwrap().values.view()
}

/// Equality to single precision, with NaN equal to itself.
#[track_caller]
fn assert_close(found: ArrayView2<f64>, expected: &Array2<f64>) {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-5 || (a.is_nan() && b.is_nan());
    let agree = found.dim() == expected.dim() && found.iter().zip(expected).all(is_close);
    assert!(agree, "{found}\nis not\n{expected}");
}

/// An NPY file, written from the format's specification.
fn npy(
    descriptor: &str,
    fortran_order: bool,
    shape: &str,
    data: impl IntoIterator<Item = u8>,
) -> Vec<u8> {
    let order = if fortran_order { "True" } else { "False" };
    let header =
        format!("{{'descr': '{descriptor}', 'fortran_order': {order}, 'shape': {shape}, }}\n");
    let start = b"\x93NUMPY\x01\x00".iter().copied().chain((header.len() as u16).to_le_bytes());
    start.chain(header.bytes()).chain(data).collect()
}

fn npy_of(shape: &str, values: &[f64]) -> Vec<u8> {
    npy("<f8", false, shape, values.iter().flat_map(|value| value.to_le_bytes()))
}

/// The absolute path of a file of real data.
fn real(name: &str) -> String {
    let folder = std::env::var_os("SENSORPICK_DATA").expect("SENSORPICK_DATA is set");
    std::path::absolute(folder).unwrap().join(name).display().to_string()
}
