//! The flags of `select` that bring other maps in: its system, its bounds and its overlays.

use std::collections::BTreeMap;
use std::path::Path;

use super::{Select, absolute};
use crate::data::{Input, InputPath, Setting, split_part};
use crate::table::Crs;
use crate::words::quoted;
use crate::{Context, Error, Result};

impl Select {
    /// Each flag that names a file in place of a column then names the overlay of that file.
    pub(super) fn setting(&mut self) -> Result<Setting> {
        let mut overlays = BTreeMap::new();
        let mut add = |name: &str, path: &str| {
            let path = InputPath(absolute(Path::new(path))?.into());
            match overlays.insert(name.to_owned(), path.clone()).filter(|earlier| *earlier != path)
            {
                None => Ok(()),
                Some(earlier) => Err(Error::Input(format!(
                    "{} and {} would both be the column {}; name them with --overlay NAME=FILE",
                    earlier.display(),
                    path.display(),
                    quoted(name)
                ))),
            }
        };
        for overlay in &self.input.overlay {
            let named = overlay.split_once('=').filter(|_| !is_file(overlay));
            let (name, path) = named
                .map_or((column_name(overlay), &**overlay), |(name, path)| (name.to_owned(), path));
            add(&name, path)?;
        }
        let (model, constraints) = (&mut self.model, &mut self.constraints);
        let needed = [&mut model.noise_column, &mut constraints.groups, &mut constraints.cost];
        let mut columns = Vec::from_iter(
            needed.into_iter().flatten().chain(&mut model.covariates).chain(&mut model.categories),
        );
        for column in columns.iter_mut().filter(|column| is_file(column)) {
            let name = column_name(column);
            add(&name, column)?;
            **column = name;
        }
        let within = self.input.within.as_deref().map(absolute).transpose()?;
        Ok(Setting {
            crs: self.input.crs.as_deref().map(Crs::stated).transpose()?,
            within: within.map(|path| InputPath(path.into())),
            overlays,
            skips_missing: self.input.skip_missing,
            required: columns.into_iter().map(|column| column.clone()).collect(),
        })
    }

    /// `--sheet`, if it is meant for `file`: the first of the tables that has sheets or layers.
    pub(super) fn sheet_of(&self, file: &Path, context: &Context) -> Option<String> {
        let sheet = self.input.sheet.clone()?;
        let mut tables =
            [&self.file, &self.model.observations, &self.model.history, &self.constraints.existing]
                .into_iter()
                .flatten();
        let first = tables.clone().next();
        let meant = tables.find(|path| Input::at(path, context).has_sheets()).or(first)?;
        (meant == file).then_some(sheet)
    }
}

/// Whether `text` names a file of maps. One without an extension is more likely a column's namesake.
pub(super) fn is_file(text: &str) -> bool {
    let (file, _) = split_part(Path::new(text));
    file.extension().is_some() && file.is_file()
}

/// The file's name without its extensions, and then any part that is chosen.
fn column_name(path: &str) -> String {
    let (file, part) = split_part(Path::new(path));
    let stem = file.file_prefix().unwrap_or_default().to_string_lossy();
    part.map_or(stem.to_string(), |part| format!("{stem}_{part}"))
}
