//! How probable the measurements are, given the model's values at them. It knows no way to solve a model.

mod law;
mod levels;
mod noise;
mod scale;

pub(crate) use law::{Spread, law_of};
pub(crate) use noise::{Group, Level, Likelihood, Row, Sample, Sums};
pub(crate) use scale::Scale;
