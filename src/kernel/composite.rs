//! Sums and products of kernels.

use serde::{Deserialize, Serialize};

use super::{Kernel, Parameter, ensure_count};
use crate::{Distance, Error, Points, Result};

/// Defines a kernel that combines the values of its parts with a binary operator.
macro_rules! composite {
    ($(#[$doc:meta])* $name:ident, $tag:literal, $operator:tt) => {
        $(#[$doc])*
        #[derive(Debug, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            kernels: Parts,
        }

        impl $name {
            /// Combines `kernels`, of which there must be at least one.
            pub fn new(kernels: Vec<Box<dyn Kernel>>) -> Self {
                Self { kernels: Parts(kernels) }
            }
        }

        #[typetag::serde(name = $tag)]
        impl Kernel for $name {
            fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
                let values = self.kernels.0.iter().map(|part| part.eval(x, y));
                values.reduce(|a, b| a $operator b).unwrap_or(0.0)
            }

            fn block(&self, rows: &Points, columns: &Points, out: &mut [f64]) {
                let fill = |part: &dyn Kernel, out: &mut [f64]| part.block(rows, columns, out);
                self.kernels.combine(out, fill, |a, b| a $operator b);
            }

            fn diagonal(&self, points: &Points) -> Vec<f64> {
                let mut out = vec![0.0; points.len()];
                let fill = |part: &dyn Kernel, out: &mut [f64]| {
                    out.iter_mut().zip(part.diagonal(points)).for_each(|(out, x)| *out = x);
                };
                self.kernels.combine(&mut out, fill, |a, b| a $operator b);
                out
            }

            fn validate(&self, points: &Points) -> Result<()> {
                self.kernels.validate(points)
            }

            fn distance(&self) -> Distance {
                self.kernels.distance()
            }

            fn parameters(&self) -> Vec<Parameter> {
                self.kernels.parameters()
            }

            fn with_parameters(&self, values: &[f64]) -> Result<Box<dyn Kernel>> {
                Ok(Box::new(Self::new(self.kernels.with_parameters(values)?)))
            }
        }
    };
}

composite! {
    /// The sum of kernels: a field made of independent parts, such as a trend and local detail.
    Sum, "sum", +
}

composite! {
    /// The product of kernels: two points are correlated only as far as every factor says so.
    Product, "product", *
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(transparent)]
struct Parts(Vec<Box<dyn Kernel>>);

impl Parts {
    fn combine(
        &self,
        out: &mut [f64],
        fill: impl Fn(&dyn Kernel, &mut [f64]),
        operator: impl Fn(f64, f64) -> f64,
    ) {
        let Some((first, rest)) = self.0.split_first() else { return out.fill(0.0) };
        fill(first.as_ref(), out);
        let mut values = vec![0.0; out.len()];
        for part in rest {
            fill(part.as_ref(), &mut values);
            out.iter_mut().zip(&values).for_each(|(out, &value)| *out = operator(*out, value));
        }
    }

    fn validate(&self, points: &Points) -> Result<()> {
        if self.0.is_empty() {
            return Err(Error::parameter("kernels", "[]", "a list of at least one kernel"));
        }
        self.0.iter().try_for_each(|part| part.validate(points))
    }

    /// The first geographic distance among the parts, as the points are then geographic.
    fn distance(&self) -> Distance {
        self.0.iter().map(|part| part.distance()).find(|d| d.is_geographic()).unwrap_or_default()
    }

    fn parameters(&self) -> Vec<Parameter> {
        let of_part = |(index, part): (usize, &dyn Kernel)| {
            let own = part.parameters().into_iter();
            own.map(move |each| Parameter {
                name: format!("kernels[{index}].{}", each.name),
                ..each
            })
        };
        self.0.iter().map(AsRef::as_ref).enumerate().flat_map(of_part).collect()
    }

    fn with_parameters(&self, mut values: &[f64]) -> Result<Vec<Box<dyn Kernel>>> {
        ensure_count(values, self.parameters().len())?;
        let mut parts = Vec::new();
        for part in &self.0 {
            let own;
            (own, values) = values.split_at(part.parameters().len());
            parts.push(if own.is_empty() {
                copy(part.as_ref())?
            } else {
                part.with_parameters(own)?
            });
        }
        Ok(parts)
    }
}

/// Kernels need not be `Clone`, but they are all serialisable.
pub(crate) fn copy(kernel: &dyn Kernel) -> Result<Box<dyn Kernel>> {
    serde_yaml::to_value(kernel).and_then(serde_yaml::from_value).map_err(Error::plugin)
}
