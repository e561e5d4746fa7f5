//! A model that can be solved at given parameters. [`regression`](super::regression) fits any such model to data.

use std::fmt::Debug;
use std::sync::Arc;

use super::fitted::{Fitted, Query};
use super::meter::{Halt, Meter};

/// Why a method cannot take a model: a clause that names the feature, such as "it has a condition at both ends".
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Unfit(pub String);

/// An unknown that the user has not declared: a missing initial value, or a coefficient of an unknown law. It is fitted
/// with the parameters, and reported nowhere.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Extra {
    /// For messages, such as `y(t=0)`.
    pub name: String,
    pub start: f64,
    /// A change that would alter the solution a good deal.
    pub size: f64,
    /// Whether all experiments share it. Then the first experiment's start counts.
    pub is_shared: bool,
}

/// How hard a solve is to try.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Request {
    /// The relative error that the values may have, from about 1e-4 far from the optimum to 1e-10. A model whose error is
    /// set by its basis need only keep its time steps and iterations within it.
    pub tolerance: f64,
    pub derivatives: bool,
}

/// The answers to all queries, one after the other.
#[derive(Clone, Debug, Default)]
pub(crate) struct Prediction {
    pub values: Vec<f64>,
    /// A row for each value, with its derivatives by the inputs of [`Predictor::predict`]. Empty unless asked for. Those
    /// by a fixed parameter may be left at zero.
    pub jacobian: Vec<f64>,
}

/// A way to solve a model.
pub(crate) trait Forward: Debug + Send + Sync {
    /// Prepares all that does not depend on the parameters, for one experiment.
    fn plan(&self, experiment: usize, queries: &[Query]) -> Result<Box<dyn Predictor>, Halt>;

    /// The undeclared unknowns, the same in number for each experiment. Their starts come from the fields that another
    /// method has found, if there are any, and else from the data.
    fn extras(&self, _experiment: usize, _hint: Option<&dyn Fitted>) -> Vec<Extra> {
        Vec::new()
    }

    /// The relations that a solve does not impose, such as the condition at the far end when shooting. The regression imposes
    /// them on the parameters and extras, as it does all that read no field.
    fn constraints(&self) -> Vec<usize> {
        Vec::new()
    }

    /// The same model on a finer basis, which suits the solution at these `inputs` of each experiment.
    fn refined(&self, _inputs: &[Vec<f64>], _meter: &Meter) -> Result<Refinement, Halt> {
        Ok(Refinement::Exact)
    }

    /// What the fields are made of, in one line.
    fn describe(&self) -> String;
}

pub(crate) enum Refinement {
    /// There is no basis: [`Request::tolerance`] bounds the whole error.
    Exact,
    Finer(Arc<dyn Forward>),
    /// A finer basis would take too much time or memory.
    OutOfRoom,
}

/// One experiment, ready to be solved. The same inputs give the same bits, whatever was solved before.
pub(crate) trait Predictor: Send + Sync {
    /// Overwrites `out`. The `inputs` are the declared parameters, with their values in this experiment, and then the
    /// extras. Work is booked on `meter`.
    fn predict(&self, inputs: &[f64], request: Request, meter: &Meter, out: &mut Prediction) -> Result<(), Halt>;

    /// See [`Fitted::breaks`].
    fn breaks(&self, _inputs: &[f64], _variable: usize) -> Vec<f64> {
        Vec::new()
    }
}
