//! Which columns to read, and how.

use super::column::Limit;
use super::number::{self, Decimal};
use super::time::{self, DateOrder};

/// A column to look for. A table need not have it, and may give one column to several.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wanted {
    /// How to find it.
    pub key: Key,
    /// How to read it.
    pub kind: Kind,
}

/// How a column is found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Key {
    /// By its header: exactly, or else in another letter case where only one name fits.
    Name(String),
    /// By its place, from 1. The table then needs no header.
    Place(usize),
}

/// What a column's cells may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Numbers.
    Number,
    /// Numbers, and limits such as `<1` and `>250`.
    Censored,
    /// Any text.
    Label,
    /// Numbers, dates or elapsed times, but only one of the three.
    Time,
}

/// What the user has stated about a table. What is left out is told from the cells, or asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Format {
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// The order of day, month and year.
    pub date_order: Option<DateOrder>,
}

impl Wanted {
    /// The column with this header.
    pub fn named(name: impl Into<String>, kind: Kind) -> Self {
        Self { key: Key::Name(name.into()), kind }
    }

    /// The column at this place, from 1.
    pub fn at(place: usize, kind: Kind) -> Self {
        Self { key: Key::Place(place), kind }
    }

    pub(super) fn name(&self) -> Option<&str> {
        if let Key::Name(name) = &self.key { Some(name.trim()) } else { None }
    }

    /// The place, from 0.
    pub(super) fn index(&self) -> Option<usize> {
        if let Key::Place(place) = self.key { place.checked_sub(1) } else { None }
    }
}

impl Kind {
    /// Whether a cell holds a value of this kind, and so is neither a title nor a name. A label could be either.
    pub(super) fn holds(self, cell: &str) -> bool {
        match self {
            Self::Number => number::read(cell).is_number(),
            Self::Censored => number::read(Limit::split(cell).1).is_number(),
            Self::Label => false,
            Self::Time => number::read(cell).is_number() || time::parse(cell).is_ok(),
        }
    }
}
