//! How probable the measurements are, given the model's values at them. It knows no way to solve a model.

mod law;
mod levels;
mod noise;
mod sample;
mod scale;

pub(crate) use law::{Spread, law_of};
pub(crate) use noise::{Group, Likelihood};
pub(crate) use sample::{Level, Sample, Sums};
pub(crate) use scale::Scale;
