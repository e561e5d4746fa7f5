//! One run of the system: its own constants, measured inputs, events and parameters.

use std::sync::Arc;

use crate::model::{Interpolation, Variable};

/// One run. It has fields of its own, and shares the equations.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Experiment {
    /// The text of the `by` column. `None` where the data name no experiments, and this is the only one.
    pub label: Option<String>,
    /// The statement's variables. The range of time is shorter only where this experiment's signals end sooner.
    pub variables: Vec<Variable>,
    /// The value of each `Input::Constant`.
    pub constants: Vec<f64>,
    /// Each `Input::Signal`. They cover the range of time.
    pub signals: Vec<Arc<Signal>>,
    /// Ascending in time without the lags; those at one time stand in the order in which they act. One at the start
    /// follows the conditions, and a measurement at an event's time precedes it. Some may lie past the end.
    pub events: Vec<Event>,
    /// For each `Input::Parameter`, its place in `Statement::parameters`.
    pub parameters: Vec<usize>,
    /// Its measurements, as ascending indices into `Statement::series`.
    pub series: Vec<usize>,
}

impl Experiment {
    /// The declared parameters' values in this experiment, from those of the flat list.
    pub fn own(&self, flat: &[f64]) -> Vec<f64> {
        self.parameters.iter().map(|&place| flat[place]).collect()
    }

    /// `ka[1]`, or `ka` without a label.
    pub fn name_of(&self, name: &str) -> String {
        self.label.as_ref().map_or_else(|| name.to_owned(), |label| format!("{name}[{label}]"))
    }
}

/// A measured input, as a function of `Statement::time`.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Signal {
    /// Strictly ascending, and never empty.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    pub interpolation: Interpolation,
}

impl Signal {
    /// Its value. A held signal takes a row's value at that row's time. Beyond its ends it is constant.
    pub fn at(&self, time: f64) -> f64 {
        let next = self.times.partition_point(|&other| other <= time);
        let Some(last) = next.checked_sub(1) else { return self.values[0] };
        match (self.interpolation, self.times.get(next)) {
            (Interpolation::Linear, Some(end)) => {
                let fraction = (time - self.times[last]) / (end - self.times[last]);
                self.values[last] + fraction * (self.values[next] - self.values[last])
            }
            _ => self.values[last],
        }
    }
}

/// One happening of an action.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Event {
    /// Without the action's lag.
    pub time: f64,
    /// An index into `Statement::actions`.
    pub action: usize,
    /// The value of each `Input::Column` of the action.
    pub cells: Vec<f64>,
}
