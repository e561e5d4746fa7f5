//! Certified eigenvalues of dense and sparse real matrices.
//!
//! ```
//! use hjso_eigen::{Matrix, Solver, Wanted};
//! use hjso_engine::{Control, Status};
//!
//! let matrix = Matrix::sparse(3, [(0, 0, 2.0), (0, 1, 1.0), (1, 0, 1.0), (1, 1, 2.0), (2, 2, 5.0)])?;
//! let solution = Solver::new(Wanted::Near(2.5)).solve(&matrix, &mut Control::new())?;
//! assert_eq!(solution.report.status, Status::Converged);
//! assert!((solution.value - 3.0).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod arnoldi;
mod bracket;
mod discs;
mod fill;
mod general;
mod inertia;
mod lu;
mod matrix;
mod perron;
mod quotient;
mod refine;
mod request;
mod residual;
mod search;
mod solver;
mod state;
mod structure;
mod symmetric;
mod vector;

pub use matrix::{Matrix, MatrixError};
pub use request::{Certificate, Wanted};
#[doc(hidden)]
pub use residual::Residual;
pub use solver::{Solution, Solver};
