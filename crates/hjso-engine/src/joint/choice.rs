//! The choice among the built-in methods.

use std::fmt;

use super::adam::{Adam, Running};
use super::descent::Descent;
use super::method::JointMethod;
use crate::Error;

/// The steps that L-BFGS remembers by default, and the bytes that they may take.
const PAIRS: usize = 30;
const BUDGET: usize = 1 << 27;

/// The method of the joint phase.
#[derive(Clone)]
pub struct Joint(Method);

#[derive(Clone)]
enum Method {
    /// `None` for as many steps as the budget holds.
    Descent {
        memory: Option<usize>,
    },
    Adam(Adam),
}

impl Joint {
    /// Steepest descent with a strong Wolfe line search.
    pub fn steepest() -> Self {
        Self(Method::Descent { memory: Some(0) })
    }

    /// L-BFGS with a strong Wolfe line search, remembering 30 steps across cycles, or as many as fit in 128 MiB.
    pub fn lbfgs() -> Self {
        Self(Method::Descent { memory: None })
    }

    /// L-BFGS that remembers `memory` steps, at two copies of the parameters each.
    pub fn lbfgs_with_memory(memory: usize) -> Self {
        Self(Method::Descent { memory: Some(memory) })
    }

    /// Adam, as one pass over the flat values.
    pub fn adam(adam: Adam) -> Self {
        Self(Method::Adam(adam))
    }

    pub(crate) fn default_for(stochastic: bool) -> Self {
        if stochastic { Self::adam(Adam::new(1e-3)) } else { Self::lbfgs() }
    }

    pub(crate) fn into_adam(self) -> Option<Adam> {
        if let Method::Adam(adam) = self.0 { Some(adam) } else { None }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        match &self.0 {
            Method::Descent { .. } => Ok(()),
            Method::Adam(adam) => adam.check(),
        }
    }

    pub(crate) fn start(&self, len: usize) -> Box<dyn JointMethod> {
        match &self.0 {
            Method::Descent { memory } => {
                let capacity = memory.unwrap_or((BUDGET / (2 * size_of::<f64>() * len.max(1))).clamp(1, PAIRS));
                Box::new(Descent { capacity, memory: Default::default() })
            }
            Method::Adam(adam) => Box::new(Running { adam: adam.clone(), moments: Default::default() }),
        }
    }
}

impl fmt::Debug for Joint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Method::Descent { memory: Some(0) } => f.write_str("Steepest"),
            Method::Descent { memory } => write!(f, "Lbfgs({})", memory.unwrap_or(PAIRS)),
            Method::Adam(adam) => adam.fmt(f),
        }
    }
}
