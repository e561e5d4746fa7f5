//! The two matrices of Av = λMv, checked.

use crate::factor::Inertia;
use crate::scaled::Scaled;
use crate::{Matrix, MatrixError, structure};

/// A negative eigenvalue of M above this, relative to its diagonal, is taken for a zero that was rounded.
const ROUNDED_ZERO: f64 = 1e-12;

/// The problem Av = λMv, with a mass matrix M that is symmetric and has no negative eigenvalue.
///
/// M may be singular, as it is where nodes have no mass. Only the finite eigenvalues count then.
///
/// ```
/// use hjso_eigen::{Matrix, Pencil, Solver, Wanted};
///
/// // Masses of 1 and 3 at the ends of a spring: they drift together, or swing at λ = 1/1 + 1/3.
/// let pencil = Pencil::new(Matrix::dense(2, vec![1.0, -1.0, -1.0, 1.0])?, Matrix::dense(2, vec![1.0, 0.0, 0.0, 3.0])?)?;
/// let solution = Solver::new(Wanted::Smallest).count(2).solve_pencil(&pencil, &mut Default::default())?;
/// assert!(solution.modes[0].value.abs() < 1e-15 && (solution.modes[1].value - 4.0 / 3.0).abs() < 1e-15);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Pencil {
    pub(crate) matrix: Matrix,
    pub(crate) mass: Option<Matrix>,
    pub(crate) is_semidefinite: bool,
}

impl Pencil {
    /// Checks the two, which may take a factorisation of `mass`.
    pub fn new(matrix: Matrix, mass: Matrix) -> Result<Self, MatrixError> {
        let size = matrix.size();
        if mass.size() != size {
            return Err(MatrixError::MassSize(mass.size(), size));
        }
        // A lumped mass in an `array` file would make the factors of a sparse matrix dense.
        let mass = if mass.is_dense() { Matrix::sparse(size, mass.triplets())? } else { mass };
        let mass = structure::symmetrised(&mass).map_err(|(row, column)| MatrixError::MassUnsymmetric(row, column))?;
        if mass.triplets().next().is_none() {
            return Err(MatrixError::MassZero);
        }
        check_semidefinite(&mass)?;
        if let Some(row) = (0..size).find(|&row| mass.nonzeros(row).chain(matrix.nonzeros(row)).next().is_none()) {
            return Err(MatrixError::Void(row));
        }
        Ok(Self { matrix, mass: Some(mass), is_semidefinite: true })
    }

    /// Any two matrices of one size. The eigenvectors get a Euclidean length of 1.
    #[doc(hidden)]
    pub fn general(matrix: Matrix, mass: Matrix) -> Self {
        assert_eq!(matrix.size(), mass.size(), "the matrices differ in size");
        Self { matrix, mass: Some(mass), is_semidefinite: false }
    }

    /// A bound on the number of finite eigenvalues.
    pub(crate) fn rows_with_mass(&self) -> usize {
        let count = |mass: &Matrix| (0..mass.size()).filter(|&row| mass.nonzeros(row).next().is_some()).count();
        self.mass.as_ref().map_or(self.matrix.size(), count)
    }
}

/// The problem Av = λv.
impl From<Matrix> for Pencil {
    fn from(matrix: Matrix) -> Self {
        Self { matrix, mass: None, is_semidefinite: true }
    }
}

fn check_semidefinite(mass: &Matrix) -> Result<(), MatrixError> {
    let diagonal: Vec<f64> = (0..mass.size()).map(|i| mass.get(i, i)).collect();
    let beside = |row| mass.neighbours(row).map(|(_, m)| m.abs()).sum::<f64>();
    if (0..mass.size()).all(|row| beside(row) <= (1.0 + ROUNDED_ZERO) * diagonal[row]) {
        return Ok(());
    }
    if (0..mass.size()).any(|row| diagonal[row] < 0.0 || (diagonal[row] == 0.0 && beside(row) > 0.0)) {
        return Err(MatrixError::MassIndefinite);
    }
    let unit = |i: usize, j: usize, m: f64| match m {
        _ if i == j => 1.0,
        0.0 => 0.0,
        _ => (m / diagonal[i].sqrt() / diagonal[j].sqrt()).clamp(-2.0, 2.0),
    };
    let mut inertia = Inertia::new(&Scaled::new(&mass.map(unit), None, true)).ok_or(MatrixError::MassTooLarge)?;
    // The factors of a positive definite matrix never fail.
    let is_definite = inertia.usable(-ROUNDED_ZERO).is_some_and(|factor| factor.count == 0);
    if is_definite { Ok(()) } else { Err(MatrixError::MassIndefinite) }
}
