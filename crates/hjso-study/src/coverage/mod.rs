//! How often the 95% intervals and bands hold the truth, over simulated data sets.

mod measure;
mod problems;
mod table;

pub use table::run;
