//! The ways to fit a model. Each is added, changed and tested without touching the others.
//!
//! A method that can solve the model at given parameters is a `Forward`, and `regression` fits any of those to the data.
//! One that cannot, such as `collocation`, is a `Method` of its own. Both end in fields that are `Fitted`.

pub(crate) mod fitted;
pub(crate) mod forward;
pub(crate) mod journal;
pub(crate) mod likelihood;
pub(crate) mod meter;
pub(crate) mod method;
pub(crate) mod roots;
pub(crate) mod runner;
pub(crate) mod stepping;

pub(crate) mod basis;
pub(crate) mod collocation;
pub(crate) mod curve;
pub(crate) mod dense;
pub(crate) mod elements;
pub(crate) mod implicit;
pub(crate) mod integration;
pub(crate) mod laws;
#[allow(missing_docs, clippy::len_without_is_empty)] // What is public here is so for `hjso-problems` alone.
pub(crate) mod pinn;
pub(crate) mod regression;
pub(crate) mod spectrum;
