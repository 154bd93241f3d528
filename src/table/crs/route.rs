//! The way from one coordinate system into another, and how far to trust it.

use proj_core::registry::operation_candidates_between;
use proj_core::{
    AreaOfInterest, Coord, CrsDef, GeographicCrsDef, SelectionOptions, SelectionPolicy,
    SkippedOperationReason, Transform,
};

use super::Crs;
use crate::{Context, Error, Result};

/// A shift between datums that is rougher than this many metres gets a warning. A handheld receiver is no better.
const FINE: f64 = 3.0;

/// The registry's best way between two systems at a `typical` position, with a warning if that is rough.
pub(super) fn steps_between(
    from: &Crs,
    to: &Crs,
    typical: Option<(f64, f64)>,
    context: &Context,
) -> Result<Vec<Transform>> {
    let (source, target) = (from.parsed()?, to.parsed()?);
    let angles = typical
        .and_then(|at| Transform::from_crs_defs(source, &angles_of(source)).ok()?.convert(at).ok());
    let through_wgs84 =
        || Some(vec![best(from, &Crs::wgs84(), angles)?, best(&Crs::wgs84(), to, angles)?]);
    let steps = match best(from, to, angles) {
        Some(direct) if accuracy(&direct).is_some() => Some(vec![direct]),
        direct => through_wgs84()
            .filter(|steps| steps.iter().any(|step| accuracy(step).is_some()))
            .or(direct.map(|only| vec![only])),
    };
    let Some(steps) = steps else { return without_shift(from, to, (source, target), context) };
    if let Some(doubt) =
        steps.iter().find_map(|step| doubt_about(step, angles, &format!("between {from} and {to}")))
    {
        context.warn(doubt);
    }
    Ok(steps)
}

/// Near the longitude and latitude `angles`. Shifts of no stated accuracy, some of which are
/// kilometres off, are a last resort.
fn best(from: &Crs, to: &Crs, angles: Option<(f64, f64)>) -> Option<Transform> {
    let select = |options| {
        proj_wkt::transform_from_crs_strings_horizontal_with_selection_options(
            &from.0.respelled,
            &to.0.respelled,
            options,
        )
        .ok()
    };
    let anywhere = SelectionOptions::new().with_wgs84_pivot();
    let local = angles.map(|(x, y)| {
        anywhere.clone().with_area_of_interest(AreaOfInterest::geographic_point(Coord::new(x, y)))
    });
    let first = local.into_iter().chain([anywhere]).find_map(select)?;
    if accuracy(&first).is_some() {
        return Some(first);
    }
    let others =
        operation_candidates_between(from.parsed().ok()?, to.parsed().ok()?).unwrap_or_default();
    let mut rated =
        others.into_iter().filter(|other| other.accuracy.is_some()).filter_map(|other| other.id);
    rated
        .find_map(|id| select(SelectionOptions::new().with_policy(SelectionPolicy::Operation(id))))
        .or(Some(first))
}

/// In metres.
fn accuracy(step: &Transform) -> Option<f64> {
    step.selected_operation().accuracy.map(|accuracy| accuracy.meters)
}

fn doubt_about(step: &Transform, angles: Option<(f64, f64)>, between: &str) -> Option<String> {
    let skipped = &step.selection_diagnostics().skipped_operations;
    let lacks_grid =
        skipped.iter().any(|other| other.reason == SkippedOperationReason::MissingGrid);
    let area = step.selected_operation().area_of_use.as_ref();
    let is_elsewhere =
        area.zip(angles).is_some_and(|(area, (x, y))| !area.contains_point(Coord::new(x, y)));
    let (cause, error) = match accuracy(step) {
        // The registry keeps a shift's stated accuracy even after finding the shift wrong.
        Some(metres) if step.selected_operation().deprecated && metres > 0.0 => (
            format!("shift {between} has been withdrawn from the EPSG registry"),
            "tens or hundreds of metres".to_owned(),
        ),
        Some(metres) if is_elsewhere && metres > 0.0 => {
            (format!("shift {between} is meant for another region"), "tens of metres".to_owned())
        }
        Some(metres) if lacks_grid && metres > 1.0 => {
            (format!("grid {between} is missing"), format!("about {metres} m"))
        }
        None if lacks_grid => (format!("grid {between} is missing"), "several metres".to_owned()),
        Some(metres) if metres > FINE => {
            (format!("shift {between} is rough"), format!("about {metres} m"))
        }
        _ => return None,
    };
    Some(format!("the datum {cause}, so positions may be off by {error}"))
}

/// Takes latitudes and longitudes on one datum as those on the other.
fn without_shift(
    from: &Crs,
    to: &Crs,
    (source, target): (&CrsDef, &CrsDef),
    context: &Context,
) -> Result<Vec<Transform>> {
    let refuse = |why: &dyn std::fmt::Display| {
        Error::Input(format!("positions cannot be brought from {from} into {to}: {why}"))
    };
    if [source, target].into_iter().any(has_other_meridian) {
        return Err(refuse(
            &"only longitudes from Greenwich are supported; reproject the file in a GIS",
        ));
    }
    let steps = [(source, &angles_of(source)), (&angles_of(target), target)]
        .map(|(from, to)| Transform::from_crs_defs(from, to));
    let steps = steps.into_iter().collect::<Result<_, _>>().map_err(|cause| refuse(&cause))?;
    context.warn(format!(
        "the datum shift between {from} and {to} is unknown, or its grid is missing, so positions \
         may be off by some hundreds of metres"
    ));
    Ok(steps)
}

/// The registry names such a system after its meridian, as in "S-JTSK (Ferro)", or gives its datum a code of this range.
fn has_other_meridian(crs: &CrsDef) -> bool {
    let is_named = ["(Ferro)", "(Jakarta)", "St. Stephen", "Gusterberg"]
        .iter()
        .any(|name| crs.name().contains(name));
    is_named || (6801..=6904).contains(&crs.datum().epsg())
}

fn angles_of(crs: &CrsDef) -> CrsDef {
    CrsDef::Geographic(GeographicCrsDef::new(0, crs.datum().clone(), ""))
}
