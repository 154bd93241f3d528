//! Standard output and standard error: results on one, progress and warnings on the other.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::Progress;
use crate::report::summary::TextTable;

/// Work that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);

/// How often a log, which cannot show a bar, hears of the progress.
const LOG_INTERVAL: Duration = Duration::from_secs(20);

static STARTED: LazyLock<Instant> = LazyLock::new(Instant::now);
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Writes `text` to standard output. A reader that has left, such as `head`, is no failure.
pub(super) fn print(text: &str) -> Result<()> {
    clear_progress();
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

/// Writes a line to standard error, as `kind: message`.
pub(super) fn tell(kind: &str, message: impl Display) {
    clear_progress();
    // There is nowhere left to report a failure to.
    writeln!(io::stderr(), "{kind}: {}", printable(&message.to_string())).ok();
}

/// A handler that draws a progress bar, or writes a line now and then if standard error is no terminal.
pub(super) fn progress_handler() -> impl Fn(Progress<'_>) + Send + Sync {
    let (is_terminal, started) = (io::stderr().is_terminal(), *STARTED);
    let last_logged = Mutex::new(started);
    move |progress| {
        if progress.total == 0 || started.elapsed() < PATIENCE {
            return;
        }
        if !is_terminal {
            if let Some(mut last) =
                last_logged.try_lock().ok().filter(|last| last.elapsed() > LOG_INTERVAL)
            {
                *last = Instant::now();
                let percent = 100.0 * progress.done as f64 / progress.total as f64;
                tell("progress", format!("{}, {percent:.0}%", progress.task));
            }
            return;
        }
        // A worker thread does not wait for another that is already drawing.
        let Ok(mut bar) = BAR.try_lock() else { return };
        let bar = bar.get_or_insert_with(new_bar);
        if bar.message() != progress.task {
            bar.set_message(progress.task.to_owned());
        }
        bar.set_length(progress.total as u64);
        bar.set_position(progress.done as u64);
    }
}

fn new_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{elapsed:>4} {bar:30} {percent:>3}% {wide_msg}");
    let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr_with_hz(10))
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_elapsed(STARTED.elapsed());
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}

fn clear_progress() {
    if let Some(bar) = BAR.lock().unwrap_or_else(PoisonError::into_inner).take() {
        bar.finish_and_clear();
    }
}

/// `table` under its title, in aligned columns.
pub(super) fn aligned(table: &TextTable) -> String {
    let lines = || [&table.headers].into_iter().chain(&table.rows);
    let width = |column: usize| lines().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..table.headers.len()).map(width).collect();
    let mut text = format!("{}\n", table.title);
    for line in lines() {
        for (column, (cell, &width)) in line.iter().zip(&widths).enumerate() {
            let cell = printable(cell);
            text += &if column < table.text_columns {
                format!("  {cell:<width$}")
            } else {
                format!("  {cell:>width$}")
            };
        }
        text.push('\n');
    }
    text
}

/// `text` without the control characters by which a name from a file could steer the terminal.
pub(super) fn printable(text: &str) -> String {
    text.replace(|character: char| character.is_control() && character != '\n', "\u{fffd}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_align_left_and_numbers_right() {
        let line = |cells: [&str; 2]| cells.map(String::from).to_vec();
        let rows = vec![line(["é", "100"]), line(["a\u{1b}[2J", "7"])];
        let table = TextTable {
            title: "T".to_owned(),
            headers: line(["name", "k"]),
            rows,
            text_columns: 1,
        };
        assert_eq!(aligned(&table), "T\n  name     k\n  é      100\n  a\u{fffd}[2J    7\n");
    }
}
