//! Why an equation is refused, and the limits of one network per step.

use hjso_bsde::BsdeError as Inner;

/// The most values in [`StepNetworks`](super::StepNetworks).
pub const MAX_NETWORK_SIZE: usize = 12_000_000;
/// The most that the paths of a [`StepProblem`](super::StepProblem) times the dimension times the steps may be.
pub const MAX_BATCH_SIZE: usize = 12_000_000;

hjso_bsde::define_error!(hjso::Error);

impl From<Inner> for BsdeError {
    fn from(error: Inner) -> Self {
        match error {
            Inner::Invalid { part, why, .. } => Self::Invalid { part, why },
            Inner::TooLarge { part, what, size, limit, .. } => Self::TooLarge { part, what, size, limit },
            Inner::NotFinite { part, time, .. } => Self::NotFinite { part, time },
            Inner::Run(error) => Self::Run(error.into()),
            other => Self::Invalid { part: other.part().unwrap_or("equation"), why: other.to_string() },
        }
    }
}
