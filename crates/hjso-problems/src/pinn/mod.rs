//! Differential equations and curve fits, against data.
//!
//! A [`System`] states the equations and holds the measurements. [`Solver`] fits it with no tuning. [`Pinn`] is the
//! problem underneath, for callers who choose the networks or bases, the points, the weights and the optimiser.
//!
//! The work is done by [`hjso_fit`], which needs no Burn and also has model files, experiments, noise models and shapes.
//!
//! ```
//! use hjso::{Control, Status};
//! use hjso_problems::pinn::{Dataset, Parameter, Solver, System};
//!
//! let system = System::new()
//!     .field("y", ["t"])
//!     .equation("y_t = -k*y")
//!     .condition("y(t=0) = 1")
//!     .parameter("k", Parameter::new(1.0).min(0.0))
//!     .data(Dataset::new().column("t", [1.0, 2.0, 3.0, 4.0]).column("y", [0.61, 0.36, 0.23, 0.13]));
//! let solution = Solver::new().solve(&system, &mut Control::new())?;
//! assert_eq!(solution.report.status, Status::Converged);
//! let [low, high] = solution.report.parameters["k"].interval.unwrap();
//! assert!(low < 0.5 && 0.5 < high);
//! # Ok::<(), hjso_problems::pinn::Error>(())
//! ```

pub mod bratu;
mod builder;
mod error;
mod model;
mod objective;
mod solver;
mod system;
mod tensor;

pub use builder::PinnBuilder;
pub use error::Error;
#[doc(inline)]
pub use hjso_fit::pinn::Space;
pub use hjso_fit::{
    Dataset, Field, MAX_COEFFICIENTS, MAX_EQUATIONS, MAX_FIELDS, MAX_PARAMETERS, MAX_POINTS, MAX_WEIGHTS, Observation,
    Parameter, Place, Variable,
};
pub use model::Model;
pub use objective::Pinn;
pub use solver::{Basis, Solution, Solver};
pub use system::System;
