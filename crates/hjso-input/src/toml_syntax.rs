//! What the TOML parser does not tell: how to mend a syntax error, and where a string's characters stood.

use crate::diagnostic::Diagnostic;
use crate::source::Source;

pub(super) fn explain(source: &Source, error: &toml::de::Error) -> Diagnostic {
    let (text, span) = (source.text(), error.span().unwrap_or(0..0));
    let at = text.floor_char_boundary(span.start);
    let line = text[text[..at].rfind('\n').map_or(0, |end| end + 1)..].lines().next().unwrap_or("").trim();
    let help = match source.path().extension().and_then(|extension| extension.to_str()) {
        Some("csv" | "tsv" | "dat") => {
            "this looks like a data file: name the model, as in `hjso fit model.toml --data FILE`"
        }
        Some("mtx") => "this looks like a matrix: run `hjso eigen` on it",
        _ => remedy(error.message(), line),
    };
    source.error(span, format!("this is not valid TOML: {}", error.message())).with_help(help)
}

fn remedy(message: &str, line: &str) -> &'static str {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let between_digits = |mark: u8| {
        value.as_bytes().windows(3).any(|run| run[0].is_ascii_digit() && run[1] == mark && run[2].is_ascii_digit())
    };
    match () {
        () if line.starts_with("```") => "remove the ``` lines around the text",
        () if line.contains(['“', '”', '„', '‘', '’']) => "write plain quotes, \"like these\"",
        () if line.contains('\u{a0}') => "this line holds a no-break space; type a plain one",
        () if line.contains(['−', '–']) => "this line holds a typographic dash; write a plain `-`",
        () if line.starts_with("//") || line.starts_with([';', '%']) => "a comment starts with `#`",
        () if message.contains("duplicate") => "give each key once; for several data files, head each with `[[data]]`",
        () if message.contains("escape") || message.contains("unicode") => {
            "write a path with `/`, or in single quotes: 'C:\\data\\run.csv'"
        }
        () if message.contains("unquoted key") => "a key that is not plain ASCII needs quotes, as in \"β\" = 1.0",
        () if line.matches('"').count() % 2 == 1 => "close the quote on the same line",
        () if message.contains("missing comma") => "put a comma between the items, and close the list with `]`",
        () if message.contains("unclosed") => "close each `[` with `]` and each `{` with `}`",
        () if !value.starts_with(['[', '{', '"']) && between_digits(b',') => {
            "numbers take a decimal point, as in `0.5`"
        }
        () if value.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) => {
            "numbers look like `2`, `0.5` or `1.5e-3`, with a digit on each side of the point; formulas need quotes"
        }
        () if value.is_empty() => "each line reads `key = value`, or `[table]`",
        () => "text needs quotes, as in \"u(x)\"; numbers look like `0.5`, and lists like `[0, 1]`",
    }
}

/// The offset in `literal`, a TOML string with its quotes, of byte `offset` of the string's value.
pub(super) fn offset_in_literal(literal: &str, offset: usize) -> usize {
    let quotes = if literal.starts_with("\"\"\"") || literal.starts_with("'''") { 3 } else { 1 };
    let mut at = quotes + usize::from(literal.get(quotes..).is_some_and(|rest| rest.starts_with('\n')));
    let mut decoded = 0;
    while let Some(rest) = literal.get(at..).filter(|rest| !rest.is_empty()) {
        let (written, meant) = next_character(rest, literal.starts_with('"'));
        if decoded >= offset && meant > 0 {
            break;
        }
        at += written;
        decoded += meant;
    }
    at
}

/// How many bytes the first character of `rest` takes as written, and in the value.
fn next_character(rest: &str, escapes: bool) -> (usize, usize) {
    let coded = |digits: usize| {
        let code = rest.get(2..2 + digits).and_then(|hex| u32::from_str_radix(hex, 16).ok());
        (2 + digits, code.and_then(char::from_u32).map_or(1, char::len_utf8))
    };
    match rest.as_bytes() {
        [b'\\', b'x', ..] if escapes => coded(2),
        [b'\\', b'u', ..] if escapes => coded(4),
        [b'\\', b'U', ..] if escapes => coded(8),
        [b'\\', b' ' | b'\t' | b'\n', ..] if escapes => {
            (rest.len() - rest[1..].trim_start_matches([' ', '\t', '\n']).len(), 0)
        }
        [b'\\', ..] if escapes => (2, 1),
        _ => (rest.ceil_char_boundary(1), rest.ceil_char_boundary(1)),
    }
}
