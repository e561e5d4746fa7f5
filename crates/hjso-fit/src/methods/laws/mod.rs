//! Unknown functions, such as a spring's law or a conductivity that depends on the temperature.
//!
//! Each becomes a spline whose coefficients are further parameters, in a statement that any other method can take. The
//! splines grow richer for as long as the data pay for it, over the range that the solution visits.

mod beginning;
mod ladder;
mod rewrite;
mod spline;
mod wrappers;

pub(crate) use ladder::{Laws, Ways};
pub(crate) use rewrite::with_constant_laws;
