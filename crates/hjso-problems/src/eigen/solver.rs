//! The solver of `hjso-eigen`, under the control and the errors of `hjso`.

use hjso::{Control, Error};
use hjso_eigen::{Matrix, Pencil, Solution, Wanted};
use serde::{Deserialize, Serialize};

/// Finds eigenpairs of a matrix, and certifies that they are the ones [`Wanted`].
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
#[must_use]
pub struct Solver(hjso_eigen::Solver);

impl Solver {
    /// A solver with the seed 0.
    pub fn new(wanted: Wanted) -> Self {
        Self(hjso_eigen::Solver::new(wanted))
    }

    /// The seed of the start vector.
    pub fn seed(self, seed: u64) -> Self {
        Self(self.0.seed(seed))
    }

    /// Finds the `count` best eigenvalues, a repeated one as often as it occurs: see [`Solution::modes`].
    pub fn count(self, count: usize) -> Self {
        Self(self.0.count(count))
    }

    /// Solves Av = λMv, as [`solve`](Self::solve) does.
    pub fn solve_pencil(&self, pencil: &Pencil, control: &mut Control<'_>) -> Result<Solution, Error> {
        Ok(self.0.solve_pencil(pencil, control)?)
    }

    /// Solves Av = λv under `control`, whose checkpoint it resumes and saves.
    ///
    /// An error means that nothing ran. A search that fails or is stopped says so in its report.
    pub fn solve(&self, matrix: &Matrix, control: &mut Control<'_>) -> Result<Solution, Error> {
        Ok(self.0.solve(matrix, control)?)
    }
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}
