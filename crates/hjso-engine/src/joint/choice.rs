//! The choice among the built-in methods.

use std::fmt;

use super::adam::{Adam, Running};
use super::descent::Descent;
use super::method::JointMethod;
use crate::Error;

/// The method of the joint phase.
#[derive(Clone)]
pub struct Joint(Method);

#[derive(Clone)]
enum Method {
    Descent { memory: usize },
    Adam(Adam),
}

impl Joint {
    /// Steepest descent with a strong Wolfe line search.
    pub fn steepest() -> Self {
        Self(Method::Descent { memory: 0 })
    }

    /// L-BFGS with a strong Wolfe line search, remembering 30 steps across cycles.
    pub fn lbfgs() -> Self {
        Self::lbfgs_with_memory(30)
    }

    /// L-BFGS that remembers `memory` steps, at two copies of the parameters each.
    pub fn lbfgs_with_memory(memory: usize) -> Self {
        Self(Method::Descent { memory })
    }

    /// Adam, as one pass over the flat values.
    pub fn adam(adam: Adam) -> Self {
        Self(Method::Adam(adam))
    }

    pub(crate) fn default_for(stochastic: bool) -> Self {
        if stochastic { Self::adam(Adam::new(1e-3)) } else { Self::lbfgs() }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        match &self.0 {
            Method::Descent { .. } => Ok(()),
            Method::Adam(adam) => adam.check(),
        }
    }

    pub(crate) fn start(&self) -> Box<dyn JointMethod> {
        match &self.0 {
            Method::Descent { memory } => Box::new(Descent { capacity: *memory, memory: Default::default() }),
            Method::Adam(adam) => Box::new(Running { adam: adam.clone(), moments: Default::default() }),
        }
    }
}

impl fmt::Debug for Joint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Method::Descent { memory: 0 } => f.write_str("Steepest"),
            Method::Descent { memory } => write!(f, "Lbfgs({memory})"),
            Method::Adam(adam) => adam.fmt(f),
        }
    }
}
