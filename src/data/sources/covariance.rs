//! Covariances from a file, or from training snapshots.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use ndarray::{Array2, Axis, s};
use serde::{Deserialize, Serialize};

use super::CovarianceSource;
use crate::context::matrix_bytes;
use crate::data::delimited::DelimitedText;
use crate::data::{Format, Input, InputPath, Kind, npy};
use crate::study::Prior;
use crate::table::{Missing, Sites, Table, Texts};
use crate::{Context, Covariance, Error, Result};

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct MatrixFile {
    path: InputPath,
}

#[typetag::serde(name = "file")]
impl CovarianceSource for MatrixFile {
    fn read(
        &self,
        candidates: Option<&Sites>,
        context: &Context,
    ) -> Result<(Prior, Option<Sites>)> {
        read_matrix(&self.path, None, candidates, context)
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Csv {
    path: InputPath,
}

#[typetag::serde(name = "csv")]
impl CovarianceSource for Csv {
    fn read(
        &self,
        candidates: Option<&Sites>,
        context: &Context,
    ) -> Result<(Prior, Option<Sites>)> {
        read_matrix(&self.path, Some(&DelimitedText), candidates, context)
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Npy {
    path: InputPath,
}

#[typetag::serde(name = "npy")]
impl CovarianceSource for Npy {
    fn read(
        &self,
        candidates: Option<&Sites>,
        context: &Context,
    ) -> Result<(Prior, Option<Sites>)> {
        read_matrix(&self.path, Some(&npy::Npy), candidates, context)
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Empirical {
    #[serde(default)]
    shrinkage: f64,
}

#[typetag::serde(name = "empirical")]
impl CovarianceSource for Empirical {
    fn read(&self, _: Option<&Sites>, _: &Context) -> Result<(Prior, Option<Sites>)> {
        Ok((Prior::Empirical { shrinkage: self.shrinkage }, None))
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Learned {}

#[typetag::serde(name = "learned")]
impl CovarianceSource for Learned {
    fn read(&self, _: Option<&Sites>, _: &Context) -> Result<(Prior, Option<Sites>)> {
        Ok((Prior::Learned, None))
    }

    fn is_learned(&self) -> bool {
        true
    }
}

/// Reads the file in the `stated` format, or else in the one that recognises it.
fn read_matrix(
    path: &Path,
    stated: Option<&'static dyn Format>,
    candidates: Option<&Sites>,
    context: &Context,
) -> Result<(Prior, Option<Sites>)> {
    let (mut matrix, mut ids) = match Input::at(path, context).read(stated)?.1 {
        Kind::Table(table) => labelled_matrix(&table)?,
        Kind::Array(matrix) => (matrix, None),
        other => return Err(other.unexpected(path, "a matrix")),
    };
    let listed = candidates.and_then(|sites| sites.ids.as_deref()).filter(|_| matrix.is_square());
    if let Some(order) = ids.as_ref().zip(listed).and_then(|(own, listed)| permutation(own, listed))
    {
        (matrix, ids) = (matrix.select(Axis(0), &order).select(Axis(1), &order), None);
    }
    let (n, columns) = matrix.dim();
    let advice = "a `kernel` needs no matrix";
    context.ensure_memory("checking the covariance", matrix_bytes(n, 2 * columns), advice)?;
    let covariance =
        Covariance::from_matrix(matrix).map_err(|cause| Error::file(path, None, cause))?;
    let mut sites = Sites::without_coordinates(n);
    sites.id_name = ids.as_ref().map(|_| "id".to_owned());
    sites.ids = ids.map(Arc::new);
    Ok((Prior::Matrix(covariance), Some(sites)))
}

/// The numbers of a table, and the names of its rows or columns if it has any.
fn labelled_matrix(table: &Table) -> Result<(Array2<f64>, Option<Texts>)> {
    let rows = table.row_count()?;
    let has_row_names = table.has_index()
        || !table.is_numeric(0)
        || (!table.names().is_empty() && table.width() == rows + 1 && table.is_numeric(rows));
    let mut columns: Vec<usize> = (usize::from(has_row_names)..table.width()).collect();
    // Remarks may follow the numbers.
    while columns.len() > rows && columns.pop_if(|last| !table.is_numeric(*last)).is_some() {}
    if has_row_names {
        let ids = table.texts(0)?;
        let names: Texts = table.names().iter().skip(1).map(String::as_str).collect();
        if let Some(order) = permutation(&names, &ids).filter(|_| columns.len() == names.len()) {
            columns = order.into_iter().map(|at| at + 1).collect();
        }
        return Ok((table.numbers(&columns, Missing::Refuse)?, Some(ids)));
    }
    let matrix = table.numbers(&columns, Missing::Refuse)?;
    // pandas numbers the columns of an array from 0, and no covariance has such a first row.
    let counts = || matrix.row(0).indexed_iter().all(|(at, &value)| value == at as f64);
    if rows == columns.len() + 1 && counts() {
        return Ok((matrix.slice_move(s![1.., ..]), None));
    }
    let names = table.names().get(..columns.len());
    Ok((matrix, names.map(|names| names.iter().map(String::as_str).collect())))
}

/// The position among `labels` of each of `ids`, if they are the same but for their order.
fn permutation(labels: &Texts, ids: &Texts) -> Option<Vec<usize>> {
    let order: Vec<usize> = labels.rows_of(ids.iter()).into_iter().collect::<Option<_>>()?;
    let distinct = order.iter().collect::<HashSet<_>>().len();
    (distinct == order.len() && distinct == labels.len()).then_some(order)
}
