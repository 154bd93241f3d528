//! Inputs that stand in memory in place of files, as those of Python do.

use std::path::Path;

use bytes::Bytes;
use ndarray::Array2;

use crate::Context;
use crate::table::{Column, Crs, Positions, Table};

/// What a pipeline finds under a path that is no file's.
#[derive(Clone, Debug)]
pub struct Held(pub(super) Form);

#[derive(Clone, Debug)]
pub(super) enum Form {
    Table(Table),
    Array(Array2<f64>),
    File(Bytes),
}

impl Held {
    /// As an NPY file would hold it.
    pub fn array(array: Array2<f64>) -> Self {
        Self(Form::Array(array))
    }

    /// The content of a file of any format.
    pub fn file(bytes: Vec<u8>) -> Self {
        Self(Form::File(bytes.into()))
    }

    /// The first `bare_axes` of the `columns` are coordinates that have no names of their own.
    ///
    /// # Errors
    /// Those of [`Table::new`].
    pub fn table(columns: Vec<Column>, bare_axes: usize) -> crate::Result<Self> {
        let mut table = Table::new(columns)?;
        table.place.bare_axes = bare_axes;
        Ok(Self(Form::Table(table)))
    }

    /// Points at `x` and `y` in the system `crs`, with these `attributes`.
    ///
    /// # Errors
    /// Those of [`Table::new`].
    pub fn points(
        attributes: Vec<Column>,
        [x, y]: [Vec<f64>; 2],
        crs: Option<&str>,
    ) -> crate::Result<Self> {
        let positions = Positions { x: x.into(), y: y.into(), crs: crs.map(Crs::of_file) };
        Table::located(attributes, positions).map(|table| Self(Form::Table(table)))
    }

    pub(super) fn at<'a>(path: &Path, context: &'a Context) -> Option<&'a Form> {
        context.held.get(path)?.downcast_ref::<Self>().map(|held| &held.0)
    }
}
