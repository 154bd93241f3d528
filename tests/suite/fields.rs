//! Simulated fields, whose covariance is written out here and not taken from the library.

use sensorpick::Random;
use sensorpick::ndarray::{Array1, Array2};
use sensorpick::table::{Column, Sites, Table};

/// A Matérn 3/2 field of unit variance in the unit square.
#[derive(Clone, Copy)]
pub struct Field {
    pub lengths: [f64; 2],
    pub degrees: f64,
}

impl Field {
    pub fn isotropic(length: f64) -> Self {
        Self { lengths: [length; 2], degrees: 0.0 }
    }

    /// An offset in the field's own axes and lengths.
    fn scaled(self, [x, y]: [f64; 2]) -> [f64; 2] {
        let (sin, cos) = self.degrees.to_radians().sin_cos();
        [(x * cos + y * sin) / self.lengths[0], (y * cos - x * sin) / self.lengths[1]]
    }

    pub fn covariance(self, points: &[[f64; 2]]) -> Array2<f64> {
        Array2::from_shape_fn((points.len(), points.len()), |(i, j)| {
            let [x, y] = self.scaled([0, 1].map(|axis| points[i][axis] - points[j][axis]));
            let z = 3f64.sqrt() * x.hypot(y);
            (1.0 + z) * (-z).exp()
        })
    }

    /// A sum of waves from its spectrum, which is Student's t with 3 degrees of freedom, and noise.
    pub fn draw(self, points: &[[f64; 2]], noise_std: f64, random: &mut Random) -> Array1<f64> {
        const WAVES: usize = 1000;
        let mut values = Array1::from_shape_simple_fn(points.len(), || noise_std * random.normal());
        let scaled = Vec::from_iter(points.iter().map(|&point| self.scaled(point)));
        for _ in 0..WAVES {
            let spread = ((0..3).map(|_| random.normal().powi(2)).sum::<f64>() / 3.0).sqrt();
            let [u, v] = [(); 2].map(|()| random.normal() / spread);
            let phase = std::f64::consts::TAU * random.uniform();
            for (value, [x, y]) in values.iter_mut().zip(&scaled) {
                *value += (2.0 / WAVES as f64).sqrt() * (u * x + v * y + phase).cos();
            }
        }
        values
    }
}

pub fn scatter(n: usize, random: &mut Random) -> Vec<[f64; 2]> {
    (0..n).map(|_| [random.uniform(), random.uniform()]).collect()
}

/// The `points` as `x` and `y`, and `others`.
pub fn table(points: &[[f64; 2]], others: impl IntoIterator<Item = Column>) -> Table {
    let axis =
        |axis: usize| Column::numbers(["x", "y"][axis], points.iter().map(|point| point[axis]));
    Table::new([axis(0), axis(1)].into_iter().chain(others)).unwrap()
}

pub fn sites(table: &Table) -> Sites {
    Sites::from_table(table.clone(), &["x", "y"], None).unwrap()
}

#[track_caller]
pub fn assert_near<'a>(
    found: impl IntoIterator<Item = &'a f64>,
    expected: impl IntoIterator<Item = &'a f64>,
    tolerance: f64,
) {
    let (found, expected) = (Vec::from_iter(found), Vec::from_iter(expected));
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.into_iter().zip(expected) {
        assert!(
            (found - expected).abs() <= tolerance * (1.0 + expected.abs()),
            "{found} is not {expected}"
        );
    }
}

#[track_caller]
pub fn assert_refused<T>(result: sensorpick::Result<T>, words: &[&str]) {
    let error = result.err().expect("it should be refused");
    assert!(
        error.is_bad_input() && words.iter().all(|word| error.to_string().contains(word)),
        "{error}"
    );
}
