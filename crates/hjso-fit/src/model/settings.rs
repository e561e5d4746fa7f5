//! What a user can say about how to solve, as the `[solver]` table does.

use std::str::FromStr;

use crate::error::{Error, Place};

/// What the unknown fields are made of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// Splines in up to three variables, and networks in four or where splines do not settle.
    #[default]
    Auto,
    /// B-splines on a mesh that adapts to the fields.
    Splines,
    /// One multilayer perceptron for each field.
    Network,
}

impl Basis {
    pub(crate) const CHOICES: [(&str, Self); 3] =
        [("auto", Self::Auto), ("splines", Self::Splines), ("network", Self::Network)];
}

impl FromStr for Basis {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::CHOICES.iter().find(|known| known.0 == text).map(|known| known.1).ok_or_else(|| {
            Error::at(Place::Solver("basis"), format!("{text:?} is none of auto, splines and network"))
                .suggesting(text, Self::CHOICES.map(|known| known.0))
        })
    }
}

/// The solver's settings. What is left out is chosen for the user.
#[derive(Clone, Debug, Default)]
pub struct Preferences {
    pub basis: Basis,
    pub intervals: Option<usize>,
    pub hidden: Option<Vec<usize>>,
    pub points: Option<usize>,
    pub tolerance: Option<f64>,
    pub stages: Option<usize>,
    pub profile: bool,
    pub starts: Option<usize>,
}
