//! What a command hands back: a result, or the reason why nothing ran.

use std::fmt::{self, Write};

use hjso_engine::{Estimate, Report};
use hjso_input::printable;
use indexmap::IndexMap;
use serde::Serialize;

/// Bad input or usage. Any error converts to it.
#[derive(Debug)]
pub struct Refusal(String);

impl Refusal {
    pub(crate) const EXIT_CODE: u8 = 2;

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
#[derive(Clone, Debug, Serialize)]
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
    /// Whether it was taken before its files were made.
    #[serde(skip)]
    pub(super) lacks_files: bool,
    #[serde(skip)]
    shown: Option<(IndexMap<String, Estimate>, String)>,
    /// What is printed in place of the report.
    #[serde(skip)]
    pub(super) table: Option<String>,
}

impl Outcome {
    /// The report alone.
    pub fn new(report: Report) -> Self {
        Self {
            report,
            fields: IndexMap::new(),
            lines: Vec::new(),
            files: Vec::new(),
            lacks_files: false,
            shown: None,
            table: None,
        }
    }

    /// The result of a solver that did not answer a stop, from what it last showed.
    pub fn cut_off(mut report: Report, names: Vec<String>, values: Vec<f64>, loss: f64) -> Self {
        report.warnings.push(match names.is_empty() {
            true => "the solver was cut off before it had any estimate".to_owned(),
            false => "the solver was cut off inside a long step; these values are those of the step before".to_owned(),
        });
        report.parameters = names.into_iter().zip(values.into_iter().map(Estimate::new)).collect();
        report.loss = loss;
        Self::new(report)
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

    /// Has the terminal list these parameters in place of the report's, with `below` between them and the warnings.
    pub fn showing(self, parameters: IndexMap<String, Estimate>, below: String) -> Self {
        Self { shown: Some((parameters, below)), ..self }
    }

    /// Has a table printed in place of the report, which then goes to standard error if anything is wrong.
    pub fn printing(self, table: String) -> Self {
        Self { table: Some(table), ..self }
    }

    pub(super) fn without_files(self) -> Self {
        Self { lacks_files: true, ..self }
    }

    /// What a terminal shows.
    pub fn text(&self) -> String {
        let report = match &self.shown {
            Some((parameters, below)) => {
                let mut report = self.report.clone();
                report.parameters.clone_from(parameters);
                // A report has three paragraphs: the status, the parameters, and the rest.
                let text = report.to_string();
                let mut paragraphs: Vec<String> = text.splitn(3, "\n\n").map(String::from).collect();
                let below = below.lines().map(printable).collect::<Vec<_>>().join("\n");
                paragraphs.splice(2..2, Some(below).filter(|below| !below.is_empty()));
                paragraphs.join("\n\n")
            }
            None => self.report.to_string(),
        };
        let further = self.lines.iter().flat_map(|line| line.split('\n')).map(printable);
        std::iter::once(report).chain(further).collect::<Vec<_>>().join("\n")
    }

    /// The status with its reason, and the warnings.
    pub(super) fn diagnosis(&self) -> String {
        let Report { status, reason, warnings, .. } = &self.report;
        let warnings = warnings
            .iter()
            .filter(|warning| *warning != reason)
            .map(|warning| format!("\nwarning: {}", printable(warning)));
        format!("{status}: {}{}", printable(reason), warnings.collect::<String>())
    }

    /// The text of result.json, without its last line end.
    pub fn json(&self) -> String {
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
    use hjso_engine::Stop;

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
