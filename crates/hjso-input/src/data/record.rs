//! Splits a row into cells that remain slices of the file, so that a message can point at any of them.

use std::borrow::Cow;
use std::fmt::Write;

use super::limits::MAX_COLUMNS;
use crate::diagnostic::Diagnostic;
use crate::source::Source;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Mark(u8),
    /// Any run of spaces and tabs.
    Spaces,
}

impl Separator {
    /// In order of preference, where several fit equally well.
    pub const ALL: [Self; 5] = [Self::Mark(b'\t'), Self::Mark(b';'), Self::Mark(b','), Self::Mark(b'|'), Self::Spaces];

    fn ends_cell(self, byte: u8) -> bool {
        byte == b'\n' || if let Self::Mark(mark) = self { byte == mark } else { byte == b' ' || byte == b'\t' }
    }
}

/// A cell without its quotes and padding. A quote inside it is still doubled.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell<'a> {
    pub text: &'a str,
    pub quoted: bool,
}

impl<'a> Cell<'a> {
    /// The text as it was meant.
    pub fn unescaped(self) -> Cow<'a, str> {
        if self.text.contains("\"\"") { self.text.replace("\"\"", "\"").into() } else { self.text.into() }
    }
}

/// Appends text as one cell of a line with tabs between its cells.
pub(super) fn push_quoted(line: &mut String, text: &str) {
    line.push('"');
    for c in text.replace("\r\n", "\n").chars() {
        match c {
            '"' => line.push_str("\"\""),
            '\t' | '\n' | '\r' => line.push(' '),
            c => line.push(c),
        }
    }
    line.push('"');
}

/// Appends the shortest text that reads back as `value`, or nothing for NaN.
pub(super) fn push_number(line: &mut String, value: f64) {
    let _ = match value.abs() {
        size if size.is_nan() => Ok(()),
        size if size == 0.0 || (1e-5..1e17).contains(&size) => write!(line, "{value}"),
        _ => write!(line, "{value:e}"),
    };
}

/// The line that starts at `start`, without its end.
pub(super) fn line_at(text: &str, start: usize) -> &str {
    let rest = &text[start..];
    &rest[..rest.find('\n').unwrap_or(rest.len())]
}

/// Whether a line is empty but for separators, or is a rule or a code fence.
pub(super) fn is_filler(line: &str) -> bool {
    line.starts_with("```") || line.chars().all(|c| is_padding(c) || ",;|\"-=+:_".contains(c))
}

pub(super) fn is_comment(line: &str) -> bool {
    let line = line.trim_start_matches(|c| is_padding(c) || c == '"');
    (line.starts_with(['#', '%']) || line.starts_with("//")) && !is_spreadsheet_error(line)
}

/// Whether `text` starts with what a spreadsheet leaves of a failed formula, such as `#DIV/0!`, in any language.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('#') else { return false };
    let after = rest.trim_start_matches(|c: char| c.is_uppercase() || "/0¡¿".contains(c));
    let word = &rest[..rest.len() - after.len()];
    let too_narrow = word.is_empty() && rest.starts_with("##") && {
        let cells = rest.trim_start_matches('#');
        cells.starts_with([',', ';', '\t']) && cells.contains(|c: char| c.is_ascii_digit())
    };
    too_narrow || matches!(word, "N/A" | "NV" | "N/D") || (word.len() >= 3 && after.starts_with(['!', '?']))
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || c == '\u{feff}' || c == '\u{200b}'
}

/// Fills `cells` from the row at `start`, and returns where the next row starts. A quoted cell may span lines.
pub(super) fn split<'a>(
    source: &'a Source,
    start: usize,
    separator: Separator,
    cells: &mut Vec<Cell<'a>>,
) -> Result<usize, Diagnostic> {
    try_split(source.text(), start, separator, cells)
        .map_err(|(at, message, help)| source.error(at..at + 1, message).with_help(help))
}

/// As [`split`], without the cost of a finished message.
pub(super) fn try_split<'a>(
    text: &'a str,
    start: usize,
    separator: Separator,
    cells: &mut Vec<Cell<'a>>,
) -> Result<usize, (usize, String, &'static str)> {
    let bytes = text.as_bytes();
    let skip_blanks = |from: usize| {
        let blank = |byte: u8| (byte == b' ' || byte == b'\t') && separator != Separator::Mark(byte);
        from + bytes[from..].iter().take_while(|&&byte| blank(byte)).count()
    };
    cells.clear();
    let mut at = skip_blanks(start);
    loop {
        if cells.len() == MAX_COLUMNS {
            let message = format!("this row has more columns than the limit of {MAX_COLUMNS}");
            return Err((at, message, "give each measurement a row of its own"));
        }
        let quoted = bytes.get(at) == Some(&b'"');
        let cell = if quoted {
            let (open, help) = (at, "close the quote at the end of its cell, and write a quote inside it as \"\"");
            let close =
                closing_quote(text, open).ok_or_else(|| (open, "this quote is never closed".to_owned(), help))?;
            at = if separator == Separator::Spaces { close + 1 } else { skip_blanks(close + 1) };
            if bytes.get(at).is_some_and(|&byte| !separator.ends_cell(byte)) {
                return Err((open, "this quote does not close at the end of a cell".to_owned(), help));
            }
            &text[open + 1..close]
        } else {
            let from = at;
            at += bytes[at..].iter().take_while(|&&byte| !separator.ends_cell(byte)).count();
            &text[from..at]
        };
        cells.push(Cell { text: cell.trim_matches(is_padding), quoted });
        if separator == Separator::Spaces {
            at = skip_blanks(at);
        }
        match bytes.get(at) {
            None => return Ok(at),
            Some(b'\n') => return Ok(at + 1),
            Some(_) if separator == Separator::Spaces => {}
            Some(_) => at = skip_blanks(at + 1),
        }
    }
}

fn closing_quote(text: &str, open: usize) -> Option<usize> {
    let mut at = open + 1;
    loop {
        at += text[at..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        at += 2;
    }
}
