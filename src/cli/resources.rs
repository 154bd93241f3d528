//! What a command runs within: its threads, its memory limit and its response to Ctrl-C.

use std::io;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use anyhow::{Context as _, Result};
use bytesize::ByteSize;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use super::terminal;
use crate::Context;

/// More would only exhaust the system.
const MOST_THREADS: usize = 1024;
/// As much as a main thread has, since the whole command runs within the pool.
const STACK_BYTES: usize = 8 << 20;

/// False while files are on their way into a folder.
static MAY_EXIT: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));

#[derive(clap::Args)]
#[command(next_help_heading = "Resources")]
pub(super) struct Resources {
    /// Threads to use; results do not depend on it [default: all cores]
    #[arg(long, value_name = "N", value_parser = parse_threads)]
    threads: Option<NonZeroUsize>,

    /// Working memory, such as 4GB or 512MiB [default: 80% of the machine's or the cgroup's]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory_limit: Option<u64>,
}

impl Resources {
    /// Runs `work` within these resources, and then prints its warnings, also if it failed.
    pub(super) fn run<T: Send>(
        &self,
        work: impl FnOnce(&Context) -> Result<T> + Send,
    ) -> Result<T> {
        let mut context = Context::default()
            .with_progress(terminal::progress_handler())
            .with_cancellation(watch_signals().context("cannot watch for Ctrl-C")?);
        context.herald = Some(|message| terminal::tell("note", message));
        if let Some(bytes) = self.memory_limit.or_else(default_memory_limit) {
            context = context.with_memory_limit(bytes);
        }
        let threads = self.threads.map_or(0, NonZeroUsize::get);
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
        let result = pool.context("cannot start the threads")?.install(|| work(&context));
        context.warnings().iter().for_each(|warning| terminal::tell("warning", warning));
        result
    }
}

/// Runs `write`, which Ctrl-C then cancels through its context instead of ending the process.
pub(super) fn shielded<T>(write: impl FnOnce() -> T) -> T {
    MAY_EXIT.store(false, Ordering::SeqCst);
    let result = write();
    MAY_EXIT.store(true, Ordering::SeqCst);
    result
}

/// Makes Ctrl-C and SIGTERM end the process at once, or set the returned flag while files are
/// being written. SIGHUP is left alone, for the sake of `nohup`.
fn watch_signals() -> io::Result<Arc<AtomicBool>> {
    let cancelled = Arc::default();
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, 1, Arc::clone(&MAY_EXIT))?;
        flag::register(signal, Arc::clone(&cancelled))?;
    }
    // Passing the limit on file size is then an error of the write, which is cleaned up after.
    #[cfg(unix)]
    flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
    Ok(cancelled)
}

/// Most of the memory that the machine has, or that this process's cgroup allows.
pub fn default_memory_limit() -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory();
    let own = sysinfo::get_current_pid().ok().and_then(|pid| {
        let nothing = ProcessRefreshKind::nothing().without_tasks();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, nothing);
        system.process(pid)?.cgroup_limits()
    });
    let cgroups = own.into_iter().chain(system.cgroup_limits()).map(|limits| limits.total_memory);
    cgroups
        .chain([system.total_memory()])
        .filter(|&bytes| bytes > 0)
        .min()
        .map(|bytes| bytes / 5 * 4)
}

fn parse_threads(text: &str) -> Result<NonZeroUsize, String> {
    let threads = text.parse().ok().filter(|threads: &NonZeroUsize| threads.get() <= MOST_THREADS);
    threads.ok_or(format!("expected a whole number from 1 to {MOST_THREADS}"))
}

fn parse_size(text: &str) -> Result<u64, &'static str> {
    let bytes = text.parse::<ByteSize>().ok().map(|size| size.as_u64());
    bytes.filter(|&bytes| bytes > 0).ok_or("expected a positive size, such as 4GB or 512MiB")
}
