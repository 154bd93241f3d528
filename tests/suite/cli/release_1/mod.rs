//! What release 1's binary promised. See `crate::release_1`.

mod commands;
mod outputs;
mod select;
mod stored;

use std::fs;
use std::path::Path;

use super::Desk;

/// A desk with a copy of each file in a folder of `tests/fixtures`.
fn desk_with_fixture(name: &str) -> Desk {
    let (desk, root) = (Desk::new(), Path::new(env!("CARGO_MANIFEST_DIR")));
    for entry in fs::read_dir(root.join("tests/fixtures").join(name)).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), desk.path(".").join(entry.file_name())).unwrap();
    }
    desk
}

/// A CSV file's lines start with these cells, so that later releases may add columns at the end.
#[track_caller]
fn assert_lines_start(desk: &Desk, name: &str, starts: &[&str]) {
    let text = desk.read(name);
    assert!(text.lines().count() >= starts.len(), "{text}");
    for (line, start) in text.lines().zip(starts) {
        assert!(format!("{line},").starts_with(&format!("{start},")), "{line} is not {start}");
    }
}
