//! The names of a table's columns, and which of them are wanted.

use std::ops::Range;

use super::record::{Separator, split};
use super::wanted::{Key, Wanted};
use crate::diagnostic::Diagnostic;
use crate::source::Source;

#[derive(Debug)]
pub(super) struct Header {
    /// That of the rows.
    pub separator: Separator,
    /// At least one. In a file without a header, the places from 1, with the cells of the first row.
    pub names: Vec<(String, Range<usize>)>,
    pub is_written: bool,
    /// Where the next row starts.
    pub end: usize,
}

impl Header {
    /// The header whose first cell starts at `start`.
    pub fn at(source: &Source, start: usize, separator: Separator) -> Result<Self, Diagnostic> {
        let mut cells = Vec::new();
        let end = split(source, start, separator, &mut cells)?;
        let names = cells.iter().map(|cell| (cell.unescaped().into_owned(), source.span_of(cell.text))).collect();
        Ok(Self { separator, names, is_written: true, end })
    }

    /// The number of columns up to the last that has a name.
    pub fn named(&self) -> usize {
        self.names.iter().rposition(|(name, _)| !name.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn span(&self) -> Range<usize> {
        self.names[0].1.start..self.names[self.names.len() - 1].1.end
    }

    /// The column of each wanted name: the one that is spelled the same, or else the one that differs in case alone.
    pub fn columns(&self, source: &Source, columns: &[Wanted]) -> Result<Vec<Option<usize>>, Diagnostic> {
        let wanted: Vec<&str> = columns.iter().filter_map(Wanted::name).collect();
        let lowered: Vec<String> = self.names.iter().map(|(name, _)| folded(name)).collect();
        let in_header = |name: &str| self.names.iter().any(|(other, _)| other == name);
        let column_of = |column: &Wanted| {
            let name = match &column.key {
                Key::Place(place) => return Ok(place.checked_sub(1).filter(|&index| index < self.names.len())),
                Key::Name(_) if !self.is_written => return Ok(None),
                Key::Name(name) => name.trim(),
            };
            let (exact, lower) = (in_header(name), folded(name));
            let mut fitting = self.names.iter().enumerate().filter(|(column, (other, _))| {
                if exact { other == name } else { lowered[*column] == lower && !wanted.contains(&other.as_str()) }
            });
            let Some((column, (spelled, span))) = fitting.next() else { return Ok(None) };
            if let Some((other, (_, second))) = fitting.next() {
                let error = source.error(second.clone(), format!("two columns could be `{name}`"));
                return Err(error.with_help(format!(
                    "give them different names; if they are replicates, name them by their places in `columns`, as [{}, {}]",
                    column + 1,
                    other + 1
                )));
            }
            match wanted.iter().find(|&&rival| !exact && rival != name && folded(rival) == lower && !in_header(rival)) {
                Some(rival) => Err(source
                    .error(span.clone(), format!("the column `{spelled}` could be `{name}` or `{rival}`"))
                    .with_help("spell it as in the model")),
                None => Ok(Some(column)),
            }
        };
        columns.iter().map(column_of).collect()
    }
}

/// `name` without its letter case. Going through capitals also joins `µ` with `μ`, and `ß` with `SS`.
pub(super) fn folded(name: &str) -> String {
    name.to_uppercase().to_lowercase()
}
