//! A phase's line to the observers.

use crate::{Control, Phase, Stop};

/// The view of a [`Control`] from within one phase.
pub(crate) struct Watch<'c> {
    control: &'c mut dyn Listener,
    names: &'c [String],
    cycle: usize,
    phase: Phase,
}

/// Hides the lifetime of a control's observers.
trait Listener {
    fn hear(&mut self, at: (usize, Phase, usize), names: &[String], interest: &[f64], loss: f64) -> Option<Stop>;

    fn wish(&self) -> Option<Stop>;
}

impl Listener for Control<'_> {
    fn hear(&mut self, at: (usize, Phase, usize), names: &[String], interest: &[f64], loss: f64) -> Option<Stop> {
        self.step(at, names, interest, loss)
    }

    fn wish(&self) -> Option<Stop> {
        self.stop()
    }
}

impl<'c> Watch<'c> {
    pub fn new(control: &'c mut Control<'_>, names: &'c [String], cycle: usize, phase: Phase) -> Self {
        Self { control, names, cycle, phase }
    }

    pub fn step(&mut self, step: usize, interest: &[f64], loss: f64) -> Result<(), Stop> {
        self.control.hear((self.cycle, self.phase, step), self.names, interest, loss).map_or(Ok(()), Err)
    }

    pub fn check(&self) -> Result<(), Stop> {
        self.control.wish().map_or(Ok(()), Err)
    }
}
