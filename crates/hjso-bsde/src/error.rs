//! Why an equation is refused, and the limits on its size.

/// The most components of `x`.
pub const MAX_DIMENSION: usize = 1000;
/// The most time steps.
pub const MAX_STEPS: usize = 10_000;
/// The most that the dimension times the steps may be.
pub const MAX_PATH_SIZE: usize = 1_000_000;
/// The most numbers that one formula may compute for a path at one time: its operations, each times its length.
pub const MAX_FORMULA_SIZE: usize = 100_000;
/// The most paths that a [`Solver`](crate::Solver) may be asked to average over.
pub const MAX_PATHS: usize = 1_000_000_000;

/// Defines `BsdeError` around the optimiser's error, of which `hjso-problems` has its own.
#[doc(hidden)]
#[macro_export]
macro_rules! define_error {
    ($run:ty) => {
        /// Why an equation could not be stated or solved. In each case nothing has been trained.
        #[derive(Debug, thiserror::Error)]
        #[non_exhaustive]
        pub enum BsdeError {
            /// A part of the equation, or a setting, makes no sense.
            #[error("`{part}` {why}")]
            #[non_exhaustive]
            Invalid {
                /// Its name, as in the builder and the problem file.
                part: &'static str,
                /// What is wrong with it.
                why: String,
            },
            /// A size is past its limit.
            #[error("`{part}` is too large: {what} is {size}, and the limit is {limit}")]
            #[non_exhaustive]
            TooLarge {
                /// The part of the equation, or the setting, to reduce.
                part: &'static str,
                /// What was measured.
                what: &'static str,
                /// How large that is.
                size: usize,
                /// How large it may be.
                limit: usize,
            },
            /// A formula gives NaN or an infinity on ordinary paths.
            #[error("`{part}` is not finite on some paths at t = {time}")]
            #[non_exhaustive]
            NotFinite {
                /// `drift`, `diffusion`, `driver`, `terminal` or `exercise`.
                part: &'static str,
                /// When that was first seen.
                time: f32,
            },
            /// The optimiser could not start, or a checkpoint was refused.
            #[error(transparent)]
            Run(#[from] $run),
        }

        impl BsdeError {
            /// The part of the equation, or the setting, that is at fault.
            pub fn part(&self) -> Option<&'static str> {
                match self {
                    Self::Invalid { part, .. } | Self::TooLarge { part, .. } | Self::NotFinite { part, .. } => {
                        Some(part)
                    }
                    Self::Run(_) => None,
                }
            }
        }
    };
}

define_error!(hjso_engine::Error);

impl BsdeError {
    #[doc(hidden)]
    pub fn require(holds: bool, part: &'static str, why: impl FnOnce() -> String) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::Invalid { part, why: why() }) }
    }

    #[doc(hidden)]
    pub fn limit(part: &'static str, what: &'static str, size: usize, limit: usize) -> Result<(), Self> {
        if size <= limit { Ok(()) } else { Err(Self::TooLarge { part, what, size, limit }) }
    }

    /// Paths are simulated in f32, so a number must survive the conversion.
    #[doc(hidden)]
    pub fn single(part: &'static str, value: f64) -> Result<f32, Self> {
        Self::require(value.is_finite(), part, || format!("holds {value}, which is not a finite number"))?;
        Self::require(value == 0.0 || (value as f32).is_normal(), part, || {
            format!("holds {value:e}, which single precision cannot; choose units nearer to 1")
        })?;
        Ok(value as f32)
    }
}
