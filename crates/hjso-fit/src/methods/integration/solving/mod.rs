//! Takes one part of a model from its start to its last point, at given parameters.

mod agenda;
mod course;
mod history;
mod implicit;
mod jumps;
mod machine;
mod outputs;
mod scales;
mod start;
mod task;
mod watch;

pub(super) use outputs::{Sink, Times};
pub(super) use scales::{solve, survey};
pub(super) use start::roots_at_start;
pub(super) use task::Task;
