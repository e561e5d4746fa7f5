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

mod factor;
mod general;
mod krylov;
mod matrix;
mod pair;
mod pencil;
mod perron;
mod request;
mod residual;
mod scaled;
mod search;
mod solution;
mod solver;
mod state;
mod structure;
mod symmetric;
mod vector;

pub use matrix::{Matrix, MatrixError};
pub use pencil::Pencil;
pub use request::{Certificate, Wanted};
#[doc(hidden)]
pub use residual::Residual;
pub use solution::{Mode, Solution};
pub use solver::Solver;
