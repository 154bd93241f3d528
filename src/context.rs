//! What the caller controls while the library works.

use std::any::Any;
use std::collections::HashMap;
use std::fmt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Error, Random, Result};

type ProgressHandler = dyn Fn(Progress<'_>) + Send + Sync;

/// The seed, memory limit, progress handler and cancellation flag of a piece of work, and the
/// warnings that it raised. Clones share the handler, the flag and the warnings.
///
/// Threads come from the current [rayon] pool: call the library inside
/// [`ThreadPool::install`](rayon::ThreadPool::install) to choose another. Results do not depend on
/// the number of threads.
///
/// ```
/// let context = sensorpick::Context::new(7)
///     .with_memory_limit(4_000_000_000)
///     .with_progress(|step| eprintln!("{}: {} of {}", step.task, step.done, step.total));
/// assert_eq!(context.seed(), 7);
/// ```
#[derive(Clone, Default)]
pub struct Context {
    seed: u64,
    memory_limit: Option<u64>,
    progress: Option<Arc<ProgressHandler>>,
    /// Hears at once of what is going to take long.
    pub(crate) herald: Option<fn(&str)>,
    cancelled: Arc<AtomicBool>,
    warnings: Warnings,
    /// Those of the contexts that this one is a [part](Self::for_one_run) of, which hear of each too.
    outer_warnings: Vec<Warnings>,
    /// What has come through each pipe, which can be read only once.
    pub(crate) piped: Arc<Mutex<HashMap<PathBuf, Arc<[u8]>>>>,
    /// Inputs that are in memory, by the paths that a pipeline calls them. Only `data` knows their type.
    pub(crate) held: Arc<HashMap<PathBuf, Box<dyn Any + Send + Sync>>>,
}

type Warnings = Arc<Mutex<Vec<String>>>;

/// How far a task has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// A few words that name the task.
    pub task: &'a str,
    /// The steps taken so far.
    pub done: usize,
    /// The most steps that the task will take.
    pub total: usize,
}

impl Context {
    /// A context with this seed and no memory limit. The default seed is 0.
    pub fn new(seed: u64) -> Self {
        Self { seed, ..Self::default() }
    }

    /// Replaces the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Limits working memory, in bytes. Work that would pass the limit is refused before it starts.
    #[must_use]
    pub fn with_memory_limit(self, bytes: u64) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// Calls `handler` as long tasks advance. It may be called often, and from any thread.
    #[must_use]
    pub fn with_progress(self, handler: impl Fn(Progress<'_>) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(handler)), ..self }
    }

    /// Stops the work with [`Error::Cancelled`] soon after `flag` is set.
    #[must_use]
    pub fn with_cancellation(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancelled: flag, ..self }
    }

    /// The seed of every random choice.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The memory limit in bytes, if there is one.
    pub fn memory_limit(&self) -> Option<u64> {
        self.memory_limit
    }

    /// The random stream for `purpose`. It depends on the seed and that name alone, so no step's
    /// draws change when another step is added before it.
    pub fn random(&self, purpose: &str) -> Random {
        Random::new(self.seed).fork_named(purpose)
    }

    /// Reports progress, and gives the caller a chance to cancel.
    ///
    /// # Errors
    /// [`Error::Cancelled`] once the cancellation flag is set.
    pub fn checkpoint(&self, task: &str, done: usize, total: usize) -> Result<()> {
        if let Some(handler) = &self.progress {
            handler(Progress { task, done, total });
        }
        if self.cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Checks an estimate of `bytes` for `task` against the memory limit, before allocating.
    ///
    /// # Errors
    /// [`Error::Memory`], which ends with `advice`, if the estimate is past the limit.
    pub fn ensure_memory(&self, task: &str, bytes: u64, advice: &str) -> Result<()> {
        match self.memory_limit {
            Some(limit) if bytes > limit => Err(Error::Memory {
                task: task.to_owned(),
                needed: bytes,
                limit,
                advice: advice.to_owned(),
            }),
            _ => Ok(()),
        }
    }

    /// Records a warning for the user. Repeats are dropped.
    pub fn warn(&self, message: impl Into<String>) {
        let message = message.into();
        for warnings in self.outer_warnings.iter().chain([&self.warnings]) {
            let mut warnings = warnings.lock().unwrap_or_else(PoisonError::into_inner);
            if !warnings.contains(&message) {
                warnings.push(message.clone());
            }
        }
    }

    /// The warnings so far, oldest first.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The same context without its progress and its warnings, for trials that may be discarded.
    pub(crate) fn muted(&self) -> Self {
        Self { progress: None, herald: None, ..self.holding_warnings() }
    }

    /// The same context with warnings of its own, which this one does not get.
    pub(crate) fn holding_warnings(&self) -> Self {
        Self { warnings: Arc::default(), outer_warnings: Vec::new(), ..self.clone() }
    }

    /// The same context with no warnings yet, so that a run's results have only the run's own.
    /// This one still gets each of them.
    pub(crate) fn for_one_run(&self) -> Self {
        let mut part = Self { piped: Arc::default(), ..self.clone() };
        part.outer_warnings.push(std::mem::take(&mut part.warnings));
        part
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context")
            .field("seed", &self.seed)
            .field("memory_limit", &self.memory_limit)
            .finish_non_exhaustive()
    }
}

/// The size of a `rows` x `columns` matrix of `f64`, for memory estimates.
pub(crate) fn matrix_bytes(rows: usize, columns: usize) -> u64 {
    (rows as u64).saturating_mul(columns as u64).saturating_mul(8)
}
