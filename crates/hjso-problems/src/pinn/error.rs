//! What can be wrong with a system, and where: [`hjso_fit::Error`] with the errors of `hjso` in it.

use std::ops::Range;

use hjso_fit::Place;

/// Why a system was refused. Nothing has run when one of these is returned.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A mistake in the description.
    #[error("{place}: {message}{}", help.as_ref().map(|help| format!(" ({help})")).unwrap_or_default())]
    Model {
        /// The part at fault.
        place: Place,
        /// What is wrong.
        message: String,
        /// The bytes at fault in the text of an equation or a condition.
        span: Option<Range<usize>>,
        /// What might mend it.
        help: Option<String>,
    },
    /// The system, a network or a basis is too large.
    #[error("{place}: {message}")]
    Limit {
        /// The part at fault.
        place: Place,
        /// The size and its limit.
        message: String,
    },
    /// The optimiser refused a setting or a checkpoint.
    #[error(transparent)]
    Hjso(#[from] hjso::Error),
}

impl Error {
    /// The part at fault.
    pub fn place(&self) -> Option<&Place> {
        match self {
            Self::Model { place, .. } | Self::Limit { place, .. } => Some(place),
            Self::Hjso(_) => None,
        }
    }

    /// What is wrong, without the place and the help.
    pub fn message(&self) -> String {
        match self {
            Self::Model { message, .. } | Self::Limit { message, .. } => message.clone(),
            Self::Hjso(error) => error.to_string(),
        }
    }

    /// The bytes at fault in the text of an equation or a condition.
    pub fn span(&self) -> Option<Range<usize>> {
        if let Self::Model { span, .. } = self { span.clone() } else { None }
    }

    /// What might mend it.
    pub fn help(&self) -> Option<&str> {
        if let Self::Model { help, .. } = self { help.as_deref() } else { None }
    }
}

impl From<hjso_fit::Error> for Error {
    fn from(error: hjso_fit::Error) -> Self {
        match error {
            hjso_fit::Error::Engine(error) => Self::Hjso(error.into()),
            hjso_fit::Error::Limit { place, message } => Self::Limit { place, message },
            other => Self::Model {
                place: other.place().cloned().unwrap_or(Place::System),
                message: other.message(),
                span: other.span(),
                help: other.help().map(str::to_owned),
            },
        }
    }
}
