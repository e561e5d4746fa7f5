//! What can keep a run from starting or resuming. What goes wrong later is a [`Stop`](crate::Stop).

/// Defines `Error` with any further variants, so that `hjso` need not state the engine's again.
#[doc(hidden)]
#[macro_export]
macro_rules! define_error {
    ($($more:tt)*) => {
        /// Why a run could not start, resume or be saved.
        #[derive(Debug, thiserror::Error)]
        #[non_exhaustive]
        pub enum Error {
            /// A group of parameters selects no trainable value.
            #[error("the group of {role} matches no trainable parameter; the model has: {}", available.join(", "))]
            #[non_exhaustive]
            EmptyGroup {
                /// What the group was meant to select.
                role: &'static str,
                /// The paths of the model's trainable parameters.
                available: Vec<String>,
            },
            /// The settings give bounds to something that is not a POI.
            #[error("`{name}` is not a parameter of interest; those are: {}", available.join(", "))]
            #[non_exhaustive]
            UnknownPoi {
                /// The name given.
                name: String,
                /// The names of the POIs.
                available: Vec<String>,
            },
            /// A setting makes no sense, alone or for this model.
            #[error("{name}: {why}")]
            #[non_exhaustive]
            Setting {
                /// The setting, or the POI or parameter that it is about.
                name: String,
                /// What is wrong with it.
                why: String,
            },
            /// The problem returned no residuals at the start.
            #[error("the problem has no residuals")]
            NoResiduals,
            /// A checkpoint or snapshot was refused. A file is left as it was.
            #[error("{} {refusal}", path.as_ref().map_or("the checkpoint".into(), |p| format!("the checkpoint {}", p.display())))]
            #[non_exhaustive]
            Checkpoint {
                /// The file, if the checkpoint is known to come from one.
                path: Option<std::path::PathBuf>,
                /// Why it was refused.
                refusal: $crate::Refusal,
            },
            /// A checkpoint could not be read or written. One that was there before is intact.
            #[error("cannot {action} the checkpoint {}: {source}", path.display())]
            #[non_exhaustive]
            Io {
                /// `read` or `write`.
                action: &'static str,
                /// The file.
                path: std::path::PathBuf,
                /// The operating system's reason.
                source: std::io::Error,
            },
            $($more)*
        }

        impl From<$crate::Refusal> for Error {
            fn from(refusal: $crate::Refusal) -> Self {
                Self::Checkpoint { path: None, refusal }
            }
        }
    };
}

define_error!();

/// Why a checkpoint was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// It is cut short, altered, or no checkpoint at all.
    #[error("is damaged: {0}")]
    Damaged(String),
    /// A later release wrote it, in this format version.
    #[error("has the newer format {0}; upgrade hjso to open it")]
    Newer(u32),
    /// It belongs to another run. The text names what differs, such as `model` or `data`.
    #[error("was made for another run: it differs in its {0}")]
    Foreign(String),
}

impl Error {
    #[doc(hidden)]
    pub fn setting(name: impl Into<String>, why: impl Into<String>) -> Self {
        Self::Setting { name: name.into(), why: why.into() }
    }

    /// An error about the setting `name` unless `holds`.
    pub(crate) fn require(holds: bool, name: &str, why: impl FnOnce() -> String) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::setting(name, why())) }
    }

    pub(crate) fn require_positive(name: &str, value: f64) -> Result<(), Self> {
        Self::require(value.is_finite() && value > 0.0, name, || format!("must be positive and finite, not {value}"))
    }
}
