//! Semilinear parabolic equations in up to 1,000 dimensions, as backward stochastic differential equations (BSDEs).

mod correlation;
mod equation;
mod error;
mod formula;
mod lanes;
mod paper;
mod paths;
mod per_step;
mod random;
mod shared;
mod solver;
mod tally;

pub use equation::{Equation, EquationBuilder};
pub use error::{
    BsdeError, MAX_BATCH_SIZE, MAX_DIMENSION, MAX_FORMULA_SIZE, MAX_NETWORK_SIZE, MAX_PATH_SIZE, MAX_PATHS, MAX_STEPS,
};
pub use formula::Term;
pub use paper::{DEFAULT_RISK_U0, paper, paper_adam};
pub use per_step::{StepNetworks, StepProblem};
pub use solver::{Solution, Solver};
