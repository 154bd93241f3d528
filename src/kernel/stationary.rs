//! What all kernels of the form σ² ρ(distance / ℓ) share.

use std::fmt;

use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

use super::{Parameter, Role, ensure_count};
use crate::error::ensure_scale;
use crate::points::Stretch;
use crate::{Distance, Error, Points, Result};

/// The distance over which a field varies: one number, or one for each axis.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum LengthScale {
    /// The same in every direction.
    Isotropic(f64),
    /// One for each axis, for Euclidean distance.
    PerAxis(Vec<f64>),
}

impl From<f64> for LengthScale {
    fn from(length: f64) -> Self {
        Self::Isotropic(length)
    }
}

impl From<Vec<f64>> for LengthScale {
    fn from(lengths: Vec<f64>) -> Self {
        Self::PerAxis(lengths)
    }
}

// By hand, because an untagged enum's error names neither the value nor what was expected.
impl<'de> Deserialize<'de> for LengthScale {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NumberOrList;
        impl<'de> Visitor<'de> for NumberOrList {
            type Value = LengthScale;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a `length_scale`: a number, or a list with one for each axis")
            }

            fn visit_f64<E: de::Error>(self, length: f64) -> Result<LengthScale, E> {
                Ok(length.into())
            }

            fn visit_i64<E: de::Error>(self, length: i64) -> Result<LengthScale, E> {
                self.visit_f64(length as f64)
            }

            fn visit_u64<E: de::Error>(self, length: u64) -> Result<LengthScale, E> {
                self.visit_f64(length as f64)
            }

            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<LengthScale, A::Error> {
                Vec::deserialize(de::value::SeqAccessDeserializer::new(list)).map(Into::into)
            }
        }
        deserializer.deserialize_any(NumberOrList)
    }
}

pub(super) fn unit_signal() -> f64 {
    1.0
}

/// A stationary kernel, but for its correlation function.
///
/// That is passed in as `correlate`, which turns squared scaled distances into correlations.
pub(super) struct Stationary<'a> {
    pub(super) signal_std: f64,
    pub(super) length_scale: &'a LengthScale,
    /// In degrees, anticlockwise from the first axis to that of the first length.
    pub(super) angle: Option<f64>,
    pub(super) distance: Distance,
}

impl Stationary<'_> {
    fn stretch(&self) -> Stretch<'_> {
        match (self.length_scale, self.angle) {
            (LengthScale::Isotropic(length), _) => Stretch::Uniform(1.0 / length),
            (LengthScale::PerAxis(lengths), None) => Stretch::LengthScales(lengths),
            (LengthScale::PerAxis(lengths), Some(angle)) => {
                let ((sin, cos), along, across) =
                    (angle.to_radians().sin_cos(), lengths[0], lengths[1]);
                Stretch::Turned([[cos / along, sin / along], [-sin / across, cos / across]])
            }
        }
    }

    fn variance(&self) -> f64 {
        self.signal_std * self.signal_std
    }

    pub(super) fn eval(&self, x: &[f64], y: &[f64], correlate: impl Fn(&mut [f64])) -> f64 {
        let mut value = [self.distance.squared(x, y, self.stretch())];
        correlate(&mut value);
        self.variance() * value[0]
    }

    pub(super) fn block(
        &self,
        (rows, columns): (&Points, &Points),
        out: &mut [f64],
        correlate: impl Fn(&mut [f64]),
    ) {
        /// Entries at a time: few enough for the first-level cache, and enough to fill vectors.
        const RUN: usize = 1024;
        let (stretch, width) = (self.stretch(), RUN.div_ceil(rows.len()));
        for (run, out) in out.chunks_mut(width * rows.len()).enumerate() {
            for (column, out) in (run * width..).zip(out.chunks_exact_mut(rows.len())) {
                self.distance.squared_column(rows, (columns, column), stretch, out);
            }
            correlate(out);
            crate::linalg::simd::scale(out, self.variance());
        }
    }

    pub(super) fn diagonal(&self, points: &Points) -> Vec<f64> {
        vec![self.variance(); points.len()]
    }

    pub(super) fn validate(&self, points: &Points) -> Result<()> {
        self.parameters().iter().try_for_each(|each| ensure_scale(&each.name, each.value))?;
        if let LengthScale::PerAxis(lengths) = self.length_scale {
            let refuse =
                |expected| Error::parameter("length_scale", format!("{lengths:?}"), expected);
            if self.distance.is_geographic() {
                return Err(refuse("one number, in km, with a geographic `distance`".to_owned()));
            }
            if lengths.len() != points.dimensions() {
                let axes = points.dimensions();
                return Err(refuse(format!("one number, or one for each of the {axes} axes")));
            }
        }
        self.angle.map_or(Ok(()), |angle| self.validate_angle(angle))?;
        self.distance.validate(points)
    }

    fn validate_angle(&self, angle: f64) -> Result<()> {
        if !(-360.0..=360.0).contains(&angle) {
            return Err(Error::parameter("angle", angle, "between -360 and 360 degrees"));
        }
        match self.length_scale {
            LengthScale::PerAxis(lengths) if lengths.len() == 2 => Ok(()),
            _ => Err(Error::Input(format!(
                "an `angle`, here {angle}, needs points in a plane and two numbers as `length_scale`: \
                 along that direction, and across it"
            ))),
        }
    }

    pub(super) fn parameters(&self) -> Vec<Parameter> {
        let mut parameters = vec![Parameter::amplitude("signal_std", self.signal_std)];
        match self.length_scale {
            LengthScale::Isotropic(length) => {
                parameters.push(Parameter::length("length_scale", *length));
            }
            LengthScale::PerAxis(lengths) => {
                parameters.extend(lengths.iter().enumerate().map(|(axis, &value)| Parameter {
                    name: format!("length_scale[{axis}]"),
                    value,
                    role: Role::Length(self.angle.is_none().then_some(axis)),
                }));
            }
        }
        parameters
    }

    /// The signal's standard deviation and the length scale that `values` stand for.
    pub(super) fn split(&self, values: &[f64]) -> Result<(f64, LengthScale)> {
        ensure_count(values, self.parameters().len())?;
        Ok(match self.length_scale {
            LengthScale::Isotropic(_) => (values[0], values[1].into()),
            LengthScale::PerAxis(_) => (values[0], values[1..].to_vec().into()),
        })
    }
}
