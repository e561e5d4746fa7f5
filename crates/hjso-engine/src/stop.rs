//! The named ways for a run to end.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Why a run ended. In every case the result holds the best model so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stop {
    /// The POIs have settled.
    Converged,
    /// The run makes no more progress, but the POIs are not at an optimum.
    Stalled,
    /// All cycles were used.
    Budget,
    /// The time limit passed.
    TimeLimit,
    /// The interrupt flag was raised.
    Interrupted,
    /// An observer asked to stop, or the run was finished by hand.
    Requested,
    /// The problem gave NaN or an infinity where no shorter step could avoid it.
    #[non_exhaustive]
    NonFinite {
        /// What was not finite.
        quantity: Quantity,
    },
    /// The number of residuals, or of Jacobian rows, changed.
    #[non_exhaustive]
    ResidualLength {
        /// The number at the start.
        expected: usize,
        /// The number now.
        found: usize,
    },
}

/// What a problem computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Quantity {
    /// The loss.
    Loss,
    /// The gradient of the loss.
    Gradient,
    /// A residual.
    Residual,
}

impl Stop {
    /// [`Stop::NonFinite`], for solvers that are built on runs.
    pub fn non_finite(quantity: Quantity) -> Self {
        Self::NonFinite { quantity }
    }

    /// The status of a run that ends so and raises no doubt.
    pub fn status(self) -> Status {
        match self {
            Self::Converged => Status::Converged,
            Self::Stalled => Status::Doubtful,
            Self::Budget | Self::TimeLimit | Self::Requested => Status::Budget,
            Self::Interrupted => Status::Interrupted,
            Self::NonFinite { .. } | Self::ResidualLength { .. } => Status::Failed,
        }
    }

    /// Whether the reason lies outside the problem, so that the run can go on.
    pub(crate) fn is_external(self) -> bool {
        matches!(self, Self::TimeLimit | Self::Interrupted | Self::Requested)
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Converged => "the parameters of interest have settled",
            Self::Stalled => "progress stalled short of an optimum",
            Self::Budget => "all cycles were used",
            Self::TimeLimit => "the time limit was reached",
            Self::Interrupted => "the run was interrupted",
            Self::Requested => "the run was stopped on request",
            Self::NonFinite { quantity: Quantity::Loss } => "the loss is not finite",
            Self::NonFinite { quantity: Quantity::Gradient } => "the gradient is not finite",
            Self::NonFinite { quantity: Quantity::Residual } => "a residual is not finite",
            Self::ResidualLength { expected, found } => {
                return write!(f, "the number of residuals changed from {expected} to {found}");
            }
        })
    }
}

/// How far a result can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Settled and passed its checks, on a bound or not.
    Converged,
    /// Settled, but a POI is unused or not identifiable, or a check failed. The warnings say which.
    Doubtful,
    /// Out of cycles or of time, or stopped on request.
    Budget,
    /// Broke down.
    Failed,
    /// Interrupted.
    Interrupted,
}

impl Status {
    /// The exit status of a command that ends so: 0 only for [`Status::Converged`], 130 if interrupted, and else 1.
    pub fn exit_code(self) -> u8 {
        match self {
            Self::Converged => 0,
            Self::Interrupted => 130,
            Self::Doubtful | Self::Budget | Self::Failed => 1,
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::Doubtful => "doubtful",
            Self::Budget => "budget",
            Self::Failed => "failed",
            Self::Interrupted => "interrupted",
        })
    }
}
