//! Counts work, so that budgets repeat, and passes on a wish to stop.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use hjso_engine::{Stop, Stopper};

use crate::error::Error;

/// The work of about a second on one core. A unit is a few operations: a step of a formula, or an entry of a Jacobian.
pub(crate) const SECOND: f64 = 1e9;

/// Why a method does not go on.
#[derive(Debug)]
pub(crate) enum Halt {
    /// From outside, or out of work.
    Stopped(Stop),
    /// The model has no solution at these parameters, and another start may do better. The text is a clause that names
    /// the field and the place, such as "`y` grows without bound near t = 0.5". It is empty where the
    /// optimiser met a NaN, and the method has yet to say where.
    Broken(String),
    /// No start can do better.
    Refused(Error),
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

/// The work of one start. Its threads share it; whole numbers add up alike in any order.
pub(crate) struct Meter {
    stopper: Stopper,
    spent: AtomicU64,
    allowance: f64,
    given: OnceLock<Stop>,
}

impl Meter {
    pub fn new(stopper: Stopper, allowance: f64) -> Self {
        Self { stopper, spent: AtomicU64::new(0), allowance, given: OnceLock::new() }
    }

    /// One that never stops anything, for evaluating a finished fit.
    pub fn unlimited() -> Self {
        Self::new(hjso_engine::Control::new().stopper(), f64::INFINITY)
    }

    /// One that obeys the same wish to stop, with an allowance of its own. Its work is not booked here.
    pub fn branch(&self, allowance: f64) -> Self {
        Self::new(self.stopper.clone(), allowance)
    }

    /// Books `work`, and says whether to stop. It reads the clock, so call it every 0.01 to 100 ms.
    pub fn spend(&self, work: f64) -> Result<(), Stop> {
        self.book(work);
        let stop = self.stopper.stop().or((self.left() < 0.0).then_some(Stop::Budget));
        stop.map_or(Ok(()), |stop| Err(*self.given.get_or_init(|| stop)))
    }

    /// Books work that is done already.
    pub fn book(&self, work: f64) {
        self.spent.fetch_add(work as u64, Ordering::Relaxed);
    }

    /// Whether [`spend`](Self::spend) has ever said stop, so that what was computed since is cut short.
    pub fn verdict(&self) -> Result<(), Stop> {
        self.given.get().map_or(Ok(()), |stop| Err(*stop))
    }

    pub fn spent(&self) -> f64 {
        self.spent.load(Ordering::Relaxed) as f64
    }

    pub fn left(&self) -> f64 {
        self.allowance - self.spent()
    }
}
