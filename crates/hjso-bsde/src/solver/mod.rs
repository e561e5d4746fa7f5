//! The default solver: the shared network, trained in rounds, and u0 from fresh paths.

mod conclusion;
mod extrapolation;
mod hedge;
mod job;
mod ladder;
mod objective;
mod plan;
mod refining;
mod settings;
mod solution;
mod stages;
mod state;
mod survey;
mod switches;
mod training;
mod verdict;

pub use settings::Solver;
pub use solution::{Level, Solution, Sources};
