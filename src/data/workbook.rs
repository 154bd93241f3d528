//! Tables from Excel and OpenDocument workbooks.
//!
//! A sheet is laid out as freely as a CSV file, so it is turned into text and read as one.

use std::io::Cursor;
use std::path::Path;

use calamine::{Data, Range, Reader, SheetVisible, open_workbook_auto_from_rs};

use super::content::ensure_memory;
use super::delimited::table_of_tabs;
use super::file::guarded;
use super::packed::Archive;
use super::{Contents, Format, InputFile};
use crate::Result;
use crate::words::{listed, quoted};

const NAME: &str = "a workbook";
/// How the name of the first member of such a zip archive starts.
const MEMBERS: [&str; 8] = [
    "[Content_Types]",
    "_rels/",
    "docProps/",
    "xl/",
    "customXml/",
    "mimetype",
    "META-INF/",
    "Configurations2/",
];

#[derive(Debug)]
struct Workbook;

crate::register_format!(Workbook);

impl Format for Workbook {
    fn name(&self) -> &'static str {
        "Excel"
    }

    fn recognises(&self, _: &Path, start: &[u8]) -> bool {
        let member =
            start.get(30..).filter(|_| start.starts_with(b"PK\x03\x04")).unwrap_or_default();
        start.starts_with(b"\xD0\xCF\x11\xE0")
            || MEMBERS.iter().any(|name| member.starts_with(name.as_bytes()))
    }

    fn read(&self, file: &InputFile) -> Result<Contents> {
        let bytes = file.content().bytes(10, file.context)?;
        if bytes.starts_with(b"PK") {
            // The reader believes the sizes in the directory, so they are put to the test first.
            let mut archive = Archive::open(file.content())?;
            ensure_memory(file.path, 3 * archive.claimed, file.context)?;
            archive
                .names
                .clone()
                .iter()
                .try_for_each(|name| archive.member(name, file.context).map(drop))?;
        }
        let mut workbook =
            guarded(file.path, NAME, || open_workbook_auto_from_rs(Cursor::new(bytes)))?;
        let names = workbook.sheet_names();
        let shown = workbook
            .sheets_metadata()
            .iter()
            .filter(|sheet| sheet.visible == SheetVisible::Visible);
        let options = match file.chosen("sheet", &names)? {
            Some(at) => vec![names[at].clone()],
            None => shown.map(|sheet| sheet.name.clone()).collect(),
        };
        // A sheet without any number is likelier to be a title or notes.
        let mut found = None;
        for name in &options {
            let cells = guarded(file.path, NAME, || workbook.worksheet_range(name))?;
            if cells.used_cells().any(|(.., cell)| matches!(cell, Data::Float(_) | Data::Int(_))) {
                found = Some((name, cells));
                break;
            }
            found = found.or((!cells.is_empty()).then_some((name, cells)));
        }
        let (name, cells) = found.ok_or_else(|| file.error("the sheet is empty"))?;
        if options.len() > 1 {
            let others = listed(options.iter().filter(|&other| other != name).map(String::as_str));
            file.warn(format!(
                "read the sheet {}; `sheet` or FILE#SHEET chooses one of {others}",
                quoted(name)
            ));
        }
        Ok(table_of_tabs(text_of(&cells), file)?.into())
    }

    fn has_parts(&self) -> bool {
        true
    }
}

/// The `cells` between tabs, with each row on the line of its number.
fn text_of(cells: &Range<Data>) -> String {
    let mut text = "\n".repeat(cells.start().map_or(0, |(row, _)| row as usize));
    for row in cells.rows() {
        let filled = row.iter().rposition(|cell| *cell != Data::Empty).map_or(0, |last| last + 1);
        text += &Vec::from_iter(row[..filled].iter().map(cell_text)).join("\t");
        text.push('\n');
    }
    text
}

fn cell_text(cell: &Data) -> String {
    match cell {
        Data::DateTime(moment) if moment.is_datetime() => match moment.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year:04}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
        Data::String(text) => {
            let text = text.replace(char::is_control, " ");
            if text.contains('"') { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
        }
        other => other.to_string(),
    }
}
