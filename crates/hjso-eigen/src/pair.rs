//! An approximate eigenpair, and how good it is.

use std::ops::Deref;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::scaled::{SPREAD, Scaled};
use crate::vector;

/// A certificate counts if it places the eigenvalue to within this share of its size,
pub(crate) const RELATIVE: f64 = 1e-6;
/// or, since zero has no size, of the entries that its vector meets.
const ABSOLUTE: f64 = 1e-12;

/// A vector that copies of a state share.
#[derive(Clone, Debug)]
pub(crate) struct Shared(Arc<Vec<f64>>);

impl Shared {
    pub fn new(vector: Vec<f64>) -> Self {
        Self(Arc::new(vector))
    }

    pub fn into_vec(self) -> Vec<f64> {
        Arc::unwrap_or_clone(self.0)
    }
}

impl Deref for Shared {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl Serialize for Shared {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.as_slice().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Shared {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::new)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pair {
    /// Of unit length.
    pub vector: Shared,
    pub lambda: f64,
    /// Zero, unless the eigenvalue is complex. The vector is then a real one from its invariant plane.
    pub imaginary: f64,
    /// ‖Av − λMv‖.
    pub residual: f64,
    /// The rounding errors of the residual and of the Rayleigh quotient, in plain arithmetic.
    pub residual_noise: f64,
    pub noise: f64,
    /// The pencil's norm, but for rows far above those that the vector meets.
    ///
    /// A boundary condition imposed by an entry of 1e30 would make any number an eigenvalue to within the norm's rounding.
    pub scale: f64,
    /// ‖Mv‖.
    weight: f64,
}

impl Pair {
    /// A unit vector with its Rayleigh quotient, which is about `guess`.
    ///
    /// In a symmetric pencil the quotient's error is the square of the vector's, also far below the entries.
    pub fn new(pencil: &Scaled, vector: Vec<f64>, guess: f64) -> Self {
        Self::measured(pencil, vector, guess, true)
    }

    /// A unit vector with an eigenvalue known otherwise.
    pub fn held(pencil: &Scaled, vector: Vec<f64>, lambda: f64) -> Self {
        Self::measured(pencil, vector, lambda, false)
    }

    fn measured(pencil: &Scaled, vector: Vec<f64>, mut lambda: f64, is_free: bool) -> Self {
        let mut residual = pencil.defect(lambda, &vector, None);
        let weighted = pencil.mass.as_ref().map(|mass| mass.product(&vector));
        let weighted = weighted.as_deref().unwrap_or(&vector);
        let weight = if pencil.mass.is_some() { vector::norm(weighted).max(f64::MIN_POSITIVE) } else { 1.0 };
        // A second pass removes the rounding of a long step.
        for _ in 0..if is_free { 2 } else { 0 } {
            let step = match pencil.is_semidefinite {
                true => vector::dot(&vector, &residual),
                false => vector::dot(weighted, &residual) / weight / weight,
            };
            vector::add(&mut residual, -step, weighted);
            lambda += step;
            if step.abs() <= 1e-3 * lambda.abs() {
                break;
            }
        }
        let residual = vector::norm(&residual);
        let mut reach = pencil.reach(lambda, &vector);
        let size = vector::norm(&reach);
        reach.iter_mut().zip(&vector).for_each(|(reach, v)| *reach = reach.copysign(*v));
        let quotient = if pencil.is_semidefinite { vector::dot(&reach, &vector) } else { size / weight };
        // The floor is for a vector that meets only zeros.
        let noise = |size: f64, unit: f64| f64::EPSILON * size.max(pencil.floor / SPREAD * unit);
        Self {
            vector: Shared::new(vector),
            lambda,
            imaginary: 0.0,
            residual,
            residual_noise: noise(size, weight),
            noise: noise(quotient, 1.0),
            scale: (SPREAD * quotient).max(pencil.floor).min(pencil.norm),
            weight,
        }
    }

    /// The largest error that a certificate may have.
    pub fn tolerance(&self) -> f64 {
        (RELATIVE * self.lambda.hypot(self.imaginary)).max(ABSOLUTE * self.scale)
    }

    /// Whether a change of the matrix in its ninth digit would make the pair exact.
    pub fn is_eigenpair(&self) -> bool {
        self.residual <= 1e-9 * self.scale * self.weight || self.is_at_rounding()
    }

    /// Whether the residual is as small as plain arithmetic can make it.
    pub fn is_at_rounding(&self) -> bool {
        self.residual <= 8.0 * self.residual_noise
    }

    /// Whether the last bits of the entries could make the eigenvalue zero.
    pub fn is_zero(&self) -> bool {
        self.lambda.abs() < 0.25 * self.noise
    }

    /// Takes the unit vector `candidate` if it fits the eigenvalue better.
    pub fn improve(&mut self, pencil: &Scaled, candidate: Vec<f64>) {
        let candidate = Self::held(pencil, candidate, self.lambda);
        if candidate.residual < self.residual {
            *self = candidate;
        }
    }
}
