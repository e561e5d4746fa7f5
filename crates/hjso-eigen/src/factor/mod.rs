//! Factors of A − σM.

mod band;
mod fill;
mod inertia;
mod lu;
mod pivoted;

pub(crate) use inertia::{Factor, Inertia};
pub(crate) use lu::{DenseLu, Factors, Lu};
