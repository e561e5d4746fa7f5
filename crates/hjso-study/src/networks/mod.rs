//! One POI beside an ordinary Burn network: the problems, and how often their intervals hold the truth.

pub(crate) mod coverage;
pub(crate) mod loops;
mod model;
mod problems;
