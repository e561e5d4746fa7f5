//! What a command hands back: a result, or the reason why nothing ran.

use std::fmt::{self, Write};

use hjso::Report;
use indexmap::IndexMap;
use serde::Serialize;

use super::printable;

/// Bad input or usage. Any error converts to it.
#[derive(Debug)]
pub struct Refusal(String);

impl Refusal {
    /// A refusal with this message, which names the cause and the place.
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

impl<E: std::error::Error> From<E> for Refusal {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// A report, with what one command adds to it. It serialises as result.json.
#[derive(Debug, Serialize)]
#[must_use]
pub struct Outcome {
    #[serde(flatten)]
    pub(super) report: Report,
    #[serde(flatten)]
    fields: IndexMap<String, serde_json::Value>,
    #[serde(skip)]
    lines: Vec<String>,
    #[serde(skip)]
    pub(super) files: Vec<(String, Vec<u8>)>,
}

impl Outcome {
    /// The report alone.
    pub fn new(report: Report) -> Self {
        Self { report, fields: IndexMap::new(), lines: Vec::new(), files: Vec::new() }
    }

    /// Adds a top-level field to the JSON.
    pub fn field(mut self, name: impl Into<String>, value: impl Serialize) -> Self {
        self.fields.insert(name.into(), serde_json::to_value(value).unwrap_or_default());
        self
    }

    /// Adds a line under the table in the terminal.
    pub fn line(mut self, line: impl Into<String>) -> Self {
        self.lines.push(line.into());
        self
    }

    /// Adds a file to the `--out` folder.
    pub fn file(mut self, name: impl Into<String>, content: impl Into<Vec<u8>>) -> Self {
        self.files.push((name.into(), content.into()));
        self
    }

    pub(super) fn text(&self) -> String {
        let further = self.lines.iter().flat_map(|line| line.split('\n')).map(printable);
        std::iter::once(self.report.to_string()).chain(further).collect::<Vec<_>>().join("\n")
    }

    pub(super) fn json(&self) -> String {
        let plain = serde_json::to_string_pretty(self).expect("every key is a string");
        // JSON escapes only the ASCII controls. The others can stand only inside strings, where `\u` means the same.
        let mut json = String::with_capacity(plain.len());
        for c in plain.chars() {
            if c <= '~' || printable(&c.to_string()).starts_with(c) {
                json.push(c);
            } else {
                for unit in c.encode_utf16(&mut [0; 2]) {
                    let _ = write!(json, "\\u{unit:04x}");
                }
            }
        }
        json
    }
}

#[cfg(test)]
mod tests {
    use hjso::Stop;

    use super::*;

    #[test]
    fn control_characters_stay_text_and_json_keeps_them() {
        let name = "β\u{1b}[2J\u{7f}\u{9b}\u{202e}";
        let outcome = Outcome::new(Report::new(Stop::Converged)).field("name", name).line(name);
        for output in [outcome.json(), outcome.text()] {
            assert!(output.contains('β') && !output.contains(['\u{1b}', '\u{7f}', '\u{9b}', '\u{202e}']), "{output:?}");
        }
        assert_eq!(serde_json::from_str::<serde_json::Value>(&outcome.json()).unwrap()["name"], name);
    }
}
