//! Turns what some queries need of a model into independent parts, each with straight-line code of its own.

mod assembler;
mod part;
mod partition;
mod tape;

pub(super) use assembler::{Depth, Function, Source, Stage, TIME};
pub(super) use part::{Flow, Implicit, Part, Survey};
pub(super) use partition::partition;
