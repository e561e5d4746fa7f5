//! Tables of numbers, as people and spreadsheets save them.
//!
//! Only the wanted columns are read as numbers. Whatever could be read in two ways is refused, with its place.

mod header;
mod number;
mod record;

use std::ops::Range;
use std::path::Path;

use self::header::Header;
pub use self::number::Decimal;
use self::number::{Marks, Reading};
use self::record::{Cell, Separator, is_comment, is_filler, line_at, split, try_split};
use super::diagnostic::abridged;
use super::source::Limits;
use super::{Diagnostic, Source};

/// The largest data file, in bytes.
pub const MAX_BYTES: u64 = 512 << 20;
/// The most lines in a data file.
pub const MAX_LINES: u64 = 5_000_000;
/// The longest line of a data file, in bytes.
pub const MAX_LINE_BYTES: u64 = 1 << 20;
/// The most columns in a data file.
pub const MAX_COLUMNS: usize = 16_384;

/// Enough of a file to hold all that the search for its header looks at, also in UTF-16.
const HEAD_BYTES: u64 = 10 << 20;
/// How much of a cell a message quotes.
const QUOTED: usize = 40;

/// A data file whose header has been found.
#[derive(Debug)]
pub struct Sheet {
    source: Source,
    header: Header,
    /// For each wanted name, its column in the file.
    found: Vec<Option<usize>>,
    /// Where each row that was read starts.
    rows: Vec<usize>,
}

/// The numbers of a [`Sheet`].
#[derive(Debug)]
pub struct Numbers {
    /// For each wanted name its column, if the file has it. A missing value is NaN.
    pub columns: Vec<Option<Vec<f64>>>,
    /// What was passed over that the user may have meant as data.
    pub warnings: Vec<String>,
}

impl Sheet {
    /// Loads a file, and goes on as [`Self::new`].
    ///
    /// # Errors
    /// Also if the file cannot be read, is not text, or is past a limit.
    pub fn open(path: &Path, wanted: &[&str]) -> Result<Self, Diagnostic> {
        if let Some(head) = Source::head(path, HEAD_BYTES) {
            Self::new(head, wanted)?;
        }
        let limits = Limits { bytes: MAX_BYTES, lines: MAX_LINES, line_bytes: MAX_LINE_BYTES };
        Self::new(Source::read_within(path, limits)?, wanted)
    }

    /// Finds the header, the separator and the columns with the `wanted` names.
    ///
    /// # Errors
    /// If there is no header, or a name fits several columns.
    pub fn new(source: Source, wanted: &[&str]) -> Result<Self, Diagnostic> {
        let header = Header::find(&source, wanted)?;
        let found = header.columns(&source, wanted)?;
        Ok(Self { source, header, found, rows: Vec::new() })
    }

    /// The file.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// Whether the file has the column of a wanted name.
    pub fn has(&self, wanted: usize) -> bool {
        self.found[wanted].is_some()
    }

    /// The names of the columns that were not wanted.
    pub fn spare_names(&self) -> impl Iterator<Item = &str> {
        let names = self.header.names.iter().enumerate();
        names.filter(|(column, _)| !self.found.contains(&Some(*column))).map(|(_, (name, _))| name.as_str())
    }

    /// A sentence that lists the columns.
    pub fn describe_columns(&self) -> String {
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
        self.source.error(cell.map_or(whole, |cell| self.source.span_of(cell.0)), message)
    }

    /// Reads the wanted columns. Rows with no value in any of them are left out.
    ///
    /// # Errors
    /// If a wanted cell is not a number or is ambiguous, a row does not match the header, or there is no row.
    pub fn read(&mut self, decimal: Option<Decimal>) -> Result<Numbers, Diagnostic> {
        let (source, text) = (&self.source, self.source.text());
        let used: Vec<usize> = self.found.iter().flatten().copied().collect();
        let (mut columns, mut marks) = (vec![Vec::new(); used.len()], Marks::new(used.len(), decimal));
        let (mut rows, mut cells, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        let (mut next, mut first, mut labelled, mut short) = (self.header.end, true, None, None);
        let named = self.header.named();
        while next < text.len() {
            let (start, line) = (next, line_at(text, next));
            if is_filler(line) || is_comment(line) {
                if labelled.is_none() && self.could_be_labelled_row(line, &used) {
                    labelled = Some(start);
                }
                next += line.len() + 1;
                continue;
            }
            next = split(source, start, self.header.separator, &mut cells)?;
            if std::mem::take(&mut first) && holds_units(&cells, &used) {
                let (place, line) = (source.position(start), abridged(line.trim(), QUOTED));
                warnings.push(format!("{place}: `{line}` holds no number, and was skipped as a row of units"));
                continue;
            }
            self.fit_to_header(&mut cells, start..start + line.len(), &used)?;
            short = short.or((cells.len() < named).then_some(start));
            for (index, &column) in used.iter().enumerate() {
                let value = marks.read(index, rows.len(), cells[column].0);
                columns[index].push(value.map_err(|help| self.not_a_number(column, cells[column], help))?);
            }
            if columns.iter().all(|column| column[rows.len()].is_nan()) {
                columns.iter_mut().for_each(|column| column.truncate(rows.len()));
            } else {
                rows.push(start);
            }
        }
        for (start, message) in [
            (labelled, "lines like this were skipped as comments; if they are data, change their first character"),
            (short, "rows like this have fewer cells than the header; those that they lack were taken to be the last"),
        ] {
            warnings.extend(start.map(|start| format!("{}: {message}", source.position(start))));
        }
        if rows.is_empty() {
            let error = self.header_error(None, "there are no rows of data below this header");
            return Err(error.with_help("check that the file was saved in full"));
        }
        self.rows = rows;
        if let Err((index, row, message)) = marks.settle(&mut columns, self.header.separator == Separator::Mark(b';')) {
            let wanted = self.found.iter().position(|&column| column == Some(used[index]));
            let help = "say which mark is the decimal one: add `decimal = \",\"` or `decimal = \".\"` to [data]";
            return Err(self.cell_error(row, wanted, message).with_help(help));
        }
        let mut columns = columns.into_iter();
        Ok(Numbers { columns: self.found.iter().map(|found| found.and_then(|_| columns.next())).collect(), warnings })
    }

    /// Whether a comment could also be a row whose first cell is a label such as `#12`.
    fn could_be_labelled_row(&self, line: &str, used: &[usize]) -> bool {
        let mut cells = Vec::new();
        !used.contains(&0)
            && try_split(line, 0, self.header.separator, &mut cells).is_ok()
            && cells.len() == self.header.names.len()
            && used.iter().all(|&column| number::read(cells[column].0).is_number())
    }

    /// Cuts a comment off the end of a row, and checks that its cells can be told apart.
    fn fit_to_header(&self, cells: &mut Vec<Cell<'_>>, line: Range<usize>, used: &[usize]) -> Result<(), Diagnostic> {
        let Header { names, separator, .. } = &self.header;
        // Only from the last column on: before it, a `#` may be part of a label.
        for column in names.len() - 1..cells.len() {
            let cell = cells[column].0;
            if let Some(at) = cell.find('#').filter(|&at| column >= names.len() || cell[..at].ends_with([' ', '\t'])) {
                cells.truncate(column);
                cells.extend(Some(Cell(cell[..at].trim_end())).filter(|cell| !cell.0.is_empty()));
                break;
            }
        }
        let by_comma = *separator == Separator::Mark(b',');
        let named = self.header.named();
        // Digits in a last column without a name are more likely the tail of a decimal comma than a note.
        let stray = |(column, cell): (usize, &Cell<'_>)| {
            !cell.0.is_empty() && (column >= names.len() || (by_comma && cell.0.bytes().all(|b| b.is_ascii_digit())))
        };
        let too_many = cells.iter().enumerate().skip(named).any(stray);
        let too_few = match separator {
            Separator::Spaces => cells.len() < names.len(),
            // Columns that are lined up with runs of tabs would shift in a row that needs fewer.
            Separator::Mark(b'\t')
                if cells.len() < named && names[1..named].iter().any(|(name, _)| name.is_empty()) =>
            {
                true
            }
            Separator::Mark(_) => used.iter().any(|&column| column >= cells.len()),
        };
        let help = match (too_many, too_few) {
            (false, false) => return Ok(()),
            (true, _) if by_comma => "name every column; with decimal commas, separate the cells by `;` or quote them",
            (true, _) => "name every column, and put quotes around text that holds the separator",
            (false, true) => "write `NA` for a missing value; if the line is not data, start it with `#`",
        };
        let count = if cells.len() == 1 { "1 cell".to_owned() } else { format!("{} cells", cells.len()) };
        Err(self.source.error(line, format!("this row has {count}, but the header names {named}")).with_help(help))
    }

    fn not_a_number(&self, column: usize, cell: Cell<'_>, help: &str) -> Diagnostic {
        let name = &self.header.names[column].0;
        let help = if cell.0 == name { "the header is repeated here; remove it, or split the file" } else { help };
        let (shown, name) = (abridged(cell.0, QUOTED), abridged(name, QUOTED));
        self.source
            .error(self.source.span_of(cell.0), format!("`{shown}` in column `{name}` is not a number"))
            .with_help(help)
    }
}

/// Whether a row is like `s, m/s`: words, and no number in any wanted column.
fn holds_units(cells: &[Cell<'_>], used: &[usize]) -> bool {
    let wanted = || used.iter().filter_map(|&column| cells.get(column)).map(|cell| cell.0);
    wanted().any(|cell| matches!(number::read(cell), Reading::Invalid(_))) && !wanted().any(number::starts_like_one)
}
