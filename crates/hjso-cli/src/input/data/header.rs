//! Finds the header among titles and comments, and with it the separator.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::ops::Range;

use super::MAX_COLUMNS;
use super::number::starts_like_one;
use super::record::{Cell, Separator, is_comment, is_filler, line_at, split, try_split};
use crate::input::{Diagnostic, Source};

/// The header is looked for in this many lines and bytes from the top.
const SEARCHED: (usize, usize) = (10_000, 2 << 20);
/// How many lines below a header its first numbers may be: a row of units can come between.
const LOOKAHEAD: usize = 3;
/// A comment can be the header, as NumPy writes it, if it is among this many lines above the data.
const COMMENT_REACH: usize = 20;

#[derive(Debug)]
pub(super) struct Header {
    /// That of the rows.
    pub separator: Separator,
    /// At least one.
    pub names: Vec<(String, Range<usize>)>,
    /// Where the next row starts.
    pub end: usize,
}

/// How much a line looks like the header. Earlier fields weigh more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// One name proves little: `T, 300` may be a setting, and `s` a unit.
    several_names: bool,
    /// A title that mentions the names is further from the numbers than the header is.
    lines_to_numbers: Option<Reverse<usize>>,
    plain: bool,
    names: usize,
    as_wide_as_data: bool,
    /// Of two comments, the lower.
    comment_line: usize,
    width: Option<Reverse<usize>>,
}

struct Search<'a> {
    text: &'a str,
    wanted: HashSet<String>,
    /// Where each line that is no filler starts, and whether it is a comment.
    lines: Vec<(usize, bool)>,
}

impl Header {
    pub fn find(source: &Source, wanted: &[&str]) -> Result<Self, Diagnostic> {
        let lines = source.text().split('\n').take(SEARCHED.0).filter(|line| !is_filler(line));
        let lines = lines.map(|line| (source.span_of(line).start, is_comment(line)));
        let search = Search {
            text: source.text(),
            wanted: wanted.iter().map(|name| folded(name.trim())).collect(),
            lines: lines.take_while(|&(start, _)| start < SEARCHED.1).collect(),
        };
        let (line, start, separator) = match search.by_names() {
            Some(found) => found,
            None => search.check_width(source).and_then(|()| search.by_shape(source, wanted))?,
        };
        let mut cells = Vec::new();
        let end = split(source, start, separator, &mut cells)?;
        let names: Vec<_> = cells.iter().map(|cell| (cell.0.replace("\"\"", "\""), source.span_of(cell.0))).collect();
        // Sorting a file by its lines can move the header down, and the rows above it would be lost as a title.
        if let Some(&(above, false)) = search.lines[..line].last()
            && search.cells(above, separator).is_some_and(|row| row.len() == names.len() && all_numbers(&row))
        {
            let error = source.error(above..start, "this row of numbers stands above the header");
            return Err(error.with_help("move the header to the top; if the row is not data, start it with `#`"));
        }
        let below = search.lines[line + 1..].iter().find(|(_, comment)| !comment);
        let separator = below.map_or(separator, |&(start, _)| search.of_row(start, separator, names.len()));
        Ok(Self { separator, names, end })
    }

    /// The number of columns up to the last that has a name.
    pub fn named(&self) -> usize {
        self.names.iter().rposition(|(name, _)| !name.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn span(&self) -> Range<usize> {
        self.names[0].1.start..self.names[self.names.len() - 1].1.end
    }

    /// The column of each wanted name: the one that is spelled the same, or else the one that differs in case alone.
    pub fn columns(&self, source: &Source, wanted: &[&str]) -> Result<Vec<Option<usize>>, Diagnostic> {
        let wanted: Vec<&str> = wanted.iter().map(|name| name.trim()).collect();
        let lowered: Vec<String> = self.names.iter().map(|(name, _)| folded(name)).collect();
        let in_header = |name: &str| self.names.iter().any(|(other, _)| other == name);
        let column_of = |&name: &&str| {
            let (exact, lower) = (in_header(name), folded(name));
            let mut fitting = self.names.iter().enumerate().filter(|(column, (other, _))| {
                if exact { other == name } else { lowered[*column] == lower && !wanted.contains(&other.as_str()) }
            });
            let Some((column, (spelled, span))) = fitting.next() else { return Ok(None) };
            if let Some((_, (_, second))) = fitting.next() {
                let error = source.error(second.clone(), format!("two columns could be `{name}`"));
                return Err(error.with_help("give them different names; put repeated measurements in further rows"));
            }
            match wanted.iter().find(|&&rival| !exact && rival != name && folded(rival) == lower && !in_header(rival)) {
                Some(rival) => Err(source
                    .error(span.clone(), format!("the column `{spelled}` could be `{name}` or `{rival}`"))
                    .with_help("spell it as in the model")),
                None => Ok(Some(column)),
            }
        };
        wanted.iter().map(column_of).collect()
    }
}

/// A line's index in [`Search::lines`], where its first cell starts, and its separator.
type Found = (usize, usize, Separator);

impl<'a> Search<'a> {
    fn cells(&self, start: usize, separator: Separator) -> Option<Vec<Cell<'a>>> {
        let mut cells = Vec::new();
        // Cut short, so that a stray quote in a title does not send every try through the whole file.
        let searched = &self.text[..self.text.floor_char_boundary(2 * SEARCHED.1)];
        try_split(searched, start, separator, &mut cells).ok().map(|_| cells)
    }

    /// The separator of a row below a header of `width` names. NumPy writes spaces, whatever the header was given as.
    fn of_row(&self, start: usize, header: Separator, width: usize) -> Separator {
        let count = |separator| self.cells(start, separator).map(|row| row.len());
        let spaced = width > 1 && count(header) == Some(1) && count(Separator::Spaces) == Some(width);
        if spaced { Separator::Spaces } else { header }
    }

    fn by_names(&self) -> Option<Found> {
        let mut best: Option<(Rank, Found)> = None;
        for (line, &(start, comment)) in self.lines.iter().enumerate() {
            // The data have begun: a later header would be a second table.
            if let Some((Rank { several_names: true, lines_to_numbers: Some(Reverse(gap)), .. }, (at, ..))) = best
                && self.lines[at + 1..=line].iter().filter(|(_, comment)| !comment).count() > gap
            {
                break;
            }
            let bare = self.text.len() - self.text[start..].trim_start_matches(['#', '%', '/', ' ']).len();
            for start in std::iter::once(start).chain(comment.then_some(bare)) {
                for separator in Separator::ALL {
                    let rank = self.rank(line, start, separator);
                    if rank > best.map(|(rank, _)| rank) {
                        best = rank.map(|rank| (rank, (line, start, separator)));
                    }
                }
            }
        }
        best.map(|(_, found)| found)
    }

    fn rank(&self, line: usize, start: usize, separator: Separator) -> Option<Rank> {
        let comment = self.lines[line].1;
        let cells = self.cells(start, separator)?;
        let is_wanted = |cell: &Cell<'_>| self.wanted.contains(&folded(&cell.0.replace("\"\"", "\"")));
        let named: Vec<usize> = (0..cells.len()).filter(|&column| is_wanted(&cells[column])).collect();
        if named.is_empty() {
            return None;
        }
        let below = self.lines[line + 1..].iter().take(if comment { COMMENT_REACH } else { usize::MAX });
        let data = below.filter(|(_, comment)| !comment).take(LOOKAHEAD).enumerate().find_map(|(gap, &(start, _))| {
            let row = self.cells(start, self.of_row(start, separator, cells.len()))?;
            named
                .iter()
                .any(|&column| row.get(column).is_some_and(|cell| starts_like_one(cell.0)))
                .then_some((gap, row.len()))
        });
        let as_wide_as_data = data.is_some_and(|(_, width)| width == cells.len());
        (!comment || as_wide_as_data).then_some(Rank {
            several_names: named.len() > 1,
            lines_to_numbers: data.map(|(gap, _)| Reverse(gap)),
            plain: !comment,
            names: named.len(),
            as_wide_as_data,
            comment_line: if comment { line } else { 0 },
            width: data.map(|(_, width)| Reverse(width.abs_diff(cells.len()))),
        })
    }

    /// A line with too many columns is no candidate, which would hide the cause.
    fn check_width(&self, source: &Source) -> Result<(), Diagnostic> {
        let mut cells = Vec::new();
        for &(start, _) in self.lines.iter().filter(|&&(start, _)| line_at(self.text, start).len() >= MAX_COLUMNS) {
            for separator in Separator::ALL {
                if try_split(line_at(self.text, start), 0, separator, &mut cells).is_err() && cells.len() == MAX_COLUMNS
                {
                    split(source, start, separator, &mut cells)?;
                }
            }
        }
        Ok(())
    }

    /// With none of the names in sight, the line above the first numbers, so that a message can list what it holds.
    fn by_shape(&self, source: &Source, wanted: &[&str]) -> Result<Found, Diagnostic> {
        let mut above = None;
        for (line, &(start, _)) in self.lines.iter().enumerate().filter(|(_, (_, comment))| !comment) {
            let rows = Separator::ALL.into_iter().filter_map(|by| Some((by, self.cells(start, by)?)));
            let mut rows = rows.filter(|(_, row)| row.iter().filter(|cell| starts_like_one(cell.0)).count() > 1);
            match (rows.next(), above) {
                (Some((separator, _)), Some((line, start))) => return Ok((line, start, separator)),
                (Some(_), None) => {
                    let error = source.error(start..source.text().len(), "this file has no header above its numbers");
                    return Err(
                        error.with_help(format!("add a line that names the columns, from {}", wanted.join(", ")))
                    );
                }
                (None, _) => above = Some((line, start)),
            }
        }
        let (lines, bytes) = SEARCHED;
        let message = if self.text.trim().is_empty() {
            "this file is empty".to_owned()
        } else if self.text.len() > bytes || self.text.lines().nth(lines).is_some() {
            format!("no table starts within the limit of {lines} lines and {} MiB from the top", bytes >> 20)
        } else {
            "this file holds no table".to_owned()
        };
        let help = if self.text.starts_with(['"', '\'']) {
            "put quotes around single cells only, not around whole rows, and make them double quotes".to_owned()
        } else {
            format!("it needs a header with names from {}, and rows of numbers below", wanted.join(", "))
        };
        Err(Diagnostic::in_file(source.path(), message).with_help(help))
    }
}

fn all_numbers(row: &[Cell<'_>]) -> bool {
    row.len() > 1 && row.iter().all(|cell| super::number::read(cell.0).is_number())
}

/// `name` without its letter case. Going through capitals also joins `µ` with `μ`, and `ß` with `SS`.
fn folded(name: &str) -> String {
    name.to_uppercase().to_lowercase()
}
