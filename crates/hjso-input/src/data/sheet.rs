//! A table whose header has been found, and which can point at any of its cells.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::cells::{Fault, Readers};
use super::column::Columns;
use super::header::{Header, folded};
use super::limits::{MAX_BYTES, MAX_LINE_BYTES, MAX_LINES, MAX_WORKBOOK_BYTES, QUOTED};
use super::origin::Origin;
use super::record::{Separator, split};
use super::wanted::{Format, Kind, Wanted};
use super::{rows, search, workbook};
use crate::diagnostic::{Diagnostic, abridged};
use crate::encoding::is_packed;
use crate::source::{Layout, Limits, Source, read_within};

/// Enough of a file to hold all that the search for its header looks at, also in UTF-16.
const HEAD_BYTES: u64 = 10 << 20;

/// A table whose header has been found. Its methods count the columns as they were wanted.
#[derive(Debug)]
pub struct Sheet {
    source: Source,
    header: Header,
    kinds: Vec<Kind>,
    /// For each wanted column, its place in the table.
    found: Vec<Option<usize>>,
    /// The columns with a name that were not wanted.
    spare: Vec<usize>,
    /// Where each row that was read starts.
    rows: Vec<usize>,
    /// About the choice of a workbook's sheet.
    warning: Option<String>,
}

impl Sheet {
    /// Loads a table, and finds its sheet, its header, its separator and the `wanted` columns.
    ///
    /// # Errors
    /// If it cannot be read or is past a limit, if it needs a header and has none, or if a name fits several columns.
    pub fn open(origin: &Origin, wanted: &[Wanted]) -> Result<Self, Diagnostic> {
        let (path, sheet) = match origin {
            Origin::File { path, sheet } => (path, sheet.as_deref()),
            Origin::Bytes { name, bytes, sheet } => {
                return Self::from_bytes(name, bytes.to_vec(), sheet.as_deref(), wanted);
            }
            Origin::Text(source) => return Self::new(source.clone(), wanted),
            Origin::Frame(frame) => return Self::new(frame.source(wanted)?, wanted),
        };
        if let Some(head) = Source::head(path, HEAD_BYTES) {
            Self::new(head, wanted)?;
        }
        let workbook_bytes = Some(MAX_WORKBOOK_BYTES);
        let limits = Limits { bytes: MAX_BYTES, lines: MAX_LINES, line_bytes: MAX_LINE_BYTES, workbook_bytes };
        Self::from_bytes(path, read_within(path, limits)?, sheet, wanted)
    }

    /// As [`Self::open`], for the contents of a text file or a workbook.
    ///
    /// # Errors
    /// As there.
    pub fn from_bytes(name: &Path, bytes: Vec<u8>, sheet: Option<&str>, wanted: &[Wanted]) -> Result<Self, Diagnostic> {
        if !is_packed(&bytes) {
            return Self::new(Source::from_bytes(name, bytes)?, wanted);
        }
        let (source, warning) = workbook::read(name, &bytes, sheet, wanted)?;
        Ok(Self { warning, ..Self::new(source, wanted)? })
    }

    fn new(source: Source, wanted: &[Wanted]) -> Result<Self, Diagnostic> {
        let header = search::find(&source, wanted)?;
        let found = header.columns(&source, wanted)?;
        let kinds = wanted.iter().map(|column| column.kind).collect();
        let taken: HashSet<usize> = found.iter().flatten().copied().collect();
        let spare = (0..header.names.len()).filter(|column| header.is_written && !taken.contains(column)).collect();
        Ok(Self { source, header, kinds, found, spare, rows: Vec::new(), warning: None })
    }

    /// The name for messages: the file's, with the sheet's if it is a workbook.
    pub fn name(&self) -> String {
        self.source.name()
    }

    /// The file, unless the table is one of columns in memory.
    pub fn path(&self) -> Option<&Path> {
        (*self.source.layout() != Layout::Frame).then(|| self.source.path())
    }

    /// Bytes that change whenever a wanted cell does.
    pub fn content(&self) -> Cow<'_, [u8]> {
        self.source.text().as_bytes().into()
    }

    /// Whether the table has a wanted column.
    pub fn has(&self, wanted: usize) -> bool {
        self.found[wanted].is_some()
    }

    /// The header of a wanted column, as the table spells it.
    pub fn header(&self, wanted: usize) -> Option<&str> {
        self.found[wanted].filter(|_| self.header.is_written).map(|column| self.header.names[column].0.as_str())
    }

    /// The names of the columns that were not wanted.
    pub fn spare_names(&self) -> impl Iterator<Item = &str> {
        self.spare.iter().map(|&column| self.header.names[column].0.as_str())
    }

    /// A sentence that lists the columns.
    pub fn describe_columns(&self) -> String {
        if !self.header.is_written {
            return format!("it has no header, and its last column is number {}", self.header.names.len());
        }
        let names = self.header.names.iter().map(|(name, _)| format!("\"{}\"", abridged(name, QUOTED)));
        format!("its columns are {}", names.collect::<Vec<_>>().join(", "))
    }

    /// A message that points at the name of a wanted column, or at the whole header.
    pub fn header_error(&self, wanted: Option<usize>, message: impl Into<String>) -> Diagnostic {
        let column = wanted.and_then(|wanted| self.found[wanted]);
        self.source.error(column.map_or(self.header.span(), |column| self.header.names[column].1.clone()), message)
    }

    /// A message that points at a cell that [`Self::read`] has read, or at its whole row.
    pub fn cell_error(&self, row: usize, wanted: Option<usize>, message: impl Into<String>) -> Diagnostic {
        let Some(&start) = self.rows.get(row) else { return self.header_error(wanted, message) };
        let mut cells = Vec::new();
        let whole =
            split(&self.source, start, self.header.separator, &mut cells).map_or(start..start, |end| start..end);
        let cell = wanted.and_then(|wanted| cells.get(self.found[wanted]?));
        self.source.error(cell.map_or(whole, |cell| self.source.span_of(cell.text)), message)
    }

    /// Reads the wanted columns. Rows with nothing but labels in them are left out.
    ///
    /// # Errors
    /// If a wanted cell is not of its kind or is ambiguous, a row does not match the header, or there is no row.
    pub fn read(&mut self, format: &Format) -> Result<Columns, Diagnostic> {
        let present: Vec<usize> = (0..self.found.len()).filter(|&wanted| self.has(wanted)).collect();
        let used: Vec<(usize, Kind)> =
            self.found.iter().zip(&self.kinds).filter_map(|(column, kind)| Some(((*column)?, *kind))).collect();
        let mut readers = Readers::new(&used, *format, *self.source.layout() != Layout::File);
        let mut warnings = Vec::from_iter(self.warning.clone());
        self.rows = rows::read(&self.source, &self.header, &used, &mut readers, &mut warnings)?;
        if self.rows.is_empty() {
            let error = self.header_error(None, "there are no rows of data below this header");
            return Err(error.with_help("check that the file was saved in full"));
        }
        let (columns, doubts) = readers.finish(self.header.separator == Separator::Mark(b';')).map_err(
            |(column, Fault { row, message, help })| {
                self.cell_error(row, Some(present[column]), message).with_help(help)
            },
        )?;
        for Fault { row, message, help } in doubts {
            warnings.push(format!("{}: {message}; {help}", self.source.position(self.rows[row])));
        }
        warnings.extend(self.unused_replicates());
        let mut columns = columns.into_iter();
        Ok(Columns { columns: self.found.iter().map(|found| found.and_then(|_| columns.next())).collect(), warnings })
    }

    /// Programs number a repeated header: pandas as `y.1`, R as `y...3`, and spreadsheets as `y2` or `y (2)`.
    fn unused_replicates(&self) -> Vec<String> {
        let mut copies = HashMap::<String, Vec<String>>::new();
        for name in self.spare_names() {
            let bare = name.strip_suffix(')').unwrap_or(name);
            let digits = bare.bytes().rev().take_while(u8::is_ascii_digit).count();
            if digits > 0 {
                let stem = bare[..bare.len() - digits].trim_end_matches(['.', '_', ' ', '#', '(']);
                copies.entry(folded(stem)).or_default().push(format!("\"{name}\""));
            }
        }
        let mut warnings = Vec::new();
        for wanted in (0..self.found.len()).filter(|&at| matches!(self.kinds[at], Kind::Number | Kind::Censored)) {
            let Some(name) = self.header(wanted).filter(|name| !name.is_empty()) else { continue };
            if let Some(spare) = copies.remove(&folded(name)) {
                let (list, verb) =
                    (abridged(&spare.join(", "), 5 * QUOTED), if spare.len() > 1 { "were" } else { "was" });
                warnings.push(format!(
                    "{}: only \"{name}\" was read, and {list} {verb} not used; to fit replicates, give their field the list \
                     [\"{name}\", {list}] in `columns`",
                    self.name()
                ));
            }
        }
        warnings
    }
}
