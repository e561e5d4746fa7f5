//! A system on fixed networks or splines, with fixed points and weights, as a least-squares problem.
//!
//! [`collocation`](super::collocation) solves a series of these. `hjso-problems` offers one to Burn programmers.

pub(crate) mod anchor;
pub(crate) mod builder;
pub(crate) mod frozen;
mod gradient;
pub(crate) mod jacobian;
pub(crate) mod objective;
pub(crate) mod probe;
pub(crate) mod rows;
pub(crate) mod space;
pub(crate) mod spline;
pub(crate) mod tile;
