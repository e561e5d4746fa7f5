//! Plots as SVG, tables, and self-contained HTML pages.
//!
//! Nothing here fails: a value that cannot be drawn is a gap, and every string stays text.

mod axis;
mod canvas;
mod dates;
mod heat;
mod outline;
mod page;
mod plot;
mod sections;
mod series;
mod table;
mod text;
mod thin;

pub use dates::Clock;
pub use heat::HeatMap;
pub use page::{Figure, Page};
pub use plot::{Ink, Plot};
pub use sections::estimates;
pub use table::Table;
pub use text::{digits, number};

#[cfg(test)]
mod tests;
