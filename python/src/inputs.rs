//! Copying the inputs of a call out of Python.

use std::collections::HashMap;

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sensorpick::Error;
use sensorpick::bindings::{Held, Inputs};
use sensorpick::table::Column;

use crate::job::failure;

/// As _tables.py makes them.
#[derive(FromPyObject)]
pub enum Given<'py> {
    Array(PyReadonlyArray2<'py, f64>),
    File(Bound<'py, PyBytes>),
    Table {
        columns: Vec<(String, Values<'py>)>,
        bare_axes: usize,
        /// The x and the y of its geometry.
        points: Option<PyReadonlyArray2<'py, f64>>,
        crs: Option<String>,
    },
}

#[derive(FromPyObject)]
pub enum Values<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    Texts(Vec<String>),
}

pub fn copied(inputs: HashMap<String, Given<'_>>) -> PyResult<Inputs> {
    let copy = |(name, given): (String, Given)| match given.held() {
        Ok(held) => Ok((name, held)),
        Err(cause) => Err(failure(Error::file(name.as_ref(), None, cause))),
    };
    inputs.into_iter().map(copy).collect()
}

impl Given<'_> {
    fn held(self) -> sensorpick::Result<Held> {
        let column = |(name, values)| match values {
            Values::Numbers(numbers) => Column::numbers(name, numbers.as_array().iter().copied()),
            Values::Texts(texts) => Column::texts(name, texts),
        };
        match self {
            Self::Array(array) => Ok(Held::array(array.as_array().to_owned())),
            Self::File(bytes) => Ok(Held::file(bytes.as_bytes().to_vec())),
            Self::Table { columns, bare_axes, points, crs } => {
                let columns = columns.into_iter().map(column).collect();
                match points {
                    Some(points) => Held::points(
                        columns,
                        [0, 1].map(|axis| points.as_array().column(axis).to_vec()),
                        crs.as_deref(),
                    ),
                    None => Held::table(columns, bare_axes),
                }
            }
        }
    }
}
