//! What one solve is given.

use std::sync::Arc;

use crate::data::{Experiment, Signal};
use crate::methods::forward::Request;
use crate::methods::integration::compiled::Part;
use crate::methods::meter::{Halt, Meter};
use crate::methods::roots::Root;

/// For each block of implicit equations, a root on the branch that is to be followed.
pub type Guides = [Option<Root>];

#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub part: &'a Part,
    pub experiment: &'a Experiment,
    /// The experiment's signals as functions of the clock.
    pub signals: &'a [Arc<Signal>],
    pub inputs: &'a [f64],
    pub request: Request,
    /// The least fraction of its peak at which a state's relative error still matters to the fit.
    pub depth: f64,
    pub guides: &'a Guides,
    pub meter: &'a Meter,
}

impl Task<'_> {
    /// A breakdown: `what` happens near this time of the clock.
    pub fn broken(&self, what: &str, clock: f64) -> Halt {
        let variable = &self.experiment.variables[0];
        // Enough digits to tell places within the range apart, also far from zero.
        let time = self.part.direction * clock + 0.0;
        let digits = 3.0 + (time.abs() / variable.length()).log10().clamp(0.0, 12.0);
        let time = hjso_engine::digits(time, 1 + digits as usize);
        let within = self.experiment.label.as_ref().map_or(String::new(), |label| format!(" in experiment `{label}`"));
        Halt::Broken(format!("{what} near {} = {time}{within}", variable.name))
    }
}
