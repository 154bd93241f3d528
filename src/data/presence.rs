//! Which cells of a grid are sites.

use std::path::Path;

use crate::{Context, Error, Result};

/// The cells that have shown a value in some snapshot. In a mask, zero is no value.
pub(super) struct Presence {
    is_present: Vec<bool>,
    is_mask: bool,
    /// Whether a zero, a one and any other number have been seen.
    seen: [bool; 3],
}

impl Presence {
    pub(super) fn new(cells: usize, is_mask: bool) -> Self {
        Self { is_present: vec![false; cells], is_mask, seen: [false; 3] }
    }

    /// Takes note of one snapshot's `values` in the cells from `first` on.
    pub(super) fn see<'a>(&mut self, first: usize, values: impl IntoIterator<Item = &'a f64>) {
        let pairs = self.is_present[first..].iter_mut().zip(values);
        for (is_present, &value) in pairs.filter(|(_, value)| !value.is_nan()) {
            self.seen[usize::from(value != 0.0) + usize::from(value != 0.0 && value != 1.0)] = true;
            *is_present |= !self.is_mask || value != 0.0;
        }
    }

    /// Those cells of the variable with this quoted `name`, with a warning if it seems to be a mask.
    pub(super) fn cells(self, name: &str, path: &Path, context: &Context) -> Result<Vec<usize>> {
        if !self.is_mask && self.seen == [true, true, false] {
            let advice = "its zeros are candidates too, unless you give --mask, or `mask: true`";
            context.warn(format!("{}: {name} holds only 0 and 1; {advice}", path.display()));
        }
        let cells =
            Vec::from_iter((0..self.is_present.len()).filter(|&cell| self.is_present[cell]));
        if cells.is_empty() {
            let what = if self.is_mask { "missing or zero" } else { "missing" };
            return Err(Error::file(path, None, format!("every cell of {name} is {what}")));
        }
        Ok(cells)
    }
}
