//! Semilinear parabolic equations in up to 1,000 dimensions, as backward stochastic differential equations (BSDEs).
//!
//! State an [`Equation`] from [`Term`]s, and hand it to the [`Solver`], which trains one network for all times and
//! components, on CPU kernels or as a [`SharedNetwork`] on any backend.
//! For the paper's one network per step, fit [`StepNetworks`] to a [`StepProblem`] with [`paper()`] or any
//! other settings.
//!
//! ```
//! use hjso_problems::bsde::{Equation, Solver, Term};
//!
//! // The expected maximum of two Brownian motions is 1/√π.
//! let equation = Equation::builder(2, 1.0, 4).diffusion(1.0).terminal(Term::x().largest()).build()?;
//! let solution = Solver::new().tolerance(1e-3).solve(&equation, &mut hjso::Control::new())?;
//! let u0 = &solution.report.parameters["u0"];
//! assert!((u0.value - 0.56419).abs() < 4.0 * u0.std_error.unwrap());
//! # Ok::<(), hjso_problems::bsde::BsdeError>(())
//! ```

mod equation;
mod error;
mod paper;
mod per_step;
mod shared;
mod solver;

pub use equation::{Equation, EquationBuilder};
pub use error::{BsdeError, MAX_BATCH_SIZE, MAX_NETWORK_SIZE};
pub use hjso_bsde::{
    Level, MAX_DIMENSION, MAX_FORMULA_SIZE, MAX_PATH_SIZE, MAX_PATHS, MAX_STEPS, Solution, Sources, Term,
};
pub use paper::{DEFAULT_RISK_U0, paper, paper_adam};
pub use per_step::{StepNetworks, StepProblem};
pub use shared::SharedNetwork;
pub use solver::Solver;
#[doc(hidden)]
pub use {hjso_bsde::shared::trial_gradient, shared::OnDevice};
