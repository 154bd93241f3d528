//! From a pipeline's `noise_std`, `constraints` and `targets` to those of a problem.

use std::collections::HashSet;
use std::path::Path;

use super::existing::{Existing, OffList};
use super::keys::{Column, ExcludeKeys, GroupKeys, Quota, TargetKeys};
use super::outcome::latitude_first;
use super::yaml::Either;
use super::{Pipeline, Sites};
use crate::data::names::{Coordinate, quoted, suggestion};
use crate::data::{Area, Candidates, Table};
use crate::{Constraints, Context, Distance, Error, Groups, Noise, Points, Result, Targets};

/// The constraints, with what the results report of them.
pub(super) struct Deployment {
    pub(super) constraints: Constraints,
    pub(super) sites: Sites,
    pub(super) costs: Option<Vec<f64>>,
}

impl Deployment {
    pub(super) fn read(
        pipeline: &Pipeline,
        candidates: &Candidates,
        noise: &Noise,
        context: &Context,
    ) -> Result<Self> {
        let keys = &pipeline.keys.constraints;
        let at = |key| move |error| pipeline.locate(&["constraints", key], error);
        let (mut constraints, mut sites) = (Constraints::new(), Sites::of(candidates));
        if let Some(existing) = &keys.existing {
            let existing = Existing::read(existing, &pipeline.keys, candidates, noise, context);
            let Existing { rows, off_list } = existing.map_err(at("existing"))?;
            constraints = constraints.existing(rows.iter().copied());
            sites.existing_rows = rows;
            if let Some(OffList { points, ids, noise }) = off_list {
                sites.existing_points = Some(latitude_first(&points, candidates));
                sites.existing_ids = ids;
                constraints = constraints.existing_at(points, noise);
            }
        }
        if let Some(exclude) = &keys.exclude {
            sites.excluded_rows =
                excluded_rows(exclude, candidates, context).map_err(at("exclude"))?;
            constraints = constraints.exclude(sites.excluded_rows.iter().copied());
        }
        if let Some(distance) = keys.min_distance {
            constraints = constraints.min_distance(distance);
            // A matrix has no distance of its own, and degrees are no measure of one.
            if pipeline.keys.kernel.is_none() && candidates.is_geographic() {
                constraints = constraints.measured_in(Distance::GreatCircle);
                context.warn("`min_distance` is taken in great-circle km, as there is no kernel");
            }
        }
        if let Some(groups) = &keys.groups {
            constraints =
                constraints.groups(read_groups(groups, candidates).map_err(at("groups"))?);
        }
        let mut costs = None;
        if let Some(cost) = &keys.cost {
            let table = candidates.table_for("cost").map_err(at("cost"))?;
            let each = costs.insert(amounts(table, &cost.column)?);
            constraints = constraints.budget(each.clone(), cost.budget);
        }
        Ok(Self { constraints, sites, costs })
    }
}

/// The noise that `keys` state, or name a column of `table` for.
pub(super) fn read_noise<'a>(
    keys: &Either<f64, Column>,
    table: impl FnOnce() -> Result<&'a Table>,
) -> Result<Noise> {
    match keys {
        Either::Plain(std) => Ok((*std).into()),
        Either::Mapping(Column { column }) => {
            let expected = "a positive standard deviation";
            Ok(table()?.checked_numbers(column, expected, |std| std > 0.0)?.into())
        }
    }
}

fn amounts(table: &Table, column: &str) -> Result<Vec<f64>> {
    table.checked_numbers(column, "zero or a positive number", |amount| amount >= 0.0)
}

/// The distinct candidates that are among `rows`, have one of `ids`, or are flagged in `column`.
pub(super) fn listed_rows(
    rows: &[usize],
    ids: &[String],
    column: &Option<String>,
    candidates: &Candidates,
) -> Result<Vec<usize>> {
    if let Some(row) = rows.iter().find(|&&row| row >= candidates.len) {
        let expected = format!("below the number of candidates, {}", candidates.len);
        return Err(Error::parameter("rows", row, expected));
    }
    let mut rows = rows.to_vec();
    if !ids.is_empty() {
        for (id, row) in ids.iter().zip(candidates.rows_of_ids(ids.iter().map(|id| id.trim()))?) {
            rows.push(row.ok_or_else(|| unknown_id(id, candidates))?);
        }
    }
    if let Some(column) = column {
        let table = candidates.table_for("column")?;
        rows.extend(table.flagged_rows(table.column(column)?)?);
    }
    let mut seen = HashSet::new();
    rows.retain(|&row| seen.insert(row));
    Ok(rows)
}

fn unknown_id(id: &str, candidates: &Candidates) -> Error {
    let known = candidates.ids.iter().flat_map(|ids| ids.iter()).take(100_000);
    let (nearest, id) = (suggestion(id, known), quoted(id));
    Error::Input(format!("no candidate has the id {id}: {nearest}Ids are compared as text"))
}

/// A table of points in the candidates' space.
pub(super) fn read_points(
    path: &Path,
    columns: Option<&[String]>,
    candidates: &Candidates,
    context: &Context,
) -> Result<(Table, Points)> {
    candidates.points_for("path")?;
    let expected: Vec<&str> = columns.unwrap_or(&candidates.axes).iter().map(|c| &**c).collect();
    let table = Table::open(path, &expected, context)?;
    let points =
        candidates.points_in(&table, &candidates.coordinate_columns_in(&table, columns)?)?;
    Ok((table, points))
}

fn excluded_rows(
    keys: &ExcludeKeys,
    candidates: &Candidates,
    context: &Context,
) -> Result<Vec<usize>> {
    let mut rows = listed_rows(&keys.rows, &keys.ids, &keys.column, candidates)?;
    if let Some(path) = &keys.polygon {
        rows.extend(rows_in_area(path, candidates, context)?);
    }
    rows.sort_unstable();
    rows.dedup();
    Ok(rows)
}

fn rows_in_area(path: &Path, candidates: &Candidates, context: &Context) -> Result<Vec<usize>> {
    let points = candidates.points_for("polygon")?;
    if points.dimensions() < 2 {
        return Err(Error::Input("`polygon` needs candidates in 2 dimensions, not 1".to_owned()));
    }
    let [y, x] = [1, 0].map(|axis| Coordinate::Cartesian(axis).among(&candidates.axes));
    let [y, x] = candidates.lat_lon.or(y.zip(x).map(Into::into)).unwrap_or([1, 0]);
    let (area, is_geographic) = (Area::read(path, context)?, candidates.lat_lon.is_some());
    let rows = area.rows_inside(points.axis(x), points.axis(y), is_geographic);
    let path = path.display();
    if is_geographic && area.has_long_edge() {
        context.warn(format!(
            "{path}: an edge spans over 180° of longitude, and was not taken the short way round; \
             to cross the date line, go on past 180 or cut the polygon there"
        ));
    }
    if rows.is_empty() {
        let [x, y] = [x, y].map(|axis| &candidates.axes[axis]);
        context.warn(format!("{path}: no candidate lies in its polygons, read as [{x}, {y}]"));
    }
    Ok(rows)
}

fn read_groups(keys: &GroupKeys, candidates: &Candidates) -> Result<Groups> {
    if keys.min.is_none() && keys.max.is_none() {
        return Err(Error::Input("`groups` needs `min`, `max` or both".to_owned()));
    }
    let table = candidates.table_for("groups")?;
    let labels = table.texts(table.column(&keys.column)?)?;
    if let Some(row) = labels.iter().position(str::is_empty) {
        let why =
            format!("column {} must name a group, but its cell is empty", quoted(&keys.column));
        return Err(table.error_in_row(row, why));
    }
    // A program that saved the table may have turned the label 1 into 1.0.
    let spelled = |name: &str| {
        let is_same_number = |label: &&str| name.parse().is_ok_and(|x: f64| label.parse() == Ok(x));
        let exact = labels.iter().find(|&label| label == name);
        exact.or_else(|| labels.iter().find(is_same_number)).unwrap_or(name).to_owned()
    };
    let limit =
        |groups, quota: &Option<Quota>, every: fn(_, _) -> _, one: fn(_, _, _) -> _| match quota {
            None => groups,
            Some(Either::Plain(count)) => every(groups, *count),
            Some(Either::Mapping(counts)) => counts
                .iter()
                .fold(groups, |groups, (name, &count)| one(groups, spelled(name), count)),
        };
    let groups = limit(Groups::new(labels.iter()), &keys.min, Groups::min, Groups::min_for);
    Ok(limit(groups, &keys.max, Groups::max, Groups::max_for))
}

pub(super) fn read_targets(
    keys: &TargetKeys,
    candidates: &Candidates,
    context: &Context,
) -> Result<Targets> {
    match (&keys.path, &keys.weight) {
        (Some(path), weight) => {
            let (table, points) = read_points(path, keys.columns.as_deref(), candidates, context)?;
            match weight {
                Some(column) => Ok(Targets::at(points).with_weights(amounts(&table, column)?)),
                None => Ok(Targets::at(points)),
            }
        }
        (None, Some(column)) if keys.columns.is_none() => {
            Ok(Targets::default().with_weights(amounts(candidates.table_for("weight")?, column)?))
        }
        (None, _) => Err(Error::Input("`targets` needs a `path`, or a `weight` alone".to_owned())),
    }
}
