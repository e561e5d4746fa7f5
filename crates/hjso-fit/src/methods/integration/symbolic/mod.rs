//! Brings a model into the form `y' = f(t, y)`, with its initial values, as one graph of shared operations.

mod calculus;
mod dynamics;
mod elimination;
mod graph;
mod lowering;
mod matching;
mod recognition;

pub(super) use dynamics::Dynamics;
pub(super) use graph::{Graph, Id, Leaf, Node, Traits};
pub(super) use recognition::Problem;
