//! From constraints and targets that name columns, ids and areas to those of a problem.

use std::collections::BTreeMap;

use super::existing::{Existing, ExistingTable, OffList};
use super::network::latitude_first;
use super::regressors::Placer;
use super::{ErrorLocator, Model, Network, Subset};
use crate::table::{Area, Sites, Table};
use crate::words::quoted;
use crate::{Constraints, Context, Distance, Error, Groups, Noise, Result, Targets};

/// A limit on the number of new sensors in the groups.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quota {
    /// The same for every group.
    Every(usize),
    /// One for each of these groups, and none for the others.
    Named(BTreeMap<String, usize>),
}

/// Constraints as users state them.
#[derive(Clone, Debug, Default)]
pub(crate) struct NamedConstraints {
    pub(crate) existing: Subset,
    pub(crate) existing_table: Option<ExistingTable>,
    pub(crate) excluded: Subset,
    pub(crate) excluded_areas: Vec<Area>,
    pub(crate) min_distance: Option<f64>,
    /// The column of groups, and their least and most.
    pub(crate) groups: Option<(String, Option<Quota>, Option<Quota>)>,
    /// The column of costs, and the budget.
    pub(crate) budget: Option<(String, f64)>,
}

/// The constraints by row, with what the results report of them.
pub(super) struct ResolvedConstraints {
    pub(super) constraints: Constraints,
    pub(super) network: Network,
    pub(super) costs: Option<Vec<f64>>,
    pub(super) off_list: Option<OffList>,
}

impl NamedConstraints {
    /// `noise` is that of the candidates under the `model`.
    pub(super) fn resolve(
        &self,
        placer: Placer,
        (model, noise): (&Model, &Noise),
        locator: &ErrorLocator,
    ) -> Result<ResolvedConstraints> {
        let Placer { sites, context, .. } = placer;
        let at = |key| move |error| locator.locate(&["constraints", key], error);
        let mut network = Network::on_the_earth(sites, context);
        let existing =
            Existing::find(&self.existing, self.existing_table.as_ref(), placer, (model, noise));
        let Existing { rows, off_list, order } = existing.map_err(at("existing"))?;
        let mut constraints = Constraints::new().existing(rows.iter().copied());
        (network.existing_rows, network.existing_order) = (rows, order);
        if let Some(OffList { places, ids, noise }) = off_list.clone() {
            network.existing_points = Some(latitude_first(&places.points, sites));
            network.existing_ids = ids;
            constraints = constraints.existing_at_places(places, noise);
        }
        network.excluded_rows = self.excluded_rows(sites, context).map_err(at("exclude"))?;
        constraints = constraints.exclude(network.excluded_rows.iter().copied());
        if let Some(distance) = self.min_distance {
            constraints = constraints.min_distance(distance);
            // A matrix has no distance of its own, and degrees are no measure of one.
            if !model.prior.has_kernel() && sites.is_geographic() {
                constraints = constraints.measured_in(Distance::GreatCircle);
                context.warn("`min_distance` is taken in great-circle km, as there is no kernel");
            }
        }
        if let Some((column, min, max)) = &self.groups {
            let groups = read_groups(sites, column, min.as_ref(), max.as_ref());
            constraints = constraints.groups(groups.map_err(at("groups"))?);
        }
        let mut costs = None;
        if let Some((column, budget)) = &self.budget {
            let each = sites.table_for("cost").and_then(|table| amounts(table, column));
            constraints =
                constraints.budget(costs.insert(each.map_err(at("cost"))?).clone(), *budget);
        }
        Ok(ResolvedConstraints { constraints, network, costs, off_list })
    }

    fn excluded_rows(&self, sites: &Sites, context: &Context) -> Result<Vec<usize>> {
        let mut rows = self.excluded.rows_among(sites)?;
        for area in &self.excluded_areas {
            rows.extend(area.rows_of(sites, context)?);
        }
        rows.sort_unstable();
        rows.dedup();
        Ok(rows)
    }
}

fn amounts(table: &Table, column: &str) -> Result<Vec<f64>> {
    table.checked_numbers(column, "zero or a positive number", |amount| amount >= 0.0)
}

fn read_groups(
    sites: &Sites,
    column: &str,
    min: Option<&Quota>,
    max: Option<&Quota>,
) -> Result<Groups> {
    if min.is_none() && max.is_none() {
        return Err(Error::Input("`groups` needs `min`, `max` or both".to_owned()));
    }
    let table = sites.table_for("groups")?;
    let labels = table.texts(table.column(column)?)?;
    if let Some(row) = labels.iter().position(str::is_empty) {
        let why = format!("column {} must name a group, but its cell is empty", quoted(column));
        return Err(table.error_in_row(row, why));
    }
    // A program that saved the table may have turned the label 1 into 1.0.
    let spelled = |name: &str| {
        let is_same_number = |label: &&str| name.parse().is_ok_and(|x: f64| label.parse() == Ok(x));
        let exact = labels.iter().find(|&label| label == name);
        exact.or_else(|| labels.iter().find(is_same_number)).unwrap_or(name).to_owned()
    };
    let limit =
        |groups, quota: Option<&Quota>, every: fn(_, _) -> _, one: fn(_, _, _) -> _| match quota {
            None => groups,
            Some(Quota::Every(count)) => every(groups, *count),
            Some(Quota::Named(counts)) => counts
                .iter()
                .fold(groups, |groups, (name, &count)| one(groups, spelled(name), count)),
        };
    let groups = limit(Groups::new(labels.iter()), min, Groups::min, Groups::min_for);
    Ok(limit(groups, max, Groups::max, Groups::max_for))
}

/// Where the map has to be accurate: at the points of a `table`, or else at the sites.
#[derive(Clone, Debug)]
pub(crate) struct TargetColumns {
    pub(crate) table: Option<Table>,
    /// The table's columns of coordinates, unless they have the sites' names.
    pub(crate) coordinates: Option<Vec<String>>,
    pub(crate) weight: Option<String>,
}

impl TargetColumns {
    pub(super) fn resolve(&self, placer: Placer) -> Result<Targets> {
        let (sites, mut targets) = (placer.sites, Targets::default());
        if let Some(table) = &self.table {
            sites.points_for("targets")?;
            let points = sites.locate(table, self.coordinates.as_deref(), placer.context)?;
            targets.places = Some(placer.all(&points, table)?);
        }
        if let Some(column) = &self.weight {
            let table = self.table.as_ref().map_or_else(|| sites.table_for("weight"), Ok)?;
            targets = targets.with_weights(amounts(table, column)?);
        }
        Ok(targets)
    }
}
