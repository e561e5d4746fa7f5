//! Differential equations and curve fits, against data.
//!
//! A [`System`] states the equations and holds the measurements. [`Solver`] fits it with no tuning. [`Pinn`] is the
//! problem underneath, for callers who choose the networks or bases, the points, the weights and the optimiser.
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

mod anchor;
mod auto;
pub mod bratu;
mod builder;
mod dataset;
mod error;
mod formula;
mod frozen;
mod gradient;
mod jacobian;
mod model;
mod names;
mod objective;
mod points;
mod probe;
mod relations;
mod rows;
mod solution;
mod space;
mod spline;
mod statement;
mod system;
mod tensor;
mod tile;

pub use auto::{Basis, Solver};
pub use builder::PinnBuilder;
pub use dataset::Dataset;
pub use error::{Error, Place};
pub use model::Model;
pub use objective::Pinn;
pub use solution::{Observation, Solution};
pub use space::Space;
pub use statement::{Field, Variable};
pub use system::{Parameter, System};

/// The most fields of a system.
pub const MAX_FIELDS: usize = 64;
/// The most parameters of a system.
pub const MAX_PARAMETERS: usize = 256;
/// The most equations of a system, and the most conditions.
pub const MAX_EQUATIONS: usize = 256;
/// The most weights of all networks together.
pub const MAX_WEIGHTS: usize = 8192;
/// The most coefficients of all splines together.
pub const MAX_COEFFICIENTS: usize = 200_000;
/// The most collocation points of an equation.
pub const MAX_POINTS: usize = 1_000_000;
