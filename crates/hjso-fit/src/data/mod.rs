//! A model together with its data: experiments, their inputs and events, and series of measurements.

// What the later steps read.
mod experiment;
mod features;
mod points;
mod series;
mod single;
mod statement;

// How it is put together from a system.
mod assembly;
mod constants;
mod measurements;
mod parameters;
mod ranges;
mod roster;
mod schedule;
mod shape;
mod signals;
mod soundness;
mod table;

pub use experiment::{Event, Experiment, Signal};
pub use features::Feature;
pub use measurements::SIGMA_HELP;
pub use points::{Points, Rule, even_breaks};
pub use series::{Noise, Series};
pub use statement::{STAND_IN, Statement};
pub use table::{LONG_NAMES, LONG_VALUES, column_name};

pub use crate::model::{Censoring, Distribution};
