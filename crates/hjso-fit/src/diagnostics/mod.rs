//! Measures of a model and of how well a candidate fits it, which all later steps use.

mod conditions;
mod misfit;
mod periodogram;
mod sample;
pub(crate) mod structure;
pub(crate) mod summary;
mod symmetry;

pub(crate) use conditions::{has_singular_end, missing_conditions};
pub(crate) use misfit::{Misfit, Severity, deviation, groups, misfits, roughness, spreads, worst};
pub(crate) use periodogram::{Sampling, strongest_frequencies};
pub(crate) use sample::sample;
pub(crate) use symmetry::{Symmetry, flag_undetermined};
