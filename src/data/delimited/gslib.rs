//! The tables of GSLIB and GeoEAS: a title, the number of columns, a line for each name, and rows.

use super::layout::Layout;
use super::number::Cell;

impl Layout {
    /// The layout of `text`, if it has that form.
    pub(super) fn of_gslib(text: &str) -> Option<Self> {
        let mut lines = text.split_inclusive('\n');
        let (title, count) = (lines.next()?, lines.next()?);
        // The size of a grid may follow the count.
        let width: usize =
            count.split_whitespace().next()?.parse().ok().filter(|&width| width > 0)?;
        let names: Vec<&str> = lines.by_ref().take(width).collect();
        let is_name = |line: &&str| {
            line.split_whitespace().next().is_some_and(|word| Cell::parse(word) == Cell::Text)
        };
        if !names.iter().all(is_name) {
            return None;
        }
        let first_row = lines.next()?.split_whitespace();
        let is_full =
            first_row.clone().count() == width && first_row.map(Cell::parse).all(Cell::is_number);
        is_full.then(|| Self {
            separator: b' ',
            start: title.len() + count.len() + names.iter().map(|name| name.len()).sum::<usize>(),
            names: Some(names.iter().map(|name| name.trim().to_owned()).collect()),
            numeric: vec![true; width],
            has_decimal_commas: false,
            doubtful_header: None,
        })
    }
}
