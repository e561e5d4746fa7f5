//! Finds the header among titles and comments, and with it the separator.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::header::{Header, folded};
use super::limits::{MAX_COLUMNS, SEARCHED};
use super::number::{self, starts_like_one};
use super::record::{Cell, Separator, is_comment, is_filler, line_at, split, try_split};
use super::wanted::{Kind, Wanted};
use crate::diagnostic::Diagnostic;
use crate::source::{Layout, Source};

/// How many lines below a header its first numbers may be: a row of units can come between.
const LOOKAHEAD: usize = 3;
/// A comment can be the header, as NumPy writes it, if it is among this many lines above the data.
const COMMENT_REACH: usize = 20;
/// Without names to go by, this many lines vote on the separator.
const VOTERS: usize = 200;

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
    separators: &'static [Separator],
    wanted: HashSet<String>,
    /// Where each line that is no filler starts, and whether it is a comment.
    lines: Vec<(usize, bool)>,
}

pub(super) fn find(source: &Source, wanted: &[Wanted]) -> Result<Header, Diagnostic> {
    if *source.layout() == Layout::Frame {
        return Header::at(source, 0, Separator::Mark(b'\t'));
    }
    let names: Vec<&str> = wanted.iter().filter_map(Wanted::name).collect();
    let lines = source.text().split('\n').take(SEARCHED.0).filter(|line| !is_filler(line));
    let lines = lines.map(|line| (source.span_of(line).start, is_comment(line)));
    let search = Search {
        text: source.text(),
        separators: if *source.layout() == Layout::File { &Separator::ALL } else { &[Separator::Mark(b'\t')] },
        wanted: names.iter().map(|name| folded(name)).collect(),
        lines: lines.take_while(|&(start, _)| start < SEARCHED.1).collect(),
    };
    if names.len() < wanted.len() {
        return search.by_places(source, wanted);
    }
    let (line, start, separator) = match search.by_names() {
        Some(found) => found,
        None => search.check_width(source).and_then(|()| search.by_shape(source, &names))?,
    };
    let header = Header::at(source, start, separator)?;
    let width = header.names.len();
    // Sorting a file by its lines can move the header down, and the rows above it would be lost as a title.
    if let Some(&(above, false)) = search.lines[..line].last()
        && search.cells(above, separator).is_some_and(|row| row.len() == width && all_numbers(&row))
    {
        let error = source.error(above..start, "this row of numbers stands above the header");
        return Err(error.with_help("move the header to the top; if the row is not data, start it with `#`"));
    }
    let below = search.lines[line + 1..].iter().find(|(_, comment)| !comment);
    let separator = below.map_or(separator, |&(start, _)| search.of_row(start, separator, width));
    Ok(Header { separator: if search.separators.len() > 1 { separator } else { header.separator }, ..header })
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
                for &separator in self.separators {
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
        let is_wanted = |cell: &Cell<'_>| self.wanted.contains(&folded(&cell.unescaped()));
        let named: Vec<usize> = (0..cells.len()).filter(|&column| is_wanted(&cells[column])).collect();
        if named.is_empty() {
            return None;
        }
        let below = self.lines[line + 1..].iter().take(if comment { COMMENT_REACH } else { usize::MAX });
        let data = below.filter(|(_, comment)| !comment).take(LOOKAHEAD).enumerate().find_map(|(gap, &(start, _))| {
            let row = self.cells(start, self.of_row(start, separator, cells.len()))?;
            named
                .iter()
                .any(|&column| row.get(column).is_some_and(|cell| starts_like_one(cell.text)))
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

    /// The table starts at the first line with a value in a wanted place. A header may stand above it.
    fn by_places(&self, source: &Source, wanted: &[Wanted]) -> Result<Header, Diagnostic> {
        let places = || wanted.iter().filter_map(|column| Some((column.index()?, column.kind)));
        let rows: Vec<usize> = self.lines.iter().filter(|(_, comment)| !comment).map(|&(start, _)| start).collect();
        let values = |start: usize, separator: Separator| {
            let row = self.cells(start, separator).unwrap_or_default();
            let count = match places().any(|(_, kind)| kind != Kind::Label) {
                true => places().filter(|&(at, kind)| row.get(at).is_some_and(|cell| kind.holds(cell.text))).count(),
                false => row.iter().filter(|cell| Kind::Time.holds(cell.text)).count(),
            };
            (count, row.len())
        };
        let votes = |by: Separator| rows.iter().rev().take(VOTERS).map(|&start| values(start, by).0).sum::<usize>();
        // Of equals `max_by_key` takes the last, and the first is preferred.
        let separator = self.separators.iter().copied().rev().max_by_key(|&by| votes(by)).unwrap_or(Separator::Spaces);
        // A title such as `2024` has a value too, but is narrower than the table.
        let widest =
            rows.iter().take(VOTERS).map(|&start| values(start, separator)).max().map_or(0, |(_, width)| width);
        let least = places().map(|(at, _)| at + 1).max().unwrap_or(1).min(widest);
        let is_row = |&start: &usize| matches!(values(start, separator), (1.., width) if width >= least);
        let Some(first) = rows.iter().position(is_row) else {
            self.check_width(source)?;
            let error = Diagnostic::in_file(source.name(), "no row has a number in the columns that `columns` gives");
            return Err(error.with_help("the places of columns count from 1"));
        };
        let row = Header::at(source, rows[first], separator)?;
        match rows[..first].last().filter(|&&start| values(start, separator).1 >= row.named().max(2)) {
            Some(&above) => Ok(Header { end: rows[first], ..Header::at(source, above, separator)? }),
            None => {
                // A spreadsheet writes no empty cell at the end of a row, so a later row may be wider.
                let width = if self.separators.len() > 1 { row.named() } else { row.names.len().max(widest) };
                let span = |at: usize| row.names[at.min(row.names.len() - 1)].1.clone();
                let names = (0..width.max(least)).map(|at| ((at + 1).to_string(), span(at))).collect();
                Ok(Header { separator, names, is_written: false, end: rows[first] })
            }
        }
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
            let rows = self.separators.iter().filter_map(|&by| Some((by, self.cells(start, by)?)));
            let mut rows = rows.filter(|(_, row)| row.iter().filter(|cell| starts_like_one(cell.text)).count() > 1);
            match (rows.next(), above) {
                (Some((separator, _)), Some((line, start))) => return Ok((line, start, separator)),
                (Some(_), None) => {
                    let error = source.error(start..source.text().len(), "this file has no header above its numbers");
                    return Err(error.with_help(format!(
                        "add a line that names the columns, from {}; or give their places in [data], as in \
                         `columns = {{ t = 1, y = 2 }}`",
                        wanted.join(", ")
                    )));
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
        let help = if self.separators.len() > 1 && self.text.starts_with(['"', '\'']) {
            "put quotes around single cells only, not around whole rows, and make them double quotes".to_owned()
        } else {
            format!("it needs a header with names from {}, and rows of numbers below", wanted.join(", "))
        };
        Err(Diagnostic::in_file(source.name(), message).with_help(help))
    }
}

fn all_numbers(row: &[Cell<'_>]) -> bool {
    row.len() > 1 && row.iter().all(|cell| number::read(cell.text).is_number())
}
