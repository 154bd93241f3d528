//! Maps on the cells of a variable, as CF NetCDF.

use std::io::{self, Write};

use netcdf_writer::{DimensionId, NcAttrValue, NcFileBuilder, NcWriteOptions, VariableId};

use super::field::Field;
use super::packing::text_attribute;
use super::source::{Variable, is_numeric};
use crate::table::{GridMap, GridWriter};

type Written<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The variables `mean` and `std` have the input's dimensions, coordinates and grid mapping.
impl GridWriter for Field {
    fn extension(&self) -> &'static str {
        "nc"
    }

    fn cell_count(&self) -> usize {
        self.cell_count()
    }

    fn write(&self, maps: &[GridMap], file: &mut dyn Write) -> io::Result<()> {
        let built = self.build(maps).map_err(io::Error::other)?;
        built.write(file, NcWriteOptions::offset64()).map(drop).map_err(io::Error::other)
    }
}

impl Field {
    fn build(&self, maps: &[GridMap]) -> Written<NcFileBuilder> {
        let mut file = NcFileBuilder::new();
        file.add_attribute("Conventions", NcAttrValue::Chars("CF-1.8".to_owned()))?;
        let space =
            self.space.iter().map(|dimension| file.add_dimension(&dimension.name, dimension.size));
        let space = space.collect::<Result<Vec<_>, _>>()?;
        let auxiliary = self.add_coordinates(&mut file, &space)?;
        let mapping = self.add_grid_mapping(&mut file)?;
        let dimensions = Vec::from_iter(add_labels(&mut file, maps)?.into_iter().chain(space));
        for (name, meaning) in [("mean", "posterior mean"), ("std", "posterior standard deviation")]
        {
            let id = file.add_variable::<f64>(name, &dimensions)?;
            file.add_variable_attribute(id, "_FillValue", NcAttrValue::Doubles(vec![f64::NAN]))?;
            describe(
                &mut file,
                id,
                &[("long_name", meaning), ("coordinates", &auxiliary), ("grid_mapping", mapping)],
            )?;
            let values =
                maps.iter().flat_map(|map| if name == "mean" { &map.mean } else { &map.std });
            file.write_variable(id, &Vec::from_iter(values.copied()))?;
        }
        Ok(file)
    }

    /// Adds its axes and its dimensions' own variables, and gives the names of those that are not both.
    fn add_coordinates(&self, file: &mut NcFileBuilder, space: &[DimensionId]) -> Written<String> {
        let is_own = |it: &&Variable| {
            it.is_coordinate_variable() && is_numeric(it) && self.space.contains(&it.dimensions[0])
        };
        let own = self
            .source
            .nearest_first(&self.variable)
            .into_iter()
            .filter(is_own)
            .map(|variable| ("", variable));
        let (mut names, mut auxiliary) = (Vec::new(), Vec::new());
        for (axis, variable) in
            self.coordinates.iter().map(|(axis, variable)| (*axis, variable)).chain(own)
        {
            if names.contains(&&variable.name) {
                continue;
            }
            names.push(&variable.name);
            auxiliary
                .extend((!variable.is_coordinate_variable()).then_some(variable.name.as_str()));
            let dimensions = self
                .space
                .iter()
                .zip(space)
                .filter(|(dimension, _)| variable.dimensions.contains(dimension));
            let id = file.add_variable::<f64>(
                &variable.name,
                &Vec::from_iter(dimensions.map(|(_, &id)| id)),
            )?;
            let kept =
                ["units", "standard_name", "axis"].map(|name| text_attribute(variable, name));
            let [units, standard_name, cf_axis] = match axis {
                "lat" => ["degrees_north", "latitude", &kept[2]],
                "lon" => ["degrees_east", "longitude", &kept[2]],
                // GDAL takes no others as the axes of a map.
                "x" if kept[1].is_empty() => [&kept[0], "projection_x_coordinate", "X"],
                "y" if kept[1].is_empty() => [&kept[0], "projection_y_coordinate", "Y"],
                _ => kept.each_ref().map(String::as_str),
            };
            describe(
                file,
                id,
                &[("units", units), ("standard_name", standard_name), ("axis", cf_axis)],
            )?;
            file.write_variable(id, &Vec::from_iter(self.over_space(variable)?))?;
        }
        Ok(auxiliary.join(" "))
    }

    /// Gives its name, which is empty if there is none.
    fn add_grid_mapping(&self, file: &mut NcFileBuilder) -> Written<&str> {
        let Some(mapping) = self.grid_mapping() else { return Ok("") };
        let id = file.add_variable::<i32>(&mapping.name, &[])?;
        for attribute in
            mapping.attributes.iter().filter(|attribute| !attribute.name.starts_with('_'))
        {
            // The classic format has fewer types.
            let text = attribute.value.as_string().map(NcAttrValue::Chars);
            if let Some(value) =
                text.or_else(|| attribute.value.as_f64_vec().map(NcAttrValue::Doubles))
            {
                file.add_variable_attribute(id, &attribute.name, value)?;
            }
        }
        file.write_variable(id, &[0])?;
        Ok(&mapping.name)
    }
}

/// The dimension of the snapshots, with their labels, if there are several.
fn add_labels(file: &mut NcFileBuilder, maps: &[GridMap]) -> Written<Option<DimensionId>> {
    if maps.len() == 1 {
        return Ok(None);
    }
    let labels = Vec::from_iter(maps.iter().map(|map| map.label));
    let longest = labels.iter().map(|label| label.len()).fold(1, usize::max);
    let snapshot = file.add_dimension("snapshot", maps.len() as u64)?;
    let letters = file.add_dimension("label_length", longest as u64)?;
    let id = file.add_char_variable("snapshot", &[snapshot, letters])?;
    describe(file, id, &[("_Encoding", "utf-8")])?;
    file.write_char_variable_strings(id, &labels)?;
    Ok(Some(snapshot))
}

/// Adds those `attributes` that are not empty.
fn describe(file: &mut NcFileBuilder, id: VariableId, attributes: &[(&str, &str)]) -> Written<()> {
    for &(name, text) in attributes.iter().filter(|(_, text)| !text.is_empty()) {
        file.add_variable_attribute(id, name, NcAttrValue::Chars(text.to_owned()))?;
    }
    Ok(())
}
