//! Fits any model that can be solved at given parameters, by maximum likelihood.
//!
//! `problem` solves the experiments, `cost` turns the solves into rows of least squares, and `arrow` reduces those.
//! `stage` minimises through the optimiser. `assessment` works out the errors at the optimum, and `diagnosis` reports them.

mod arrow;
mod assessment;
mod constraints;
mod cost;
mod covariance;
mod descent;
mod diagnosis;
mod entangled;
mod finer;
mod finish;
mod hessian;
mod method;
mod plateaus;
mod problem;
mod profile;
mod solved;
mod stage;
mod subjects;
mod triangle;
mod unknowns;

pub(crate) use method::Regression;
