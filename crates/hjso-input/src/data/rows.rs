//! Walks the rows below a header, past comments, rules and a row of units.

use std::ops::Range;

use super::cells::Readers;
use super::header::Header;
use super::limits::QUOTED;
use super::number::{self, Reading};
use super::record::{Cell, Separator, is_comment, is_filler, line_at, split, try_split};
use super::wanted::Kind;
use crate::diagnostic::{Diagnostic, abridged};
use crate::source::{Layout, Source};

/// What the first cell of a last row says if that row sums up the others.
const SUMMARIES: [&str; 9] = ["total", "totals", "grand total", "sum", "summe", "gesamt", "mean", "average", "median"];

struct Rows<'a> {
    source: &'a Source,
    header: &'a Header,
    /// The place and the kind of each column that is read.
    used: &'a [(usize, Kind)],
}

/// Hands each row to `readers`, and returns where those start that were kept.
pub(super) fn read(
    source: &Source,
    header: &Header,
    used: &[(usize, Kind)],
    readers: &mut Readers,
    warnings: &mut Vec<String>,
) -> Result<Vec<usize>, Diagnostic> {
    let (table, text, layout) = (Rows { source, header, used }, source.text(), source.layout());
    let has_comments = *layout != Layout::Frame && !table.has_numbered_labels();
    let (mut rows, mut cells) = (Vec::new(), Vec::new());
    let (mut next, mut first, mut labelled, mut short) = (header.end, *layout != Layout::Frame, None, None);
    let named = header.named();
    while next < text.len() {
        let (start, line) = (next, line_at(text, next));
        if is_filler(line) || (is_comment(line) && (has_comments || !table.could_be_row(line))) {
            if labelled.is_none() && table.could_be_row(line) {
                labelled = Some(start);
            }
            next += line.len() + 1;
            continue;
        }
        next = split(source, start, header.separator, &mut cells)?;
        if std::mem::take(&mut first) && table.holds_units(&cells) {
            let (place, line) = (source.position(start), abridged(line.trim(), QUOTED));
            warnings.push(format!("{place}: `{line}` holds no number, and was skipped as a row of units"));
            continue;
        }
        if *layout == Layout::File {
            table.fit_to_header(&mut cells, start..start + line.len())?;
            short = short.or((cells.len() < named).then_some(start));
        } else {
            // A spreadsheet's cells cannot shift, and what stands beside the table is a note.
            cells.resize(header.names.len(), Cell { text: &line[line.len()..], quoted: false });
        }
        if readers.push(&cells).map_err(|(column, wanted, help)| table.misread(column, cells[column], wanted, help))? {
            rows.push(start);
        }
    }
    let summary = table.summary(&rows)?;
    for (start, message) in [
        (labelled, "lines like this were skipped as comments; if they are data, change their first character"),
        (short, "rows like this have fewer cells than the header; those that they lack were taken to be the last"),
        (summary, "this row was read as data; if it sums up the others, remove it or start it with `#`"),
    ] {
        warnings.extend(start.map(|start| format!("{}: {message}", source.position(start))));
    }
    Ok(rows)
}

impl Rows<'_> {
    fn values(&self) -> impl Iterator<Item = (usize, Kind)> {
        self.used.iter().copied().filter(|(_, kind)| *kind != Kind::Label)
    }

    fn starts_with_label(&self) -> bool {
        self.used.contains(&(0, Kind::Label))
    }

    /// Whether every row starts with a label such as `#12`. Beside plain rows, such a one may as well be commented out.
    fn has_numbered_labels(&self) -> bool {
        let mut lines = self.source.text()[self.header.end..].lines();
        self.starts_with_label() && lines.all(|line| is_filler(line) || is_comment(line))
    }

    /// Whether a comment could also be a row whose first cell is a label such as `#12`.
    fn could_be_row(&self, line: &str) -> bool {
        let mut cells = Vec::new();
        if *self.source.layout() == Layout::Frame {
            return !is_filler(line);
        }
        self.values().all(|(column, _)| column > 0)
            && try_split(line, 0, self.header.separator, &mut cells).is_ok()
            && (cells.len() == self.header.names.len() || *self.source.layout() != Layout::File)
            && self.values().any(|(column, kind)| cells.get(column).is_some_and(|cell| kind.holds(cell.text)))
    }

    /// Whether a row is like `s, m/s`: words, and no value in any wanted column.
    fn holds_units(&self, cells: &[Cell<'_>]) -> bool {
        let wanted = || self.values().filter_map(|(column, kind)| Some((cells.get(column)?.text, kind)));
        wanted().any(|(cell, _)| matches!(number::read(cell), Reading::Invalid(_)))
            && !wanted().any(|(cell, kind)| number::starts_like_one(cell) || kind.holds(cell))
    }

    /// The last row, if it alone calls itself a total. As an experiment of that name it would spoil a fit unseen.
    fn summary(&self, rows: &[usize]) -> Result<Option<usize>, Diagnostic> {
        let first_cell = |start: usize| {
            let mut cells = Vec::new();
            split(self.source, start, self.header.separator, &mut cells).map(|_| cells[0].text)
        };
        let [.., _, last] = *rows else { return Ok(None) };
        let cell = first_cell(last)?;
        let says_total = SUMMARIES.iter().any(|word| word.eq_ignore_ascii_case(cell.trim_end_matches(':')));
        if !says_total || rows[..rows.len() - 1].iter().any(|&row| first_cell(row).is_ok_and(|other| other == cell)) {
            return Ok(None);
        }
        if self.starts_with_label() {
            let error = self.source.error(self.source.span_of(cell), "this last row seems to sum up the others");
            return Err(error.with_help("remove it, or start it with `#`; if it is data, give it another label"));
        }
        Ok(Some(last))
    }

    /// Cuts a comment off the end of a row, and checks that its cells can be told apart.
    fn fit_to_header(&self, cells: &mut Vec<Cell<'_>>, line: Range<usize>) -> Result<(), Diagnostic> {
        let Header { names, separator, is_written, .. } = self.header;
        // Only from the last column on: before it, a `#` may be part of a label.
        for column in names.len() - 1..cells.len() {
            let (cell, is_label) = (cells[column].text, self.used.contains(&(column, Kind::Label)));
            let starts_comment =
                |&at: &usize| column >= names.len() || (!is_label && cell[..at].ends_with([' ', '\t']));
            if let Some(at) = cell.find('#').filter(starts_comment) {
                let rest = Cell { text: cell[..at].trim_end(), ..cells[column] };
                cells.truncate(column);
                cells.extend(Some(rest).filter(|cell| !cell.text.is_empty()));
                break;
            }
        }
        let by_comma = *separator == Separator::Mark(b',');
        let named = self.header.named();
        // Digits in a last column without a name are more likely the tail of a decimal comma than a note.
        let stray = |(column, Cell { text, .. }): (usize, &Cell<'_>)| {
            !text.is_empty() && (column >= names.len() || (by_comma && text.bytes().all(|b| b.is_ascii_digit())))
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
            Separator::Mark(_) => self.used.iter().any(|&(column, _)| column >= cells.len()),
        };
        let help = match (too_many, too_few) {
            (false, false) => return Ok(()),
            (true, _) if by_comma => "name every column; with decimal commas, separate the cells by `;` or quote them",
            (true, _) => "name every column, and put quotes around text that holds the separator",
            (false, true) => "write `NA` for a missing value; if the line is not data, start it with `#`",
        };
        let count = if cells.len() == 1 { "1 cell".to_owned() } else { format!("{} cells", cells.len()) };
        let model = if *is_written { "the header names" } else { "the first has" };
        Err(self.source.error(line, format!("this row has {count}, but {model} {named}")).with_help(help))
    }

    fn misread(&self, column: usize, cell: Cell<'_>, wanted: &str, help: &str) -> Diagnostic {
        let name = &self.header.names[column].0;
        let help = if cell.text == name { "the header is repeated here; remove it, or split the file" } else { help };
        let (shown, name) = (abridged(cell.text, QUOTED), abridged(name, QUOTED));
        self.source
            .error(self.source.span_of(cell.text), format!("`{shown}` in column `{name}` is not {wanted}"))
            .with_help(help)
    }
}
