//! Semilinear parabolic equations in up to 1,000 dimensions, as backward stochastic differential equations (BSDEs).
//!
//! State an [`Equation`] from [`Term`]s, or read a [problem file](mod@file), and hand it to the [`Solver`], which trains
//! one network for all times and components. It is what `hjso bsde` runs, and needs no tensor library.
//!
//! ```
//! use hjso_bsde::{Equation, Solver, Term};
//!
//! // The expected maximum of two Brownian motions is 1/√π.
//! let equation = Equation::continuous(2, 1.0).diffusion(1.0).terminal(Term::x().largest()).build()?;
//! let solution = Solver::new().tolerance(3e-3).solve(&equation, &mut hjso_engine::Control::new())?;
//! let u0 = &solution.report.parameters["u0"];
//! assert!((u0.value - 0.56419).abs() < 4.0 * u0.std_error.unwrap());
//! # Ok::<(), hjso_bsde::BsdeError>(())
//! ```

mod correlation;
mod dense;
mod elementary;
mod equation;
mod error;
pub mod file;
mod motion;
mod parts;
mod shifts;
mod solver;
mod tally;

// For the Burn modules of `hjso-problems`. Any release may change these.
#[doc(hidden)]
pub mod driver;
#[doc(hidden)]
pub mod formula;
#[doc(hidden)]
pub mod lanes;
#[doc(hidden)]
pub mod paths;
#[doc(hidden)]
pub mod random;
#[doc(hidden)]
pub mod shared;

pub use equation::Equation;
pub use error::{BsdeError, MAX_DIMENSION, MAX_FORMULA_SIZE, MAX_PATH_SIZE, MAX_PATHS, MAX_STEPS};
#[doc(inline)]
pub use formula::Term;
pub use parts::EquationBuilder;
pub use solver::{Level, Solution, Solver, Sources};
