//! Eigenpairs of a real square matrix, dense or sparse.
//!
//! [`Residual`] states Av = λv as a problem for `hjso`, with λ as the parameter of interest. A run on it ends at
//! whichever eigenpair its start leads to. [`Solver`] steers towards the one that is [`Wanted`], and certifies it.
//!
//! ```
//! use hjso::{Control, Status};
//! use hjso_problems::eigen::{Matrix, Solver, Wanted};
//!
//! let matrix = Matrix::sparse(3, [(0, 0, 2.0), (0, 1, 1.0), (1, 0, 1.0), (1, 1, 2.0), (2, 2, 5.0)])?;
//! let solution = Solver::new(Wanted::Near(2.5)).solve(&matrix, &mut Control::new())?;
//! assert_eq!(solution.report.status, Status::Converged);
//! assert!((solution.value - 3.0).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod lehmer;
mod residual;
mod solver;

pub use hjso_eigen::{Certificate, Matrix, MatrixError, Mode, Pencil, Solution, Wanted};
pub use residual::{Eigenpair, Residual};
pub use solver::Solver;
