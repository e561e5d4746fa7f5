//! Solves an initial value problem in one variable by stepping through it, with derivatives by the parameters.
//!
//! There are three steps, each of which knows only those before it. [`symbolic`] solves the equations for their highest
//! derivatives, once for a model. [`compiled`] turns what some queries need of that into independent parts, each with its
//! straight-line code. [`solving`] takes one part from its start to its last point, at given parameters.

mod compiled;
mod extras;
mod forward;
mod predictor;
mod solving;
mod symbolic;
#[cfg(test)]
mod tests;

pub(crate) use forward::Integration;
