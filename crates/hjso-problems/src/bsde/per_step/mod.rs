//! The architecture of Han, Jentzen and E (2018): one network for each time step, with batch norm.

mod formula;
mod frozen;
mod layers;
mod model;
mod pass;
mod problem;
mod recursion;
mod tensor;

pub use model::StepNetworks;
pub use problem::StepProblem;
