//! Coordinate systems, and bringing positions from one into another.

mod dialects;
mod route;

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use proj_core::{AxisOrder, CrsDef};
use rayon::prelude::*;

use crate::words::quoted;
use crate::{Context, Error, Result};

/// The longest definition that is parsed. Those of the EPSG registry are a fifth as long.
const MAX_DEFINITION_BYTES: usize = 20_000;

/// A coordinate reference system. Positions in it are x then y, or longitude then latitude.
#[derive(Clone, Debug)]
pub(crate) struct Crs(Arc<Definition>);

#[derive(Debug)]
struct Definition {
    text: String,
    /// The same in words that the parser knows.
    respelled: String,
    /// Its horizontal part, or why there is none that can be used.
    parsed: Result<CrsDef, String>,
}

impl Crs {
    pub(crate) fn wgs84() -> Self {
        Self::of_file("EPSG:4326")
    }

    /// The one that a user gives: an EPSG code, WKT, PROJJSON or a PROJ string.
    pub(crate) fn stated(text: &str) -> Result<Self> {
        let crs = Self::of_file(text);
        let refuse = |why: &String| {
            let expected = format!("a coordinate system, such as EPSG:32632 ({why})");
            Err(Error::parameter("crs", quoted(text), expected))
        };
        crs.0.parsed.as_ref().map_or_else(refuse, |_| Ok(crs.clone()))
    }

    /// The one that a file states. It need not be understood until positions have to leave it.
    pub(crate) fn of_file(text: &str) -> Self {
        let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\0' || c == '\u{feff}');
        let (respelled, parsed) = match text.len() {
            ..=MAX_DEFINITION_BYTES => dialects::parse(text),
            _ => (
                String::new(),
                Err(format!("its definition is longer than {MAX_DEFINITION_BYTES} bytes")),
            ),
        };
        let horizontal = |whole: CrsDef| {
            whole.horizontal_crs().ok_or_else(|| "it has no horizontal axes".to_owned())
        };
        Self(Arc::new(Definition {
            text: text.to_owned(),
            respelled,
            parsed: parsed.and_then(horizontal),
        }))
    }

    pub(crate) fn is_understood(&self) -> bool {
        self.0.parsed.is_ok()
    }

    pub(crate) fn is_geographic(&self) -> bool {
        self.0.parsed.as_ref().is_ok_and(CrsDef::is_geographic)
    }

    pub(crate) fn epsg(&self) -> Option<u32> {
        self.0.parsed.as_ref().ok().map(CrsDef::epsg).filter(|&code| code != 0)
    }

    pub(crate) fn wkt(&self) -> Option<String> {
        let is_wkt = self.0.text.starts_with(char::is_alphabetic) && self.0.text.ends_with(']');
        let written = || proj_wkt::to_wkt(self.0.parsed.as_ref().ok()?).ok();
        is_wkt.then(|| self.0.text.clone()).or_else(written)
    }

    /// Whether a position means the same in both.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        let east_first = |crs: &Self| {
            crs.0.parsed.clone().ok().map(|parsed| parsed.with_axis_order(AxisOrder::EastNorth))
        };
        self.0.text == other.0.text
            || (self.epsg().is_some() && self.epsg() == other.epsg())
            || east_first(self)
                .zip(east_first(other))
                .is_some_and(|(own, other)| own.semantically_equivalent(&other))
    }

    fn parsed(&self) -> Result<&CrsDef> {
        self.0.parsed.as_ref().map_err(|why| {
            Error::Input(format!(
                "the coordinate system {self} is not supported ({why}); reproject its file in a GIS"
            ))
        })
    }

    fn is_north_first(&self) -> bool {
        self.0.parsed.as_ref().is_ok_and(|crs| crs.axis_order() == Some(AxisOrder::NorthEast))
    }
}

/// Its code, or else its name.
impl fmt::Display for Crs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = &self.0.text;
        let name = text.split('"').nth(1).filter(|_| text.ends_with(']')).unwrap_or(text);
        match self.epsg() {
            Some(code) => write!(f, "EPSG:{code}"),
            None => f.write_str(&quoted(name)),
        }
    }
}

/// Positions on a map. NaN is an unknown one.
#[derive(Clone, Debug)]
pub(crate) struct Positions<'a> {
    pub(crate) x: Cow<'a, [f64]>,
    pub(crate) y: Cow<'a, [f64]>,
    pub(crate) crs: Option<Crs>,
}

impl Positions<'_> {
    pub(crate) fn are_geographic(&self) -> bool {
        self.crs.as_ref().is_some_and(Crs::is_geographic)
    }

    /// The same places in the system `target`, with NaN for those that it does not cover. Where
    /// either system is unknown they are taken to be in it already.
    pub(crate) fn in_system(
        &self,
        target: Option<&Crs>,
        context: &Context,
    ) -> Result<Positions<'_>> {
        let Some((from, to)) = self.crs.as_ref().zip(target).filter(|(from, to)| !from.is_same(to))
        else {
            let crs = target.or(self.crs.as_ref()).cloned();
            return Ok(Positions { x: self.x[..].into(), y: self.y[..].into(), crs });
        };
        let ordered =
            |crs: &Crs, (x, y): (f64, f64)| if crs.is_north_first() { (y, x) } else { (x, y) };
        let given = |row: usize| {
            let x = self.x[row];
            let x = if from.is_geographic() && x.abs() > 180.0 { within_half_turn(x) } else { x };
            ordered(from, (x, self.y[row]))
        };
        let (count, is_known) = (self.x.len(), |(x, y): &(f64, f64)| (x + y).is_finite());
        let typical = (count / 2..count).chain(0..count / 2).map(given).find(is_known);
        let steps = route::steps_between(from, to, typical, context)?;
        let convert = |row: usize| {
            let moved = steps.iter().try_fold(given(row), |at, step| step.convert(at).ok());
            ordered(to, moved.filter(is_known).unwrap_or((f64::NAN, f64::NAN)))
        };
        let (x, y): (Vec<f64>, Vec<f64>) = (0..count).into_par_iter().map(convert).unzip();
        Ok(Positions { x: x.into(), y: y.into(), crs: Some(to.clone()) })
    }
}

/// The same longitude between -180 and 180.
pub(crate) fn within_half_turn(longitude: f64) -> f64 {
    if longitude.abs() > 180.0 {
        longitude - 360.0 * (longitude / 360.0).round()
    } else {
        longitude
    }
}
