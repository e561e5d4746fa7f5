//! The operators on which Lanczos' method runs.

use crate::factor::Factor;
use crate::scaled::Scaled;

/// The error of a vector that counts as converged, if its neighbours are as far from it as the shift is.
const ANGLE: f64 = 1e-10;

/// An operator whose largest eigenvalues belong to the wanted pairs.
#[derive(Clone, Copy)]
pub(super) enum Transform<'a> {
    /// (A − σM)⁻¹M, by magnitude.
    Inverse { factor: &'a Factor, shift: f64, is_exact: bool },
    /// A times this sign.
    Plain(f64),
    /// −(A − x)², which squares the condition number.
    Folded(f64),
}

impl Transform<'_> {
    pub fn apply(self, pencil: &Scaled, block: &mut [Vec<f64>]) {
        let shifted = |x: &mut Vec<f64>, shift: f64, sign: f64| {
            let mut image = pencil.matrix.product(x);
            image.iter_mut().zip(&*x).for_each(|(image, x)| *image = sign * (*image - shift * x));
            *x = image;
        };
        match self {
            Self::Inverse { factor, is_exact, .. } => {
                pencil.mass.iter().for_each(|mass| block.iter_mut().for_each(|x| *x = mass.product(x)));
                if is_exact || !factor.is_stable() { factor.solve_exactly(block) } else { factor.solve(block) }
            }
            Self::Plain(sign) => block.iter_mut().for_each(|x| shifted(x, 0.0, sign)),
            Self::Folded(centre) => {
                [1.0, -1.0].iter().for_each(|&s| block.iter_mut().for_each(|x| shifted(x, centre, s)))
            }
        }
    }

    pub fn is_inverse(self) -> bool {
        matches!(self, Self::Inverse { .. })
    }

    pub fn eigenvalue(self, theta: f64) -> f64 {
        match self {
            Self::Inverse { shift, .. } => shift + theta.recip(),
            Self::Plain(sign) => sign * theta,
            Self::Folded(centre) => centre + theta.abs().sqrt(),
        }
    }

    pub fn is_converged(self, pencil: &Scaled, ritz: &Ritz) -> bool {
        let rounding = 4.0 * f64::EPSILON;
        match self {
            Self::Inverse { .. } => {
                let (lambda, distance) = (self.eigenvalue(ritz.theta), ritz.theta.abs().recip());
                let goal = (rounding * pencil.floor).min(ANGLE * distance).max(rounding * distance.max(lambda.abs()));
                ritz.residual * distance * distance <= goal && (pencil.is_bounded || lambda.abs() < pencil.limit(1.0))
            }
            Self::Plain(_) => ritz.residual <= rounding * pencil.floor.max(ritz.theta.abs()),
            Self::Folded(_) => ritz.residual <= rounding * pencil.norm.powi(2),
        }
    }
}

/// An approximate eigenpair of a transform, with its vector in a basis.
pub(super) struct Ritz {
    pub theta: f64,
    pub residual: f64,
    pub weights: Vec<f64>,
}
