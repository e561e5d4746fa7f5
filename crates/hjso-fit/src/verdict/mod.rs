//! The last checks of a fit, of any method, and the solution that they are reported with.

mod advice;
mod bands;
mod conclusion;
mod derived;
mod observation;
mod quadrature;
mod redraw;
mod residuals;
mod solution;
mod statistics;

pub use bands::Band;
pub(crate) use conclusion::conclude;
pub use observation::Observation;
pub use solution::{Law, Optimum, Solution};
pub use statistics::{FieldStatistics, Statistics};
