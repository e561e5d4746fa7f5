//! Doses and resets, as their user gives them.

use std::sync::Arc;

use super::labels::{Grouping, Labels};

/// A list of times at which fields jump.
///
/// The new values see those from before. An event at the start follows the conditions, and a measurement at an event's
/// time precedes it.
///
/// ```
/// use hjso_fit::Events;
///
/// let daily = Events::at("t", [0.0, 24.0, 48.0]).set("gut", "gut + 250");
/// let charted = Events::at("t", [0.0, 0.0, 12.0])
///     .by(["Ann", "Bo", "Bo"])
///     .column("amount", [100.0, 50.0, 50.0])
///     .lag("wait")
///     .set("gut", "gut + amount");
/// ```
#[derive(Clone, Debug)]
pub struct Events {
    pub(crate) variable: String,
    pub(crate) times: Arc<Vec<f64>>,
    /// Added to the times, as the lag is.
    pub(crate) formula: Option<String>,
    pub(crate) lag: Option<String>,
    pub(crate) assignments: Vec<(String, String)>,
    pub(crate) columns: Vec<(String, Arc<Vec<f64>>)>,
    pub(crate) grouping: Grouping,
    /// Whether a row with none of the cells that the formulas read is no event, as in a table that also holds data.
    pub(crate) is_sparse: bool,
}

impl Events {
    /// Events at these values of `variable`, in every experiment.
    pub fn at(variable: impl Into<String>, times: impl Into<Vec<f64>>) -> Self {
        Self {
            variable: variable.into(),
            times: Arc::new(times.into()),
            formula: None,
            lag: None,
            assignments: Vec::new(),
            columns: Vec::new(),
            grouping: Grouping::Shared,
            is_sparse: false,
        }
    }

    /// One event, at a time that is a formula of parameters and constants.
    pub fn when(variable: impl Into<String>, time: impl Into<String>) -> Self {
        Self { formula: Some(time.into()), ..Self::at(variable, [0.0]) }
    }

    /// Gives a field, or a derivative such as `x_t`, the value of `formula`.
    pub fn set(mut self, field: impl Into<String>, formula: impl Into<String>) -> Self {
        self.assignments.push((field.into(), formula.into()));
        self
    }

    /// Delays each event by `formula`, which may hold parameters.
    pub fn lag(self, formula: impl Into<String>) -> Self {
        Self { lag: Some(formula.into()), ..self }
    }

    /// Adds a number for each event, which the formulas may name.
    pub fn column(mut self, name: impl Into<String>, values: impl Into<Vec<f64>>) -> Self {
        self.columns.push((name.into(), Arc::new(values.into())));
        self
    }

    /// Gives each event the label of its experiment.
    pub fn by<S: ToString>(self, labels: impl IntoIterator<Item = S>) -> Self {
        Self { grouping: Grouping::By(Labels::new(labels)), ..self }
    }

    /// Says that all events belong to the experiment of this label.
    pub fn experiment(self, label: impl Into<String>) -> Self {
        Self { grouping: Grouping::One(label.into()), ..self }
    }
}
