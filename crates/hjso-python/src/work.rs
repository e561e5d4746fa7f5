//! Runs Rust code without the GIL, so that other threads go on, Ctrl-C is heard, and no panic reaches Python.

use std::any::Any;
use std::fmt::Display;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, Once, PoisonError};
use std::time::{Duration, Instant};
use std::{process, thread};

use hjso_cli::shell::{Outcome, Refusal};
use hjso_engine::{Control, Progress, Report, Stop};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

pyo3::import_exception!(hjso._errors, InputError);

/// How often the waiting thread looks for a signal, and shows progress.
const POLL: Duration = Duration::from_millis(50);
/// How long a solver has to answer a stop. After that it is left to end by itself.
const GRACE: Duration = Duration::from_millis(1700);
/// The stack of every thread that does work. The limits on nesting are set for 8 MiB, and the kernels of a build without
/// optimisation keep up to 4 MiB of temporaries. `hjso._command` gives the command's threads as much.
const STACK: usize = 16 << 20;

/// How a run is watched: `hjso._run.Watch`.
#[derive(FromPyObject)]
pub struct Watch {
    time_limit: Option<f64>,
    /// Called with the names, the values and the loss.
    progress: Option<Py<PyAny>>,
}

/// A result as the command prints it: as JSON, and as text.
pub type Printed = (String, String);

pub fn printed(outcome: &Outcome) -> Printed {
    (serde_json::to_string(outcome).expect("every key is a string"), outcome.text())
}

/// How a solver ended: with what it returned, or with only a result if it did not answer its time limit; and with the
/// exception that stopped it, if one did.
pub struct Ended<T> {
    pub printed: Printed,
    pub value: Option<T>,
    pub exception: Option<PyErr>,
}

impl<T> Ended<T> {
    pub fn into_tuple(self, py: Python<'_>) -> (Printed, Option<T>, Option<Py<PyAny>>) {
        (self.printed, self.value, self.exception.map(|exception| exception.into_value(py).into_any()))
    }
}

pub fn refused(error: impl Display) -> PyErr {
    InputError::new_err(error.to_string())
}

fn broken(panic: &(dyn Any + Send)) -> PyErr {
    let cause = panic.downcast_ref::<&str>().copied().or_else(|| panic.downcast_ref::<String>().map(String::as_str));
    PyRuntimeError::new_err(format!("hjso has a bug, which this input met: {}", cause.unwrap_or("an unnamed panic")))
}

/// A forked process inherits rayon's global pool without its threads, and would wait on it for ever. It gets its own.
fn in_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    static FIRST_USER: AtomicU32 = AtomicU32::new(0);
    static GLOBAL: Once = Once::new();
    static OWN: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);
    let id = process::id();
    if FIRST_USER
        .compare_exchange(0, id, Ordering::Relaxed, Ordering::Relaxed)
        .map_or_else(|first| first == id, |_| true)
    {
        // This fails only if the command has built the pool, or if no thread can start, which its first use reports.
        GLOBAL.call_once(|| drop(ThreadPoolBuilder::new().stack_size(STACK).build_global()));
        return work();
    }
    let mut own = OWN.lock().unwrap_or_else(PoisonError::into_inner);
    let pool = own.filter(|(owner, _)| *owner == id).map_or_else(
        // Never dropped: in a further fork, that would touch threads that are not there.
        || &*Box::leak(Box::new(ThreadPoolBuilder::new().stack_size(STACK).build().expect("threads can be started"))),
        |(_, pool)| pool,
    );
    *own = Some((id, pool));
    drop(own);
    pool.install(work)
}

fn worker() -> thread::Builder {
    thread::Builder::new().name("hjso".into()).stack_size(STACK)
}

/// Does short work that cannot be stopped. It gets a thread too, since the caller's may have a small stack.
pub fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    let ended =
        py.detach(|| thread::scope(|scope| worker().spawn_scoped(scope, || in_pool(work)).map(|own| own.join())));
    ended?.map_err(|panic| broken(&*panic))
}

/// Runs a solver on a thread of its own, since Python handles signals only where it is called.
pub fn solve<T: Send + 'static>(
    py: Python<'_>,
    watch: &Watch,
    work: impl FnOnce(&mut Control<'_>) -> Result<(Outcome, T), Refusal> + Send + 'static,
) -> PyResult<Ended<T>> {
    let (started, interrupt) = (Instant::now(), Arc::new(AtomicBool::new(false)));
    let limit =
        watch.time_limit.map_or(Duration::MAX, |seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    let latest = Arc::new(Mutex::new((Vec::<String>::new(), Vec::<f64>::new(), f64::NAN)));
    let (shown, flag, (sender, mut receiver)) = (latest.clone(), interrupt.clone(), channel());
    let observer = move |progress: &Progress<'_>| {
        let (names, values, loss) = &mut *shown.lock().unwrap_or_else(PoisonError::into_inner);
        if names != progress.names {
            progress.names.clone_into(names);
        }
        progress.interest.clone_into(values);
        *loss = progress.loss;
        ControlFlow::Continue(())
    };
    let run = move || {
        let ended = work(&mut Control::new().interrupt(flag).time_limit(limit).observe(observer));
        ended.map(|(outcome, value)| (printed(&outcome), value))
    };
    worker().spawn(move || sender.send(catch_unwind(AssertUnwindSafe(|| in_pool(run)))).is_ok())?;

    let (mut exception, mut deadline) = (None, limit.saturating_add(GRACE));
    let latest = || latest.lock().unwrap_or_else(PoisonError::into_inner).clone();
    while started.elapsed() < deadline {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(POLL)) {
            Ok(Ok(Ok((printed, value)))) => return Ok(Ended { printed, value: Some(value), exception }),
            Ok(Ok(Err(refusal))) => return Err(exception.unwrap_or_else(|| refused(refusal))),
            Ok(Err(panic)) => return Err(broken(&*panic)),
            Err(RecvTimeoutError::Disconnected) => return Err(broken(&"the solver's thread is gone")),
            Err(RecvTimeoutError::Timeout) if exception.is_some() => py.check_signals()?,
            Err(RecvTimeoutError::Timeout) => {
                let show = || watch.progress.as_ref().map_or(Ok(()), |show| show.call1(py, latest()).map(drop));
                if let Err(raised) = py.check_signals().and_then(|()| show()) {
                    interrupt.store(true, Ordering::Relaxed);
                    (exception, deadline) = (Some(raised), deadline.min(started.elapsed() + GRACE));
                }
            }
        }
    }
    let mut report = Report::new(if exception.is_some() { Stop::Interrupted } else { Stop::TimeLimit });
    report.seconds = started.elapsed().as_secs_f64();
    let (names, values, loss) = latest();
    Ok(Ended { printed: printed(&Outcome::cut_off(report, names, values, loss)), value: None, exception })
}
