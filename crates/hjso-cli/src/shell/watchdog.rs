//! Ends a run that does not answer Ctrl-C or its time limit: one that waits on a pipe, or is deep in a factorisation.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use hjso_engine::{Progress, Report, Stop, Stopper};

use super::ending::Ending;
use super::outcome::Outcome;

const POLL: Duration = Duration::from_millis(50);
/// How long reading may go on after Ctrl-C. Ordinary files are read by then, and get a result with their starts.
const READING: Duration = Duration::from_millis(300);
/// The same after a time limit, at which nobody is waiting.
const READING_PAST_LIMIT: Duration = Duration::from_secs(1);
/// How long a solver has to end by itself, which gives a fuller result and a later checkpoint.
const SOLVING: Duration = Duration::from_millis(1700);

/// What the command's thread and the watchdog share.
#[derive(Clone)]
pub(super) struct Watch(Arc<Mutex<State>>);

pub(super) struct State {
    /// Whoever takes it ends the run.
    pub ending: Option<Ending>,
    pub stage: Stage,
}

pub(super) enum Stage {
    Reading,
    /// With what the solver last showed.
    Solving {
        names: Vec<String>,
        values: Vec<f64>,
        loss: f64,
    },
    /// The result is there, and its files are being made.
    Solved(Box<Outcome>),
}

impl Watch {
    pub fn start(ending: Ending, stopper: Stopper) -> Self {
        let watch = Self(Arc::new(Mutex::new(State { ending: Some(ending), stage: Stage::Reading })));
        let watched = watch.clone();
        // Without the thread a stop is only late.
        let _ = thread::Builder::new().name("watchdog".into()).spawn(move || watched.guard(&stopper));
        watch
    }

    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn observer(&self) -> impl FnMut(&Progress<'_>) -> ControlFlow<()> + 'static {
        let watch = self.clone();
        move |progress| {
            if let Stage::Solving { names, values, loss } = &mut watch.lock().stage {
                if names != progress.names {
                    progress.names.clone_into(names);
                }
                progress.interest.clone_into(values);
                *loss = progress.loss;
            }
            ControlFlow::Continue(())
        }
    }

    fn guard(&self, stopper: &Stopper) {
        let (started, mut stopped) = (Instant::now(), None);
        loop {
            thread::sleep(POLL);
            let Some(stop) = stopper.stop() else { continue };
            // The lock is held to the end, so that the command's thread prints nothing more.
            let mut state = self.lock();
            let grace = match (&state.stage, stop) {
                (Stage::Reading, Stop::Interrupted) => READING,
                (Stage::Reading, _) => READING_PAST_LIMIT,
                _ => SOLVING,
            };
            if stopped.get_or_insert_with(Instant::now).elapsed() >= grace {
                let Some(ending) = state.ending.take() else { return };
                let outcome = std::mem::replace(&mut state.stage, Stage::Reading).outcome(stop, started.elapsed());
                std::process::exit(ending.finish(outcome).into());
            }
        }
    }
}

impl Stage {
    fn outcome(self, stop: Stop, elapsed: Duration) -> Outcome {
        let mut report = Report::new(stop);
        report.seconds = elapsed.as_secs_f64();
        match self {
            Self::Solved(outcome) => outcome.without_files(),
            Self::Solving { names, values, loss } => Outcome::cut_off(report, names, values, loss),
            Self::Reading => {
                report.reason += " while the input was being read";
                if stop == Stop::TimeLimit {
                    report.warnings.push("nothing ran: the time limit is shorter than one step".to_owned());
                }
                Outcome::new(report)
            }
        }
    }
}
