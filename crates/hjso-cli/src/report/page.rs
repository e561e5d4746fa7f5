//! A self-contained HTML page.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::heat::HeatMap;
use super::plot::Plot;
use super::table::Table;
use hjso_input::printable;

/// A drawn plot or heat map.
#[derive(Clone, Debug)]
pub struct Figure(String);

impl Figure {
    /// The figure as an SVG document.
    pub fn svg(&self) -> &str {
        &self.0
    }
}

impl From<Plot> for Figure {
    fn from(plot: Plot) -> Self {
        Self(plot.svg())
    }
}

impl From<HeatMap> for Figure {
    fn from(map: HeatMap) -> Self {
        Self(map.svg())
    }
}

/// A page with no scripts and no links to other files. Its parts appear in the order in which they are added.
#[derive(Clone, Debug)]
#[must_use]
pub struct Page {
    title: String,
    subtitle: Option<String>,
    parts: Vec<Markup>,
}

impl Page {
    /// An empty page.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: printable(&title.into()), subtitle: None, parts: Vec::new() }
    }

    /// Sets the line under the title.
    pub fn subtitle(mut self, subtitle: impl Into<String>) -> Self {
        self.subtitle = Some(printable(&subtitle.into()));
        self
    }

    /// Adds a heading.
    pub fn section(self, heading: impl Into<String>) -> Self {
        self.add(html! { h2 { (printable(&heading.into())) } })
    }

    /// Adds a paragraph.
    pub fn text(self, paragraph: impl Into<String>) -> Self {
        self.add(html! { p { (printable(&paragraph.into())) } })
    }

    /// Adds text in a fixed-width font, keeping its lines.
    pub fn code(self, code: impl Into<String>) -> Self {
        let lines: Vec<String> = code.into().lines().map(|line| printable(&line.replace('\t', "    "))).collect();
        self.add(html! { pre { (lines.join("\n")) } })
    }

    /// Adds a row of named values.
    pub fn facts(self, facts: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>) -> Self {
        self.add(html! {
            dl { @for (name, value) in facts { div { dt { (printable(&name.into())) } dd { (printable(&value.into())) } } } }
        })
    }

    /// Adds a table.
    pub fn table(self, table: &Table) -> Self {
        self.add(table.markup())
    }

    /// Adds figures, side by side where the window is wide enough.
    pub fn figures(self, figures: impl IntoIterator<Item = impl Into<Figure>>) -> Self {
        // A figure is only ever made by `svg`, which escapes its text.
        self.add(html! { div.figures { @for figure in figures { figure { (PreEscaped(figure.into().0)) } } } })
    }

    /// Adds plots that are alike: small and under one legend, unless they are few.
    pub fn multiples(self, plots: Vec<Plot>) -> Self {
        if plots.len() <= 2 {
            return self.figures(plots);
        }
        let (key, plots) = Plot::multiples(plots);
        self.add(html! {
            @if !key.is_empty() { figure.key { (PreEscaped(key)) } }
            div.figures.small { @for plot in plots { figure { (PreEscaped(plot)) } } }
        })
    }

    /// Adds groups of lines in a fixed-width font, each beside its name.
    pub fn listing<'a>(self, groups: impl IntoIterator<Item = (&'a str, &'a [String])>) -> Self {
        self.add(html! {
            div.scroll { table.listing { @for (name, lines) in groups {
                tr { th { (printable(name)) } td { @for line in lines { div { (printable(&line.replace(['\n', '\t'], " "))) } } } }
            } } }
        })
    }

    pub(super) fn add(mut self, part: Markup) -> Self {
        self.parts.push(part);
        self
    }

    /// The page as an HTML document.
    pub fn html(&self) -> String {
        html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                    title { (self.title) @if let Some(subtitle) = &self.subtitle { ": " (subtitle) } }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body {
                    header { h1 { (self.title) } @if let Some(subtitle) = &self.subtitle { p { (subtitle) } } }
                    main { @for part in &self.parts { (part) } }
                    footer { "hjso " (env!("CARGO_PKG_VERSION")) }
                }
            }
        }
        .into_string()
    }
}
