//! Running work on threads of its own, while the caller's watches for Ctrl-C and shows progress.
//!
//! No thread outlives its work, so a process may fork between calls.

use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use sensorpick::bindings::default_memory_limit;
use sensorpick::rayon::ThreadPoolBuilder;
use sensorpick::{Context, Error};

/// How often the caller's thread wakes.
const TICK: Duration = Duration::from_millis(50);
/// How long cancelled work is waited for. After that it winds down in the background.
const GRACE: Duration = Duration::from_millis(400);
/// As much as a main thread has, since all work runs within the pool.
const STACK_BYTES: usize = 8 << 20;

pyo3::create_exception!(
    sensorpick._core,
    Failure,
    pyo3::exceptions::PyException,
    "An error of the library: its kind, and its message."
);

pub fn failure(error: Error) -> PyErr {
    let kind = match error {
        Error::Write { .. } => "write",
        _ if error.is_bad_input() => "input",
        _ => "other",
    };
    Failure::new_err((kind, error.to_string()))
}

/// What the threads of one job share.
struct Shared {
    /// The Python functions that kernels stand for.
    functions: Vec<Py<PyAny>>,
    /// The first exception that one of them has raised.
    raised: Mutex<Option<PyErr>>,
    cancelled: Arc<AtomicBool>,
    progress: Mutex<Option<(String, usize, usize)>>,
}

thread_local! {
    static SHARED: OnceCell<Arc<Shared>> = const { OnceCell::new() };
}

/// Has `call` use the function with this `index` in the thread's job. An exception ends that job.
pub fn with_function(index: usize, call: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<()>) {
    let Some(shared) = SHARED.with(|shared| shared.get().cloned()) else { return };
    if shared.cancelled.load(Ordering::Relaxed) {
        return;
    }
    let called = Python::attach(|py| match shared.functions.get(index) {
        Some(function) => call(function.bind(py)),
        None => Err(failure(Error::parameter("type", "python", "given as a function"))),
    });
    if let Err(exception) = called {
        lock(&shared.raised).get_or_insert(exception);
        shared.cancelled.store(true, Ordering::Relaxed);
    }
}

/// The resources of one piece of work, and its warnings.
#[pyclass(frozen, module = "sensorpick._core")]
pub struct Job {
    threads: usize,
    context: Context,
    shared: Arc<Shared>,
    show_progress: Py<PyAny>,
}

#[pymethods]
impl Job {
    #[new]
    fn new(
        threads: Option<usize>,
        memory_limit: Option<u64>,
        show_progress: Py<PyAny>,
        functions: Vec<Py<PyAny>>,
    ) -> Self {
        let shared = Arc::new(Shared {
            functions,
            raised: Mutex::default(),
            cancelled: Arc::default(),
            progress: Mutex::default(),
        });
        // A predictor may keep a context, which must not keep the functions.
        let watcher = Arc::downgrade(&shared);
        let context = Context::default()
            .with_cancellation(Arc::clone(&shared.cancelled))
            .with_progress(move |step| {
                let Some(shared) = watcher.upgrade().filter(|_| step.total > 0) else { return };
                // A worker does not wait for another to have its say.
                if let Ok(mut latest) = shared.progress.try_lock() {
                    *latest = Some((step.task.to_owned(), step.done, step.total));
                }
            });
        let context = memory_limit
            .or_else(default_memory_limit)
            .into_iter()
            .fold(context, Context::with_memory_limit);
        Self { threads: threads.unwrap_or(0), context, shared, show_progress }
    }

    fn warnings(&self) -> Vec<String> {
        self.context.warnings()
    }
}

impl Job {
    /// Does the `work` without the GIL.
    pub fn perform<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Context) -> sensorpick::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (shared, context) = (Arc::clone(&self.shared), self.context.clone());
        let pool = ThreadPoolBuilder::new()
            .num_threads(self.threads)
            .stack_size(STACK_BYTES)
            .start_handler(move |_| SHARED.with(|own| drop(own.set(Arc::clone(&shared)))))
            .build()
            .map_err(|cause| {
                failure(Error::plugin(format!("cannot start the threads: {cause}")))
            })?;
        let (sender, mut receiver) = channel();
        pool.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(&context))))));
        let mut wait = |time| {
            let receiver = &mut receiver;
            py.detach(move || receiver.recv_timeout(time))
        };
        let ended = loop {
            match wait(TICK) {
                Err(RecvTimeoutError::Timeout) => {}
                ended => break ended,
            }
            if let Err(exception) = py.check_signals().and_then(|()| self.report(py)) {
                self.shared.cancelled.store(true, Ordering::Relaxed);
                drop(wait(GRACE));
                return Err(exception);
            }
        };
        match (lock(&self.shared.raised).take(), ended) {
            (Some(exception), _) => Err(exception),
            (None, Ok(Ok(result))) => result.map_err(failure),
            _ => Err(failure(Error::plugin("sensorpick has failed within; please report this"))),
        }
    }

    fn report(&self, py: Python<'_>) -> PyResult<()> {
        let latest = lock(&self.shared.progress).take();
        latest.map_or(Ok(()), |step| self.show_progress.call1(py, step).map(drop))
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
