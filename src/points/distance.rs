//! The four distances, between two points and for a whole block.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::Points;
use super::geodesic::{self, EQUATORIAL_RADIUS_KM, SQUARED_ECCENTRICITY};
use crate::linalg::simd::{angle_from_chords, map_in_place, vectorized};
use crate::{Error, Result};

/// The mean radius of the WGS84 ellipsoid.
pub(crate) const EARTH_RADIUS_KM: f64 = 6371.0088;

/// How far apart two points are. The geographic distances take (latitude, longitude) in degrees
/// and give kilometres.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Distance {
    /// The straight line, in the units of the coordinates.
    #[default]
    Euclidean,
    /// Along the surface of a sphere of radius 6371.0088 km.
    GreatCircle,
    /// Along the surface of the WGS84 ellipsoid. Kernels get it to within a millimetre.
    Wgs84,
    /// Straight through that sphere. Every kernel that is valid in 3-D stays valid with it.
    Chordal,
}

/// Factors that distances are multiplied by: the inverses of a kernel's length scales.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stretch<'a> {
    Uniform(f64),
    /// The length scale of each axis, for Euclidean distance.
    LengthScales(&'a [f64]),
    /// For Euclidean distance in the plane: each row is a direction, over its length scale.
    Turned([[f64; 2]; 2]),
}

impl Stretch<'_> {
    fn along(self, axis: usize) -> f64 {
        match self {
            Self::Uniform(factor) => factor,
            Self::LengthScales(lengths) => 1.0 / lengths[axis],
            Self::Turned(rows) => rows[axis][0].hypot(rows[axis][1]),
        }
    }
}

impl Distance {
    /// Whether points are (latitude, longitude).
    pub fn is_geographic(self) -> bool {
        self != Self::Euclidean
    }

    /// The distance from `x` to `y`.
    ///
    /// ```
    /// let pole_to_equator = sensorpick::Distance::Wgs84.between(&[90.0, 0.0], &[0.0, 25.0]);
    /// assert!((pole_to_equator - 10_001.966).abs() < 1e-3);
    /// ```
    ///
    /// # Panics
    /// If a geographic point has fewer than two coordinates.
    pub fn between(self, x: &[f64], y: &[f64]) -> f64 {
        match self {
            Self::Wgs84 => geodesic::exact(x, y),
            _ => self.squared(x, y, Stretch::Uniform(1.0)).sqrt(),
        }
    }

    /// Checks that this distance is defined on `points`.
    ///
    /// # Errors
    /// If it is geographic and the points are not latitudes and longitudes.
    pub fn validate(self, points: &Points) -> Result<()> {
        if !self.is_geographic() {
            return Ok(());
        }
        if points.dimensions() != 2 {
            return Err(Error::Input(format!(
                "a geographic `distance` needs 2 coordinates, latitude and longitude, but the \
                 points have {}",
                points.dimensions()
            )));
        }
        let checks = [
            ("latitude", 90.0, "are latitude and longitude swapped?"),
            ("longitude", 720.0, "for projected coordinates use `distance: euclidean`"),
        ];
        for (axis, (name, limit, hint)) in checks.into_iter().enumerate().rev() {
            let values = points.axis(axis);
            if let Some(row) = values.iter().position(|value| value.abs() > limit) {
                return Err(Error::Input(format!(
                    "the {name} of row {row} is {}, outside ±{limit} degrees; {hint}",
                    values[row]
                )));
            }
        }
        Ok(())
    }

    /// The square of the stretched distance from `x` to `y`.
    pub(crate) fn squared(self, x: &[f64], y: &[f64], stretch: Stretch<'_>) -> f64 {
        let on_sphere = |point: &[f64]| direction(point[0], point[1]);
        let radius = EARTH_RADIUS_KM * stretch.along(0);
        match self {
            Self::Euclidean => squared_line(x, y, stretch),
            Self::Chordal => squared_line(&on_sphere(x), &on_sphere(y), Stretch::Uniform(radius)),
            Self::GreatCircle => squared_arc(on_sphere(x), on_sphere(y), radius),
            Self::Wgs84 => {
                let ([a, b, c], mut length) = (on_sphere(x), [0.0]);
                let exact = |_| geodesic::exact(x, y);
                geodesic::lengths([&[a], &[b], &[c]], on_sphere(y), &mut length, exact);
                (length[0] * stretch.along(0)).powi(2)
            }
        }
    }

    /// [`Self::squared`] from each of `rows` to the point `column` of `columns`.
    pub(crate) fn squared_column(
        self,
        rows: &Points,
        (columns, column): (&Points, usize),
        stretch: Stretch<'_>,
        out: &mut [f64],
    ) {
        let radius = EARTH_RADIUS_KM * stretch.along(0);
        match self {
            Self::Euclidean => squared_lines(rows, (columns, column), stretch, out),
            Self::Chordal => {
                let target = (columns.directions(), column);
                squared_lines(rows.directions(), target, Stretch::Uniform(radius), out);
            }
            Self::GreatCircle => {
                let ([x, y, z], target) = (rows.direction_axes(), columns.direction(column));
                vectorized!({
                    for (((out, &x), &y), &z) in out.iter_mut().zip(x).zip(y).zip(z) {
                        *out = squared_arc([x, y, z], target, radius);
                    }
                });
            }
            Self::Wgs84 => {
                let exact = |row| geodesic::exact(&rows.point(row), &columns.point(column));
                geodesic::lengths(rows.direction_axes(), columns.direction(column), out, exact);
                let factor = stretch.along(0);
                map_in_place!(out, |length| (length * factor).powi(2));
            }
        }
    }

    /// Cartesian coordinates whose straight-line distances never exceed this distance, and fall
    /// short of it by less than 40%.
    pub(crate) fn embed(self, points: &Points) -> Cow<'_, Points> {
        match self {
            Self::Euclidean => Cow::Borrowed(points),
            Self::GreatCircle | Self::Chordal => Cow::Owned(points.map_geographic(|lat, lon| {
                direction(lat, lon).map(|component| component * EARTH_RADIUS_KM)
            })),
            Self::Wgs84 => Cow::Owned(points.map_geographic(on_ellipsoid)),
        }
    }
}

pub(super) fn direction(latitude: f64, longitude: f64) -> [f64; 3] {
    // One longitude for both conventions, so that 350° and -10° round alike.
    let longitude = longitude - 360.0 * (longitude / 360.0 + 0.5).floor();
    let (sin_lat, cos_lat) = latitude.to_radians().sin_cos();
    let (sin_lon, cos_lon) = longitude.to_radians().sin_cos();
    [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
}

/// Earth-centred coordinates, in km, of a point on the WGS84 ellipsoid.
fn on_ellipsoid(latitude: f64, longitude: f64) -> [f64; 3] {
    let [x, y, z] = direction(latitude, longitude);
    let normal = EQUATORIAL_RADIUS_KM / (1.0 - SQUARED_ECCENTRICITY * z * z).sqrt();
    [normal * x, normal * y, normal * (1.0 - SQUARED_ECCENTRICITY) * z]
}

/// Subtracts before it scales or squares, which keeps it accurate far from the origin.
fn squared_line(x: &[f64], y: &[f64], stretch: Stretch<'_>) -> f64 {
    if let Stretch::Turned(rows) = stretch {
        return squared_turned([x[0] - y[0], x[1] - y[1]], rows);
    }
    let steps = x.iter().zip(y).enumerate().map(|(axis, (x, y))| (x - y) * stretch.along(axis));
    steps.fold(0.0, |sum, step| sum + step * step)
}

fn squared_lines(
    rows: &Points,
    (columns, column): (&Points, usize),
    stretch: Stretch<'_>,
    out: &mut [f64],
) {
    if let Stretch::Turned(turned) = stretch {
        let target = [0, 1].map(|axis| columns.axis(axis)[column]);
        return vectorized!({
            for ((out, x), y) in out.iter_mut().zip(rows.axis(0)).zip(rows.axis(1)) {
                *out = squared_turned([x - target[0], y - target[1]], turned);
            }
        });
    }
    vectorized!({
        out.fill(0.0);
        for axis in 0..rows.dimensions() {
            let (target, factor) = (columns.axis(axis)[column], stretch.along(axis));
            for (sum, x) in out.iter_mut().zip(rows.axis(axis)) {
                let step = (x - target) * factor;
                *sum += step * step;
            }
        }
    });
}

#[inline(always)]
fn squared_turned([x, y]: [f64; 2], [along, across]: [[f64; 2]; 2]) -> f64 {
    (x * along[0] + y * along[1]).powi(2) + (x * across[0] + y * across[1]).powi(2)
}

#[inline(always)]
fn squared_arc(a: [f64; 3], b: [f64; 3], radius: f64) -> f64 {
    let to_point = (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) + (a[2] - b[2]).powi(2);
    let to_antipode = (a[0] + b[0]).powi(2) + (a[1] + b[1]).powi(2) + (a[2] + b[2]).powi(2);
    (radius * angle_from_chords(to_point.sqrt(), to_antipode.sqrt())).powi(2)
}
