//! Kernels that are Python functions, and the defaults of those that are not.

use numpy::{PyReadonlyArray1, PyReadonlyArray2, ToPyArray};
use pyo3::prelude::*;
use sensorpick::{Error, Kernel, Points, ndarray::Axis, ndarray::aview1};
use serde::{Deserialize, Serialize};

use crate::job::{failure, with_function};

/// One of its job's functions, as _functions.py wraps them. After an exception it is zero.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Function {
    index: usize,
}

#[typetag::serde(name = "python")]
impl Kernel for Function {
    fn eval(&self, x: &[f64], y: &[f64]) -> f64 {
        let mut out = [0.0];
        if let [Ok(x), Ok(y)] = [x, y].map(|point| Points::new(aview1(point).insert_axis(Axis(0))))
        {
            self.block(&x, &y, &mut out);
        }
        out[0]
    }

    fn block(&self, rows: &Points, columns: &Points, out: &mut [f64]) {
        out.fill(0.0);
        with_function(self.index, |function| {
            let blocks =
                (rows.view().to_pyarray(function.py()), columns.view().to_pyarray(function.py()));
            let block: PyReadonlyArray2<f64> = function.call_method1("block", blocks)?.extract()?;
            out.iter_mut().zip(block.as_array().t()).for_each(|(out, &entry)| *out = entry);
            Ok(())
        });
    }

    fn diagonal(&self, points: &Points) -> Vec<f64> {
        let mut out = vec![0.0; points.len()];
        with_function(self.index, |function| {
            let block = (points.view().to_pyarray(function.py()),);
            let variances: PyReadonlyArray1<f64> =
                function.call_method1("diagonal", block)?.extract()?;
            out.iter_mut().zip(variances.as_array()).for_each(|(out, &entry)| *out = entry);
            Ok(())
        });
        out
    }
}

/// The keys of a `kernel`, with its defaults filled in.
#[pyfunction]
pub fn with_defaults(kernel: &str) -> PyResult<String> {
    let parsed = serde_json::from_str(kernel).and_then(serde_json::from_value::<Box<dyn Kernel>>);
    parsed
        .and_then(|kernel| serde_json::to_string(&kernel))
        .map_err(|cause| failure(Error::Input(format!("kernel: {cause}"))))
}
