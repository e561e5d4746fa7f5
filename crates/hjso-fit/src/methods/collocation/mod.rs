//! Collocation: the fields are splines or networks, fitted to the data and the equations at once.
//!
//! The equations count for little at first, so the fields follow the data and the start matters little. Then their
//! weight rises, and the estimate tends to that of an exact solver inside least squares. No equation is ever solved from
//! its conditions, so this forgives rough starts, chaos and missing conditions.
//!
//! A fit is a series of `stage`s. A `Scheme` says what the fields are made of, and a `Course` which stages to run: `line`
//! in one variable, `grid` in two or three, and `network`. `driver` makes a method of any course.

mod corners;
mod driver;
mod fields;
mod freedom;
mod grid;
mod influence;
mod judge;
mod line;
mod mesh;
mod network;
mod noise;
mod problem;
mod region;
mod relations;
mod scales;
mod scheme;
mod smoothing;
mod stage;
mod state;
mod tensor_mesh;

pub(crate) use grid::grid;
pub(crate) use line::line;
pub(crate) use network::network;
