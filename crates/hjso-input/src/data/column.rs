//! Columns that have been read.

use super::time::Moment;

/// The wanted columns of a table, all of one length.
#[derive(Debug)]
#[non_exhaustive]
pub struct Columns {
    /// For each wanted column its cells, if the table has it.
    pub columns: Vec<Option<Column>>,
    /// What was passed over or assumed that the user may have meant otherwise.
    pub warnings: Vec<String>,
}

/// One column.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    /// A number for each row, which is NaN where the cell is missing.
    pub values: Vec<f64>,
    /// What the numbers stand for.
    pub meaning: Meaning,
}

/// What the values of a [`Column`] stand for.
#[derive(Clone, Debug, PartialEq)]
pub enum Meaning {
    /// Themselves.
    Numbers,
    /// Themselves, or in the rows that are marked here, a limit.
    Censored(Vec<Option<Limit>>),
    /// Places in this list, which is in the order of first appearance.
    Labels(Vec<String>),
    /// Seconds after this moment, the column's earliest.
    Dates(Moment),
    /// Seconds.
    Elapsed,
}

/// On which side of its limit a censored measurement lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// `<1`
    Below,
    /// `>250`
    Above,
}

impl Limit {
    /// The sign that a cell starts with, and the rest.
    pub(super) fn split(cell: &str) -> (Option<Self>, &str) {
        let side =
            |signs: [char; 3], side| Some((Some(side), cell.strip_prefix(signs)?.trim_start_matches('=').trim_start()));
        side(['<', '≤', '＜'], Self::Below).or_else(|| side(['>', '≥', '＞'], Self::Above)).unwrap_or((None, cell))
    }
}
