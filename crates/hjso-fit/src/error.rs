//! What can be wrong with a system, and where.

use std::fmt;
use std::ops::Range;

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
        /// The bytes at fault in the text of a formula.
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
    Engine(#[from] hjso_engine::Error),
}

/// A part of a [`System`](crate::System). Numbers count from 0, in the order of the builder's calls.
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
    /// The measured input of this name.
    Input(String),
    /// The derived quantity of this name.
    Derived(String),
    /// The edge of this name.
    Edge(String),
    /// An unknown function.
    Function(usize),
    /// A list of events.
    Events {
        /// Which one.
        list: usize,
        /// The variable or the column at fault.
        column: Option<Box<str>>,
        /// The event at fault.
        row: Option<usize>,
    },
    /// The lag of a list of events.
    Lag(usize),
    /// The formula for the time of an event.
    Time(usize),
    /// What a list of events sets.
    Assignment {
        /// Which list.
        list: usize,
        /// The field that is set.
        field: String,
    },
    /// The noise of a measured field.
    Noise {
        /// The data set.
        set: usize,
        /// The field.
        field: String,
    },
    /// The condition that chooses the rows of a data set.
    Filter(usize),
    /// The points at which the fields are wanted.
    Points {
        /// The variable at fault.
        column: String,
    },
}

impl Place {
    pub(crate) fn cell(set: usize, column: &str, row: Option<usize>) -> Self {
        Self::Data { set, column: Some(column.to_owned()), row }
    }

    pub(crate) fn event(list: usize, column: &str, row: Option<usize>) -> Self {
        Self::Events { list, column: Some(column.into()), row }
    }
}

impl Error {
    /// The part at fault.
    pub fn place(&self) -> Option<&Place> {
        match self {
            Self::Model { place, .. } | Self::Limit { place, .. } => Some(place),
            Self::Engine(_) => None,
        }
    }

    /// What is wrong, without the place and the help.
    pub fn message(&self) -> String {
        match self {
            Self::Model { message, .. } | Self::Limit { message, .. } => message.clone(),
            Self::Engine(error) => error.to_string(),
        }
    }

    /// The bytes at fault in the text of a formula.
    pub fn span(&self) -> Option<Range<usize>> {
        if let Self::Model { span, .. } = self { span.clone() } else { None }
    }

    /// What might mend it.
    pub fn help(&self) -> Option<&str> {
        if let Self::Model { help, .. } = self { help.as_deref() } else { None }
    }

    #[doc(hidden)]
    pub fn at(place: Place, message: impl Into<String>) -> Self {
        Self::Model { place, message: message.into(), span: None, help: None }
    }

    pub(crate) fn in_text(place: Place, error: hjso_formula::Error) -> Self {
        Self::Model { place, message: error.message, span: Some(error.span), help: error.help }
    }

    pub(crate) fn with_help(mut self, text: impl Into<String>) -> Self {
        if let Self::Model { help, .. } = &mut self {
            *help = Some(text.into());
        }
        self
    }

    /// Suggests the one of `known` that `name` may be a slip for.
    pub(crate) fn suggesting<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        match hjso_formula::closest(name, known) {
            Some(meant) => self.with_help(format!("did you mean `{meant}`?")),
            None => self,
        }
    }

    #[doc(hidden)]
    pub fn within(place: Place, count: usize, limit: usize, what: &str) -> Result<(), Self> {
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
            Self::Data { set, column, row } => cell(f, "data set", *set, column.as_deref(), *row),
            Self::Solver(key) => write!(f, "the setting `{key}`"),
            Self::Input(name) => write!(f, "input `{name}`"),
            Self::Derived(name) => write!(f, "derived quantity `{name}`"),
            Self::Edge(name) => write!(f, "edge `{name}`"),
            Self::Function(index) => write!(f, "function {}", index + 1),
            Self::Events { list, column, row } => cell(f, "event list", *list, column.as_deref(), *row),
            Self::Lag(list) => write!(f, "the lag of event list {}", list + 1),
            Self::Time(list) => write!(f, "the time of event list {}", list + 1),
            Self::Assignment { list, field } => write!(f, "the new `{field}` of event list {}", list + 1),
            Self::Noise { set, field } => write!(f, "the noise of `{field}` in data set {}", set + 1),
            Self::Filter(set) => write!(f, "the choice of rows of data set {}", set + 1),
            Self::Points { column } => write!(f, "the wanted points, column `{column}`"),
        }
    }
}

fn cell(
    f: &mut fmt::Formatter<'_>,
    table: &str,
    index: usize,
    column: Option<&str>,
    row: Option<usize>,
) -> fmt::Result {
    write!(f, "{table} {}", index + 1)?;
    column.iter().try_for_each(|name| write!(f, ", column `{name}`"))?;
    row.iter().try_for_each(|row| write!(f, ", row {}", row + 1))
}
