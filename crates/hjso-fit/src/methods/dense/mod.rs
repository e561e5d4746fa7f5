//! For data that cover the whole domain: splines over space and time, fitted to the data and the equations at once.
//!
//! Nothing is solved from its conditions, so none is needed, and chaos does no harm. Unlike `collocation`, it starts on a
//! mesh that already holds the data, and never forms a Jacobian: the normal equations are summed one axis at a time.

mod assessment;
mod blocks;
mod course;
mod coverage;
mod descent;
mod fields;
mod flaw;
mod gram;
mod judge;
mod method;
mod normal;
mod problem;
mod refinement;
mod response;
mod rows;
mod smoothing;
mod state;
mod tensor;
mod weak_form;

pub(crate) use method::Dense;
