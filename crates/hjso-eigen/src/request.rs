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
    /// The direction that leads from the wanted end into the spectrum, if an end is wanted.
    pub(crate) fn inwards(self) -> Option<f64> {
        match self {
            Self::Largest => Some(-1.0),
            Self::Smallest => Some(1.0),
            Self::Near(_) => None,
        }
    }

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
    /// With the eigenvalues that were found taken out, an iteration that any better one would sustain dies away.
    Deflation,
}

impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Inertia => "the inertia of A − σI",
            Self::Bound => "a Gershgorin bound on the spectrum",
            Self::Discs => "discs that enclose every eigenvalue",
            Self::Deflation => "the decay of all other eigenvectors",
        })
    }
}

/// What a checkpoint is tied to, beside the matrix.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Request {
    pub wanted: Wanted,
    pub seed: u64,
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub count: usize,
}

fn one() -> usize {
    1
}

fn is_one(count: &usize) -> bool {
    *count == 1
}
