//! A pencil in units in which no square overflows or vanishes, with the sizes by which its eigenvalues are judged.

use crate::vector::{self, Compensated};
use crate::{Matrix, structure};

/// Rows within this factor of each other count as one scale.
pub(crate) const SPREAD: f64 = 1e3;
/// Beside a singular mass matrix, an eigenvalue this far above the norm counts as infinite.
const HORIZON: f64 = 1e10;
/// A matrix whose largest entry is within 2 to this power of 1 is left as it is.
const HARMLESS_EXPONENT: i32 = 16;

#[derive(Clone)]
pub(crate) struct Scaled {
    /// A, with a place for every entry of M.
    pub matrix: Matrix,
    /// M, unless it is the identity.
    pub mass: Option<Matrix>,
    /// Whether M is symmetric and has no negative eigenvalue, so that it measures lengths.
    pub is_semidefinite: bool,
    /// The powers of two by which the caller's A and M were divided. The second is even.
    exponents: [i32; 2],
    /// Gershgorin's bounds on the real parts of the eigenvalues, with the diagonal of M for M, and a little more.
    pub bounds: [f64; 2],
    /// Whether they hold, since M is diagonal and positive.
    pub is_bounded: bool,
    /// The largest sum of magnitudes in a row, in the units of an eigenvalue.
    pub norm: f64,
    /// The same, of the rows on the smallest scale.
    pub floor: f64,
}

impl Scaled {
    pub fn new(matrix: &Matrix, mass: Option<&Matrix>, is_semidefinite: bool) -> Self {
        let exponent = |matrix: &Matrix| {
            let exponent = vector::largest(matrix.entries()).log2();
            if exponent.is_finite() && exponent.abs() > HARMLESS_EXPONENT.into() { exponent as i32 & !1 } else { 0 }
        };
        // A diagonal matrix needs no arithmetic, and scaling could flush its small entries to zero.
        let is_exact = mass.is_none() && structure::is_diagonal(matrix);
        let exponents = [if is_exact { 0 } else { exponent(matrix) }, mass.map_or(0, exponent)];
        let divided = |matrix: &Matrix, exponent: i32| match exponent {
            0 => matrix.clone(),
            _ => matrix.map(|_, _, value| times_power(value, -exponent)),
        };
        let (matrix, mass) = (divided(matrix, exponents[0]), mass.map(|mass| divided(mass, exponents[1])));
        let is_lumped = |mass: &Matrix| structure::is_diagonal(mass) && (0..mass.size()).all(|i| mass.get(i, i) > 0.0);
        let is_bounded = mass.as_ref().is_none_or(is_lumped);
        let (bounds, norm, floor) = Default::default();
        Self { matrix: matrix.clone(), mass, is_semidefinite, exponents, bounds, is_bounded, norm, floor }.with(&matrix)
    }

    /// The same with another A, in the same units.
    pub fn with(&self, matrix: &Matrix) -> Self {
        let matrix = self.mass.as_ref().map_or_else(|| matrix.clone(), |mass| matrix.widened(mass));
        let weight = |mass: &Matrix, row| match self.is_semidefinite {
            true => mass.get(row, row),
            false => vector::largest(mass.row(row).1),
        };
        let root = |mass: &Matrix, row| Some(weight(mass, row).sqrt().recip()).filter(|r| r.is_finite()).unwrap_or(0.0);
        let roots: Option<Vec<f64>> = self.mass.as_ref().map(|mass| (0..mass.size()).map(|i| root(mass, i)).collect());
        let (mut low, mut high, mut least, mut norm) = (f64::INFINITY, f64::NEG_INFINITY, f64::INFINITY, 0.0f64);
        for row in 0..matrix.size() {
            let ((columns, entries), mut centre, mut radius) = (matrix.row(row), 0.0, 0.0);
            for (&column, &a) in columns.iter().zip(entries) {
                let a = roots.as_ref().map_or(a, |roots| a * roots[row] * roots[column]);
                if column == row { centre = a } else { radius += a.abs() }
            }
            let sum = centre.abs() + radius;
            let radius = radius + 4.0 * f64::EPSILON * sum;
            (low, high, norm) = (low.min(centre - radius), high.max(centre + radius), norm.max(sum));
            least = if sum > 0.0 { least.min(sum) } else { least };
        }
        let norm = if norm > 0.0 || self.mass.is_none() { norm } else { 1.0 };
        let floor = (SPREAD * least).max(1e-200 * norm).min(norm);
        Self { matrix, bounds: [low, high], norm, floor, ..self.clone() }
    }

    pub fn size(&self) -> usize {
        self.matrix.size()
    }

    /// A number that no finite eigenvalue passes in this `direction`.
    pub fn limit(&self, direction: f64) -> f64 {
        if self.is_bounded { self.bounds[usize::from(direction > 0.0)] } else { direction * HORIZON * self.norm }
    }

    /// An eigenvalue of the caller's in these units.
    pub fn scaled(&self, value: f64) -> f64 {
        times_power(value, self.exponents[1] - self.exponents[0])
    }

    pub fn unscaled(&self, value: f64) -> f64 {
        times_power(value, self.exponents[0] - self.exponents[1])
    }

    /// What turns a vector of unit length by this mass matrix into one by the caller's.
    pub fn vector_unit(&self) -> f64 {
        if self.is_semidefinite { times_power(1.0, -self.exponents[1] / 2) } else { 1.0 }
    }

    pub fn unscaled_residual(&self, residual: f64) -> f64 {
        times_power(residual * self.vector_unit(), self.exponents[0])
    }

    /// M, if lengths are measured by it.
    pub fn metric(&self) -> Option<&Matrix> {
        self.mass.as_ref().filter(|_| self.is_semidefinite)
    }

    /// M·x.
    pub fn weighted(&self, x: &[f64]) -> Vec<f64> {
        self.mass.as_ref().map_or_else(|| x.to_vec(), |mass| mass.product(x))
    }

    /// `x` at unit length, unless it has none.
    pub fn unit(&self, x: Vec<f64>) -> Option<Vec<f64>> {
        let mut x = vector::unit(x)?;
        if let Some(mass) = self.metric() {
            let length = Some(vector::dot(&x, &mass.product(&x)).sqrt()).filter(|length| length.is_normal())?;
            vector::scale(&mut x, length.recip());
        }
        Some(x)
    }

    /// A − `shift`·M.
    pub fn shifted(&self, shift: f64) -> Matrix {
        match &self.mass {
            None => self.matrix.map(|row, column, a| if row == column { a - shift } else { a }),
            Some(mass) => self.matrix.map(|row, column, a| a - shift * mass.get(row, column)),
        }
    }

    /// A·x − `shift`·M·x − `right`, as if each row's sum had twice the precision.
    ///
    /// For a smooth x, cancellation would take all its digits.
    pub fn defect(&self, shift: f64, x: &[f64], right: Option<&[f64]>) -> Vec<f64> {
        let mut out = self.mass.as_ref().map_or_else(|| vec![0.0; x.len()], |mass| mass.product(x));
        vector::in_parts(out.chunks_mut(vector::PART).collect(), |first, out| {
            vector::vectorised(
                #[inline(always)]
                || {
                    for (row, out) in (first..).zip(out) {
                        let (columns, entries) = self.matrix.row(row);
                        let mut sum = Compensated::of(-shift, if self.mass.is_some() { *out } else { x[row] });
                        for (&column, &a) in columns.iter().zip(entries) {
                            sum.add(a, x[column]);
                        }
                        if let Some(right) = right {
                            sum.add(-1.0, right[row]);
                        }
                        *out = sum.total();
                    }
                },
            );
        });
        out
    }

    /// (|A| + |`shift`|·|M|)·|x|: what each row's rounding is a share of. The identity is left out, as it is exact.
    pub fn reach(&self, shift: f64, x: &[f64]) -> Vec<f64> {
        let of = |matrix: &Matrix, row| {
            let (columns, entries) = matrix.row(row);
            columns.iter().zip(entries).map(|(&column, a)| (a * x[column]).abs()).sum::<f64>()
        };
        let by_mass = |row| self.mass.as_ref().map_or(0.0, |mass| shift.abs() * of(mass, row));
        (0..x.len()).map(|row| of(&self.matrix, row) + by_mass(row)).collect()
    }
}

/// `value`·2^`exponent`, in parts, since the whole power may be out of range.
fn times_power(value: f64, exponent: i32) -> f64 {
    let third = 2f64.powi(exponent / 3);
    value * third * third * 2f64.powi(exponent - exponent / 3 * 2)
}
