//! A table of results, and its forms as CSV and as JSON.

use std::fmt::Write;

use hjso_input::printable;
use indexmap::IndexMap;
use serde::{Serialize, Serializer};

use crate::report::{Table, digits};

/// Named columns of one length. It serialises as an object with a list for each.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Columns(IndexMap<String, Cells>);

/// One column.
#[derive(Clone, Debug)]
pub enum Cells {
    /// What is not known is NaN.
    Numbers(Vec<f64>),
    /// Texts, and for each row the place of its own among them.
    Texts(Vec<String>, Vec<usize>),
}

impl Cells {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Texts(_, rows) => rows.len(),
        }
    }
}

impl Serialize for Cells {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Numbers(numbers) => numbers.serialize(serializer),
            Self::Texts(texts, rows) => serializer.collect_seq(rows.iter().map(|&row| &texts[row])),
        }
    }
}

impl Columns {
    /// Adds a column. If the model has taken its name, it gets a `_` at its end.
    pub(super) fn push(&mut self, name: impl Into<String>, cells: Cells) {
        let mut name = name.into();
        while self.0.contains_key(&name) {
            name.push('_');
        }
        self.0.insert(name, cells);
    }

    /// The columns in order, with their names.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Cells)> {
        self.0.iter().map(|(name, cells)| (name.as_str(), cells))
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.0.values().next().map_or(0, Cells::len)
    }

    /// As CSV. Numbers read back to the same bits, and one that is not finite is an empty cell.
    pub fn csv(&self) -> String {
        let mut csv = self.0.keys().map(|name| inert(name)).collect::<Vec<_>>().join(",") + "\n";
        let escaped = |cells: &Cells| match cells {
            Cells::Texts(texts, _) => texts.iter().map(|text| inert(text)).collect(),
            Cells::Numbers(_) => Vec::new(),
        };
        let texts: Vec<Vec<String>> = self.0.values().map(escaped).collect();
        for row in 0..self.rows() {
            for (cells, texts) in self.0.values().zip(&texts) {
                match cells {
                    Cells::Numbers(numbers) if numbers[row].is_finite() => _ = write!(csv, "{:?}", numbers[row]),
                    Cells::Numbers(_) => {}
                    Cells::Texts(_, rows) => csv.push_str(&texts[rows[row]]),
                }
                csv.push(',');
            }
            csv.pop();
            csv.push('\n');
        }
        csv
    }

    /// The first `rows` rows, for a reader.
    pub(super) fn head(&self, rows: usize) -> Table {
        let cell = |cells: &Cells, row: usize| match cells {
            Cells::Numbers(numbers) => digits(numbers[row], 6),
            Cells::Texts(texts, rows) => texts[rows[row]].clone(),
        };
        (0..self.rows().min(rows))
            .fold(Table::new(self.0.keys()), |table, row| table.row(self.0.values().map(|cells| cell(cells, row))))
    }
}

/// A text as a cell that no spreadsheet runs as a formula, whichever separator it splits at, and no terminal acts on.
fn inert(text: &str) -> String {
    let starts_formula = |part: &str| {
        let part = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        part.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) && !part.parse::<f64>().is_ok_and(f64::is_finite)
    };
    let guarded = |part: &str| format!("{}{part}", if starts_formula(part) { "'" } else { "" });
    let text = printable(text).split(';').map(guarded).collect::<Vec<_>>().join(";");
    if text.contains([',', ';', '"', '#']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_stays_one_cell_of_text() {
        let cells = ["rat 1", "-5", "=1+1", " @a", "-inf", "a,\"b\"", "a;=b", "\u{1b}[2J\n"].map(inert);
        assert_eq!(cells, ["rat 1", "-5", "'=1+1", "' @a", "'-inf", "\"a,\"\"b\"\"\"", "\"a;'=b\"", "\\u{1b}[2J\\n"]);
    }
}
