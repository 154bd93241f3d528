//! From a [`Trend`] to its terms, at the candidates and anywhere else.
//!
//! The terms are made orthonormal over the candidates, so that nothing depends on their units.

mod covariate;
mod polynomial;

use std::sync::Arc;

use ndarray::{Array1, Array2, s};

use super::{TermResult, Trend};
use crate::context::matrix_bytes;
use crate::covariance::{Places, TrendTerms};
use crate::table::{Sites, Table, nearest_rows};
use crate::words::{listed, quoted};
use crate::{Context, Error, Points, Result, linalg};
use covariate::Covariate;
use polynomial::Polynomial;

const MOST_TERMS: usize = 200;
/// A term is collinear if the earlier ones leave less than this share of its spread, as they do of a
/// copy in other units that was saved with six digits.
const COLLINEAR: f64 = 1e-5;
/// The same as a share of its size, for a spread that is itself near rounding error.
const ROUNDING: f64 = 1e-13;

#[derive(Debug)]
pub(super) struct Regressors {
    covariates: Vec<Covariate>,
    polynomial: Polynomial,
    /// Raw terms, as a row, times this are orthonormal ones.
    orthonormalising: Array2<f64>,
    pub(super) at_candidates: Arc<TrendTerms>,
}

impl Regressors {
    pub(super) fn new(trend: &Trend, sites: &Sites, context: &Context) -> Result<Self> {
        let covariate = |name: &String| {
            let kind = (trend.categories.contains(name), MOST_TERMS);
            Covariate::new(sites.table_for("covariates")?, name, kind, context)
        };
        let covariates: Vec<Covariate> = trend.columns().map(covariate).collect::<Result<_>>()?;
        let polynomial = Polynomial::new(trend.coordinates, sites, MOST_TERMS)?;
        let mut names = vec!["constant".to_owned()];
        names.extend(covariates.iter().flat_map(Covariate::term_names));
        names.extend(polynomial.term_names(&sites.axes));
        let (n, count) = (sites.len(), names.len());
        if count > n.min(MOST_TERMS) {
            return Err(Error::Input(format!(
                "the `trend` has {count} terms, but may have at most {MOST_TERMS}, and no more than \
                 the {n} candidates"
            )));
        }
        context.ensure_memory("the `trend`", matrix_bytes(n, 4 * count), "use fewer terms")?;

        let of_covariates =
            covariates.iter().flat_map(|covariate| covariate.terms(&covariate.values));
        let of_coordinates = sites.points().into_iter().flat_map(|points| polynomial.terms(points));
        let raw = with_constant(n, of_covariates.chain(of_coordinates).collect());
        let orthonormalising = orthonormalising(&raw, &names)?;
        let values = raw.dot(&orthonormalising);
        Ok(Self {
            covariates,
            polynomial,
            orthonormalising,
            at_candidates: Arc::new(TrendTerms { names, values }),
        })
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = &str> {
        self.covariates.iter().map(|covariate| covariate.name.as_str())
    }

    /// The terms at `points`, which are those `rows` of a `table`. A covariate comes from an overlay,
    /// or else from the table, or else from the one among the `sites` that is at the same place.
    fn at(
        &self,
        points: &Points,
        (table, rows): (&Table, &[usize]),
        sites: &Sites,
        context: &Context,
    ) -> Result<Array2<f64>> {
        let (mut columns, mut candidates) = (Vec::new(), None);
        for covariate in &self.covariates {
            let mut values = match sites.sampled(&covariate.name, points, context)? {
                Some(column) => {
                    let sampled = Table::new([column])?.with_origin_of(table);
                    covariate.read(&sampled, 0, &Vec::from_iter(0..rows.len()), context)?
                }
                None => vec![f64::NAN; rows.len()],
            };
            if values.iter().any(|value| value.is_nan())
                && let Some(column) = table.find(&covariate.name)?
            {
                let own = covariate.read(table, column, rows, context)?;
                values
                    .iter_mut()
                    .zip(own)
                    .filter(|(value, _)| value.is_nan())
                    .for_each(|(value, own)| *value = own);
            }
            for (at, value) in values.iter_mut().enumerate().filter(|(_, value)| value.is_nan()) {
                let known = sites.points_for("covariates")?;
                let candidates = candidates.get_or_insert_with(|| {
                    nearest_rows(points, known, sites.longitude_axis(), None)
                });
                let why = || {
                    let (name, point) = (quoted(&covariate.name), points.point(at));
                    format!(
                        "there is no value of the covariate {name}, and no candidate at {point:?} to take it from"
                    )
                };
                *value = covariate.values
                    [candidates[at].ok_or_else(|| table.error_in_row(rows[at], why()))?];
            }
            columns.extend(covariate.terms(&values));
        }
        columns.extend(self.polynomial.terms(points));
        let terms = with_constant(rows.len(), columns).dot(&self.orthonormalising);
        match terms.indexed_iter().find(|(_, term)| term.is_nan() || term.abs() > 1e30) {
            Some(((at, term), _)) => {
                let name = quoted(&self.at_candidates.names[term]);
                Err(table.error_in_row(
                    rows[at],
                    format!("{name} is absurdly far from its values at the candidates"),
                ))
            }
            None => Ok(terms),
        }
    }

    /// The raw terms' coefficients, from those of the orthonormal ones and the `spread` whose
    /// transpose times itself is their covariance.
    pub(super) fn results(
        &self,
        coefficients: &Array1<f64>,
        spread: &Array2<f64>,
    ) -> Vec<TermResult> {
        let to_raw = self.polynomial.uncentring(coefficients.len()).dot(&self.orthonormalising);
        let result = |(name, row): (&String, ndarray::ArrayView1<f64>)| TermResult {
            name: name.clone(),
            coefficient: row.dot(coefficients),
            std: spread.dot(&row).fold(0.0, |norm, &part| f64::hypot(norm, part)),
        };
        self.at_candidates.names.iter().zip(to_raw.rows()).map(result).collect()
    }
}

/// Turns the points of other tables into places, with the terms of any trend at them.
#[derive(Clone, Copy)]
pub(super) struct Placer<'a> {
    pub(super) sites: &'a Sites,
    pub(super) regressors: Option<&'a Regressors>,
    pub(super) context: &'a Context,
}

impl Placer<'_> {
    /// All rows of a `table`, which are at these `points`.
    pub(super) fn all(&self, points: &Points, table: &Table) -> Result<Places> {
        self.rows(points, table, &Vec::from_iter(0..points.len()))
    }

    /// Only these `rows`, so that the others need no covariates.
    pub(super) fn rows(&self, points: &Points, table: &Table, rows: &[usize]) -> Result<Places> {
        let points = points.select(rows);
        if let Some(doubt) = self.sites.doubt_about_units(&points) {
            self.context.warn(table.origin().remark(doubt));
        }
        match self.regressors {
            Some(of) => Ok(Places {
                terms: of.at(&points, (table, rows), self.sites, self.context)?,
                points,
            }),
            None => Ok(points.into()),
        }
    }

    /// The candidates in these `rows`, whose coordinates the setting `key` needs.
    pub(super) fn candidates(&self, rows: &[usize], key: &str) -> Result<Places> {
        let places = Places::from(self.sites.points_for(key)?.select(rows));
        let terms =
            self.regressors.map(|of| of.at_candidates.values.select(ndarray::Axis(0), rows));
        Ok(Places { terms: terms.unwrap_or(places.terms), ..places })
    }
}

fn with_constant(n: usize, columns: Vec<Vec<f64>>) -> Array2<f64> {
    let entry = |(row, term): (usize, usize)| if term == 0 { 1.0 } else { columns[term - 1][row] };
    Array2::from_shape_fn((n, 1 + columns.len()), entry)
}

/// The triangular matrix that makes the `raw` terms orthogonal, with a mean square of 1.
fn orthonormalising(raw: &Array2<f64>, names: &[String]) -> Result<Array2<f64>> {
    let largest =
        raw.map_axis(ndarray::Axis(0), |term| term.fold(1e-150, |most: f64, x| most.max(x.abs())));
    if let Some(term) = largest.iter().position(|&size| size > 1e150) {
        let (name, size) = (quoted(&names[term]), largest[term]);
        return Err(Error::Input(format!(
            "the term {name} must be within ±1e150, but reaches {size:e}"
        )));
    }
    let (_, r) = linalg::thin_qr((raw / &largest).view());
    for term in 1..names.len() {
        let norm_from = |first: usize| r.slice(s![first..=term, term]).pow2().sum().sqrt();
        if r[[term, term]].abs() <= f64::max(COLLINEAR * norm_from(1), ROUNDING * norm_from(0)) {
            return Err(Error::Input(format!(
                "the term {} of the `trend` is collinear with {}: over the candidates it is a \
                 combination of them; leave one out",
                quoted(&names[term]),
                listed(names[..term].iter().map(String::as_str))
            )));
        }
    }
    let scales = r.diag().signum() * (raw.nrows() as f64).sqrt();
    let inverse = linalg::invert_lower(r.t()).reversed_axes();
    Ok(inverse * scales / largest.insert_axis(ndarray::Axis(1)))
}
