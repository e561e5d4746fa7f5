//! Columns in memory.
//!
//! They are written out as text and read back, which is exact for every number. So they pass through the checks of a
//! file, give the same results bit for bit, and a message can show their row.

use std::collections::HashSet;
use std::fmt::Write;
use std::path::Path;

use super::header::folded;
use super::limits::{MAX_COLUMNS, MAX_LINES};
use super::record::{push_number, push_quoted};
use super::time::{Moment, push_elapsed};
use super::wanted::Wanted;
use crate::diagnostic::Diagnostic;
use crate::source::{Layout, Source};

/// Named columns of one length, such as those of a data frame.
#[derive(Clone, Debug)]
#[must_use]
pub struct Frame {
    name: String,
    columns: Vec<(String, Cells)>,
}

#[derive(Clone, Debug)]
enum Cells {
    Numbers(Vec<f64>),
    Texts(Vec<String>),
    Dates(Vec<Option<i64>>, bool),
    Elapsed(Vec<f64>),
}

impl Frame {
    /// No columns yet, under a name for messages.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), columns: Vec::new() }
    }

    /// Adds numbers. NaN is a missing one.
    pub fn numbers(self, name: impl Into<String>, values: Vec<f64>) -> Self {
        self.with(name.into(), Cells::Numbers(values))
    }

    /// Adds texts, which are read as the cells of a file are. An empty one is missing.
    pub fn texts(self, name: impl Into<String>, texts: Vec<String>) -> Self {
        self.with(name.into(), Cells::Texts(texts))
    }

    /// Adds dates as nanoseconds since the start of 1970, in UTC or else by a local clock.
    pub fn dates(self, name: impl Into<String>, nanoseconds: Vec<Option<i64>>, utc: bool) -> Self {
        self.with(name.into(), Cells::Dates(nanoseconds, utc))
    }

    /// Adds elapsed times in seconds. NaN is a missing one.
    pub fn elapsed(self, name: impl Into<String>, seconds: Vec<f64>) -> Self {
        self.with(name.into(), Cells::Elapsed(seconds))
    }

    fn with(mut self, name: String, cells: Cells) -> Self {
        self.columns.push((name, cells));
        self
    }

    /// The names, and below them the cells of those columns that may be wanted.
    pub(super) fn source(&self, wanted: &[Wanted]) -> Result<Source, Diagnostic> {
        let rows = self.rows()?;
        let names: HashSet<String> = wanted.iter().filter_map(Wanted::name).map(folded).collect();
        let places: HashSet<usize> = wanted.iter().filter_map(Wanted::index).collect();
        let is_wanted = |at: usize, name: &str| places.contains(&at) || names.contains(&folded(name.trim()));
        let used: Vec<bool> = self.columns.iter().enumerate().map(|(at, (name, _))| is_wanted(at, name)).collect();
        let mut text = String::new();
        for row in std::iter::once(None).chain((0..rows).map(Some)) {
            for (at, (name, cells)) in self.columns.iter().enumerate() {
                match row {
                    None => push_quoted(&mut text, name),
                    Some(row) if used[at] => cells.push(row, &mut text),
                    Some(_) => {}
                }
                text.push(if at + 1 < used.len() { '\t' } else { '\n' });
            }
        }
        Ok(Source::laid_out(Path::new(&self.name), text, Layout::Frame))
    }

    fn rows(&self) -> Result<usize, Diagnostic> {
        let refuse = |message: String, help: &str| Err(Diagnostic::in_file(&self.name, message).with_help(help));
        let Some((first, rows)) = self.columns.first().map(|(name, cells)| (name, cells.len())) else {
            return refuse("this table has no columns".into(), "give one for each variable and each measured field");
        };
        match self.columns.iter().find(|(_, cells)| cells.len() != rows) {
            Some((name, cells)) => refuse(
                format!("the column `{name}` has {} rows, and `{first}` has {rows}", cells.len()),
                "fill the shorter one up with NaN",
            ),
            None if rows as u64 > MAX_LINES => refuse(
                format!("this table has more rows than the limit of {MAX_LINES}"),
                "thin out or average the rows",
            ),
            None if self.columns.len() > MAX_COLUMNS => refuse(
                format!("this table has more columns than the limit of {MAX_COLUMNS}"),
                "give each measurement a row of its own",
            ),
            None => Ok(rows),
        }
    }
}

impl Cells {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(values) | Self::Elapsed(values) => values.len(),
            Self::Texts(texts) => texts.len(),
            Self::Dates(dates, _) => dates.len(),
        }
    }

    fn push(&self, row: usize, text: &mut String) {
        match self {
            Self::Numbers(values) => push_number(text, values[row]),
            Self::Texts(texts) => push_quoted(text, &texts[row]),
            Self::Dates(dates, utc) => {
                if let Some(nanoseconds) = dates[row] {
                    let _ = write!(text, "{}", Moment::new(nanoseconds.into(), utc.then_some(0)));
                }
            }
            Self::Elapsed(seconds) => push_elapsed(text, seconds[row], 9),
        }
    }
}
