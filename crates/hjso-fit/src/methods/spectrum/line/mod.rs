//! An eigenvalue problem in one variable, on piecewise polynomials of high degree.
//!
//! `galerkin` gives symmetric matrices where a weight makes the operator symmetric, and `collocation` takes any other.

mod collocation;
mod field;
mod galerkin;
mod mesh;
mod operator;
mod scheme;
mod space;
mod weight;

pub(super) use scheme::Line;
