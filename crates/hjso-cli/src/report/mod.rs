//! Plots as SVG, tables, and self-contained HTML pages.
//!
//! Nothing here fails: a value that cannot be drawn is a gap, and every string stays text.

mod axis;
mod canvas;
mod heat;
mod page;
mod plot;
mod sections;
mod table;
mod text;
mod thin;

pub use heat::HeatMap;
pub use page::{Figure, Page};
pub use plot::Plot;
pub use table::Table;
pub use text::{digits, number};

#[cfg(test)]
mod tests;
