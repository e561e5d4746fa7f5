//! The eigenvalue of an equation that lies nearest to the start.
//!
//! `problem` recognises a model without data that is linear in its fields, and in its one free parameter or a power of
//! it. A `Scheme` turns that into two matrices: `line` in one variable, and `elements` on boxes and shapes. `hjso-eigen`
//! finds and certifies their eigenvalues, `nearest` chooses among them, and `method` refines until the choice has settled.

mod elements;
mod line;
mod matrices;
mod method;
mod nearest;
mod problem;
mod scheme;
mod size;

pub(crate) use method::Spectrum;
