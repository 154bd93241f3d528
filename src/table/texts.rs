//! Columns of text, such as ids, and their safe form in a spreadsheet.

use std::borrow::Cow;
use std::collections::HashMap;

/// Many short strings in one allocation.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Texts {
    joined: String,
    ends: Vec<usize>,
}

impl Texts {
    pub(crate) fn push(&mut self, text: &str) {
        self.joined.push_str(text);
        self.ends.push(self.joined.len());
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    /// The memory that they take.
    pub(crate) fn bytes(&self) -> u64 {
        (self.joined.len() + size_of_val(&self.ends[..])) as u64
    }

    pub(crate) fn get(&self, row: usize) -> &str {
        let start = row.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        &self.joined[start..self.ends[row]]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|row| self.get(row))
    }

    /// The first row of each of the `wanted` ids. One that [`neutralise`] has changed matches too,
    /// unless another row holds exactly that text.
    pub(crate) fn rows_of<'a>(
        &self,
        wanted: impl IntoIterator<Item = &'a str>,
    ) -> Vec<Option<usize>> {
        let wanted: Vec<&str> = wanted.into_iter().collect();
        let spellings = wanted.iter().flat_map(|&id| [id, restore(id)]);
        let mut rows: HashMap<&str, Option<usize>> = spellings.map(|id| (id, None)).collect();
        for (row, id) in self.iter().enumerate() {
            if let Some(found) = rows.get_mut(id) {
                found.get_or_insert(row);
            }
        }
        wanted.iter().map(|&id| rows[id].or(rows[restore(id)])).collect()
    }
}

impl<'a> FromIterator<&'a str> for Texts {
    fn from_iter<I: IntoIterator<Item = &'a str>>(texts: I) -> Self {
        let mut all = Self::default();
        texts.into_iter().for_each(|text| all.push(text));
        all
    }
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula.
pub(crate) fn neutralise(text: &str) -> Cow<'_, str> {
    if is_formula(text) { format!("'{text}").into() } else { text.into() }
}

/// Undoes [`neutralise`].
fn restore(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(text)
}

fn is_formula(text: &str) -> bool {
    let is_negative_number = text.starts_with('-') && text.parse().is_ok_and(f64::is_finite);
    let has_operator = text.trim_start().starts_with(['=', '+', '-', '@']);
    text.starts_with(['\t', '\r']) || (has_operator && !is_negative_number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neutralised_ids_still_match() {
        let ids: Texts = ["007", "=1+1", "@home", "'-x", "-x"].into_iter().collect();
        assert_eq!(neutralise("=1+1"), "'=1+1");
        assert_eq!(neutralise("007"), "007");
        assert_eq!([neutralise("-1.5"), neutralise("-1+5")], ["-1.5", "'-1+5"]);
        let rows = ids.rows_of(["'=1+1", "@home", "'-x", "-x", "7", "'007"]);
        assert_eq!(rows, [Some(1), Some(2), Some(3), Some(4), None, None]);
    }
}
