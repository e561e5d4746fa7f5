//! A message about a file, with the line, a caret and a suggestion.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use unicode_width::UnicodeWidthStr;

/// Characters of a long line that are shown before and from the caret.
const CONTEXT: [usize; 2] = [60, 80];
/// Messages quote users' text, which may be of any length.
const LONGEST_MESSAGE: usize = 600;

/// A mistake in a user's file. Its `Display` is safe to print on a terminal.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    message: String,
    /// The finished lines between the message and the help.
    place: String,
    help: Option<String>,
}

impl Diagnostic {
    /// A message without a place.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: String::new(), help: None }
    }

    /// A message about a file as a whole.
    pub fn in_file(path: impl AsRef<Path>, message: impl Into<String>) -> Self {
        Self { place: format!("\n --> {}", printable(&path.as_ref().to_string_lossy())), ..Self::new(message) }
    }

    /// A message about a range of bytes in `text`. `name` names the place from its line and the text before it there.
    pub(crate) fn at(text: &str, span: Range<usize>, message: String, name: impl Fn(usize, &str) -> String) -> Self {
        // The end of the file is shown as the end of its last line.
        let start = text.floor_char_boundary(span.start.min(text.trim_end_matches('\n').len()));
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
        let end = text.ceil_char_boundary(span.end.clamp(start, line_end));
        let line = line_number(text, start);

        let from = text[line_start..start].char_indices().nth_back(CONTEXT[0]).map(|(at, _)| line_start + at);
        let to = text[start..line_end].char_indices().nth(CONTEXT[1]).map(|(at, _)| start + at);
        let shown = |range: Range<usize>| printable(&text[range].replace('\t', "    "));
        let dots = |cut: Option<usize>| cut.map_or("", |_| "…");
        let before = dots(from).to_owned() + &shown(from.unwrap_or(line_start)..start);
        let after = shown(start..to.unwrap_or(line_end)) + dots(to);
        let indent = " ".repeat(before.width());
        let carets = "^".repeat(shown(start..end.min(to.unwrap_or(end))).width().max(1));

        let (name, gutter) = (printable(&name(line, &text[line_start..start])), " ".repeat(line.to_string().len()));
        let place = format!("\n{gutter}--> {name}\n{gutter} |\n{line} | {before}{after}\n{gutter} | {indent}{carets}");
        Self { place, ..Self::new(message) }
    }

    /// Sets the suggestion.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Sets the suggestion, if there is one.
    #[must_use]
    pub fn with_optional_help(mut self, help: Option<impl Into<String>>) -> Self {
        self.help = help.map(Into::into).or(self.help);
        self
    }

    /// Takes the place of `other` if it has none, and then also its suggestion if it has none.
    #[must_use]
    pub fn or_at(self, other: Self) -> Self {
        if self.place.is_empty() { Self { place: other.place, help: self.help.or(other.help), ..self } } else { self }
    }

    /// What is wrong, without the place or the suggestion.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", printable(&abridged(&self.message, LONGEST_MESSAGE)), self.place)?;
        self.help.as_ref().map_or(Ok(()), |help| write!(f, "\nhelp: {}", printable(&abridged(help, LONGEST_MESSAGE))))
    }
}

impl std::error::Error for Diagnostic {}

/// The line, from 1, of a byte of `text`.
pub(crate) fn line_number(text: &str, at: usize) -> usize {
    text.as_bytes()[..at].iter().filter(|&&byte| byte == b'\n').count() + 1
}

/// `text` without its middle, if it has more than `most` characters.
pub(crate) fn abridged(text: &str, most: usize) -> String {
    match (text.char_indices().nth(most / 2), text.char_indices().nth_back(most / 2 - 1)) {
        (Some((head, _)), Some((tail, _))) if head < tail => format!("{}…{}", &text[..head], &text[tail..]),
        _ => text.to_owned(),
    }
}

/// `text` with the characters that steer a terminal, reorder or hide text, or that XML forbids, written as escapes.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        let steers =
            matches!(c, '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}');
        let not_xml = matches!(c, '\u{fffe}' | '\u{ffff}');
        if c.is_control() || steers || not_xml { safe.extend(c.escape_default()) } else { safe.push(c) }
    }
    safe
}
