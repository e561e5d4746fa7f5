//! The reasons from outside to stop, in a form that threads can share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::Stop;

/// Tells any thread whether a [`Control`](crate::Control) wants its runs to stop. The default never does.
#[derive(Clone, Debug, Default)]
pub struct Stopper {
    pub(crate) flag: Option<Arc<AtomicBool>>,
    pub(crate) deadline: Option<Instant>,
    pub(crate) requested: Arc<AtomicBool>,
    /// Those of other controls, which this one obeys.
    pub(crate) superiors: Vec<Stopper>,
}

impl Stopper {
    /// The reason to stop now, if there is one.
    pub fn stop(&self) -> Option<Stop> {
        if self.flag.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Some(Stop::Interrupted)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Some(Stop::TimeLimit)
        } else if self.requested.load(Ordering::Relaxed) {
            Some(Stop::Requested)
        } else {
            self.superiors.iter().find_map(Self::stop)
        }
    }

    pub(crate) fn check(&self) -> Result<(), Stop> {
        self.stop().map_or(Ok(()), Err)
    }
}
