//! Tables and figures, shown three ways: in the terminal, as Markdown for the manual, and as a page.

use std::path::Path;

use console::style;
use hjso_cli::report::{Figure, Page, Table, digits};

use crate::spread::Spread;
use crate::terminal::say;
use crate::{Result, files};

pub(crate) struct Section {
    pub(crate) heading: String,
    /// How to read the section, for the page.
    pub(crate) text: String,
    pub(crate) table: Table,
    /// Each with the stem of its file name.
    pub(crate) figures: Vec<(String, Figure)>,
}

/// Prints the tables, and writes tables.md, report.html and each figure's SVG.
pub(crate) fn publish(title: &str, subtitle: &str, sections: Vec<Section>, out: &Path) -> Result<()> {
    let mut page = Page::new(title).subtitle(subtitle);
    let mut markdown = format!("# {title}\n\n{subtitle}\n");
    say(subtitle);
    for section in &sections {
        say(format!("\n{}\n{}", style(&section.heading).bold(), section.table.to_string().trim_end()));
        markdown += &format!("\n## {}\n\n{}", section.heading, section.table.markdown());
    }
    let mut written = Vec::new();
    for Section { heading, text, table, figures } in sections {
        written.extend(figures.iter().map(|(name, figure)| (format!("{name}.svg"), figure.svg().to_owned())));
        page = page.section(heading).text(text).table(&table).figures(figures.into_iter().map(|(_, figure)| figure));
    }
    written.extend(files::DOCUMENT.map(String::from).into_iter().zip([page.html(), markdown]));
    files::write_document(out, &written)?;
    let report = out.join(files::DOCUMENT[0]);
    say(format!("\nWrote {}, with the figures and results beside it.", report.display()));
    Ok(())
}

/// The median, with the range in brackets if there is one. Infinity is a threshold that was never reached.
pub(crate) fn ranged(values: impl IntoIterator<Item = f64>, show: impl Fn(f64) -> String) -> String {
    let Some(Spread { median, low, high }) = Spread::of(values) else { return "–".into() };
    let [median, low, high] = [median, low, high].map(|value| if value.is_finite() { show(value) } else { "–".into() });
    if low == high { median } else { format!("{median} ({low} to {high})") }
}

/// Two significant digits: all that a time or an error over seeds deserves.
pub(crate) fn rough(value: f64) -> String {
    digits(value, 2)
}

/// A count, or a median of counts.
pub(crate) fn whole(value: f64) -> String {
    value.to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_threshold_that_some_seeds_never_reach_shows_as_a_dash() {
        assert_eq!(ranged([1.0, 2.0, f64::INFINITY], rough), "2.0 (1.0 to –)");
        assert_eq!(ranged([f64::INFINITY; 2], rough), "–");
        assert_eq!(ranged([3.0], whole), "3");
    }
}
