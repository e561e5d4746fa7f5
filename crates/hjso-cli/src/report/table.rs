//! A table that can be shown in a terminal, in Markdown and in a page.

use std::fmt;

use console::{Alignment, measure_text_width, pad_str};
use maud::{Markup, html};

use super::text::UNKNOWN;
use hjso_input::printable;

/// Rows of text under a header. Columns of numbers are set to the right. `Display` aligns it for a terminal.
#[derive(Clone, Debug)]
#[must_use]
pub struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

fn shown(cells: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    cells.into_iter().map(|cell| printable(&cell.into())).collect()
}

impl Table {
    /// A table with these column names and no rows.
    pub fn new(header: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { header: shown(header), rows: Vec::new() }
    }

    /// Adds a row; see [`Table::push`].
    pub fn row(mut self, cells: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.push(cells);
        self
    }

    /// Adds a row. A short one is filled with empty cells, and a long one adds unnamed columns.
    pub fn push(&mut self, cells: impl IntoIterator<Item = impl Into<String>>) {
        let mut cells = shown(cells);
        if cells.len() > self.header.len() {
            for row in self.rows.iter_mut().chain([&mut self.header]) {
                row.resize(cells.len(), String::new());
            }
        }
        cells.resize(self.header.len(), String::new());
        self.rows.push(cells);
    }

    /// The table in GitHub's Markdown.
    pub fn markdown(&self) -> String {
        let escape = |cell: &String| {
            cell.chars().flat_map(|c| r"\|<>[]*`&".contains(c).then_some('\\').into_iter().chain([c])).collect()
        };
        let line =
            |cells: &Vec<String>| format!("| {} |\n", cells.iter().map(escape).collect::<Vec<String>>().join(" | "));
        let rule: String = self.numeric().into_iter().map(|numeric| if numeric { "--:|" } else { "---|" }).collect();
        format!("{}|{rule}\n{}", line(&self.header), self.rows.iter().map(line).collect::<String>())
    }

    pub(super) fn markup(&self) -> Markup {
        let numeric = self.numeric();
        html! {
            div.scroll { table {
                thead { tr { @for (name, &numeric) in self.header.iter().zip(&numeric) { th.number[numeric] { (name) } } } }
                tbody { @for row in &self.rows {
                    tr { @for (cell, &numeric) in row.iter().zip(&numeric) { td.number[numeric] { (cell) } } }
                } }
            } }
        }
    }

    /// For each column, whether at least half of its filled cells start like a number.
    fn numeric(&self) -> Vec<bool> {
        let numeric = |column: usize| {
            let filled = || self.rows.iter().map(|row| &row[column]).filter(|cell| !cell.is_empty());
            let is_number = |cell: &&String| {
                *cell == UNKNOWN || cell.trim_start_matches(['-', '+', '±', '[', ' ']).starts_with(char::is_numeric)
            };
            2 * filled().filter(is_number).count() >= filled().count().max(1)
        };
        (0..self.header.len()).map(numeric).collect()
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = || [&self.header].into_iter().chain(&self.rows);
        let width = |column: usize| lines().map(|cells| measure_text_width(&cells[column])).max().unwrap_or(0);
        let widths: Vec<usize> = (0..self.header.len()).map(width).collect();
        let rule: Vec<String> = widths.iter().map(|&width| "─".repeat(width)).collect();
        let sides = self.numeric().into_iter().map(|numeric| if numeric { Alignment::Right } else { Alignment::Left });
        let columns: Vec<_> = widths.into_iter().zip(sides).collect();
        for cells in [&self.header, &rule].into_iter().chain(&self.rows) {
            let padded: Vec<_> =
                cells.iter().zip(&columns).map(|(cell, &(width, side))| pad_str(cell, width, side, None)).collect();
            writeln!(f, "{}", padded.join("  ").trim_end())?;
        }
        Ok(())
    }
}
