//! What can be asked for, and what shows that it was found.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Which eigenvalue to find. Eigenvalues are ordered by real part, not by magnitude.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Wanted {
    /// The rightmost.
    Largest,
    /// The leftmost.
    Smallest,
    /// The nearest to this number.
    Near(f64),
}

impl Wanted {
    /// Orders eigenvalues, the wanted one first. A move of the eigenvalue changes it by no more than that move.
    pub(crate) fn rank(self, real: f64, imaginary: f64) -> f64 {
        match self {
            Self::Largest => -real,
            Self::Smallest => real,
            Self::Near(x) => {
                // |z − x| − |x|, in a form that still tells eigenvalues apart when x is far from them all.
                let half_sum = (0.5 * real - 0.5 * x).hypot(0.5 * imaginary) + 0.5 * x.abs();
                let half_sum = half_sum.max(f64::MIN_POSITIVE);
                real * ((0.5 * real - x) / half_sum) + imaginary * (0.5 * imaginary / half_sum)
            }
        }
    }
}

/// What shows that an eigenvalue is the one asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Certificate {
    /// The signs of the pivots of A − σI, which count the eigenvalues below σ.
    Inertia,
    /// Gershgorin's bound on the whole spectrum, after scaling the rows by the eigenvector.
    Bound,
    /// Discs that enclose every eigenvalue.
    Discs,
}

impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Inertia => "the inertia of A − σI",
            Self::Bound => "a Gershgorin bound on the spectrum",
            Self::Discs => "discs that enclose every eigenvalue",
        })
    }
}

/// What a checkpoint is tied to, beside the matrix.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Request {
    pub wanted: Wanted,
    pub seed: u64,
}
