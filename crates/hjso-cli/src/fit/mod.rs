//! `hjso fit` and `hjso simulate`: from a model file and its data to parameters with error bars, and to fields.
//!
//! `result` and `tables` need only a solution, and no command line.

mod columns;
mod command;
mod curves;
mod maps;
mod page;
mod residuals;
mod result;
mod sampling;
mod summary;
pub mod tables;
mod view;

pub use columns::{Cells, Columns};
pub use command::{Arguments, EXAMPLE, SIMULATION_EXAMPLE, SimulationArguments, file_names, run, simulate};
pub use page::html;
pub use result::result;
