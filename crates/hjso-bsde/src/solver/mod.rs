//! The default solver: the shared network, trained in rounds, and u0 from fresh paths.

mod hedge;
mod objective;
mod plan;
mod settings;
mod solution;
mod stages;
mod state;
mod time_step;
mod verdict;

pub use settings::Solver;
pub use solution::Solution;
