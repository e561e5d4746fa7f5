//! What can be wrong with a system, and where.

use std::fmt;
use std::ops::Range;

use crate::expr;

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

/// A part of a [`System`](super::System). Numbers count from 0, in the order of the builder's calls.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// No one part.
    System,
    /// A field.
    Field(usize),
    /// An equation.
    Equation(usize),
    /// A condition.
    Condition(usize),
    /// The parameter of this name.
    Parameter(String),
    /// The constant of this name.
    Constant(String),
    /// The range of the variable of this name.
    Domain(String),
    /// A data set.
    Data {
        /// Which one.
        set: usize,
        /// The variable or field whose column is at fault.
        column: Option<String>,
        /// The row at fault.
        row: Option<usize>,
    },
    /// The setting of this name.
    Solver(&'static str),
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

    pub(super) fn at(place: Place, message: impl Into<String>) -> Self {
        Self::Model { place, message: message.into(), span: None, help: None }
    }

    pub(super) fn in_text(place: Place, error: expr::Error) -> Self {
        Self::Model { place, message: error.message, span: Some(error.span), help: error.help }
    }

    pub(super) fn with_help(mut self, text: impl Into<String>) -> Self {
        if let Self::Model { help, .. } = &mut self {
            *help = Some(text.into());
        }
        self
    }

    /// Suggests the one of `known` that `name` may be a slip for.
    pub(super) fn suggesting<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        match expr::closest(name, known) {
            Some(meant) => self.with_help(format!("did you mean `{meant}`?")),
            None => self,
        }
    }

    pub(super) fn within(place: Place, count: usize, limit: usize, what: &str) -> Result<(), Self> {
        if count <= limit {
            return Ok(());
        }
        let count = if count == usize::MAX { "countless".to_owned() } else { count.to_string() };
        Err(Self::Limit { place, message: format!("{count} {what} are more than the limit of {limit}") })
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::System => write!(f, "the system"),
            Self::Field(index) => write!(f, "field {}", index + 1),
            Self::Equation(index) => write!(f, "equation {}", index + 1),
            Self::Condition(index) => write!(f, "condition {}", index + 1),
            Self::Parameter(name) => write!(f, "parameter `{name}`"),
            Self::Constant(name) => write!(f, "constant `{name}`"),
            Self::Domain(name) => write!(f, "the domain of `{name}`"),
            Self::Data { set, column, row } => {
                write!(f, "data set {}", set + 1)?;
                column.iter().try_for_each(|name| write!(f, ", column `{name}`"))?;
                row.iter().try_for_each(|row| write!(f, ", row {}", row + 1))
            }
            Self::Solver(key) => write!(f, "the setting `{key}`"),
        }
    }
}
