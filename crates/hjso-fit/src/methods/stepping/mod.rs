//! Steps `y' = f(t, y)` through time, together with the derivatives of `y` by some parameters. It knows no model.
//!
//! A **block** is the states followed by their sensitivities: a row of `lanes` numbers for each state. Both methods take
//! one step at a time, so a restart after a jump costs nothing, and both leave a polynomial that is as accurate inside
//! the step as at its end.

mod control;
mod equations;
mod explicit;
mod factors;
mod implicit;
mod layout;
mod piece;
mod radau;
mod sensitivity;
mod signs;
mod stepper;
mod stiffness;
#[cfg(test)]
mod tests;
mod tile;

pub(crate) use control::Accuracy;
pub(crate) use equations::{Cause, Equations, Failure};
pub(crate) use layout::{Layout, Pattern};
pub(crate) use piece::Piece;
pub(crate) use stepper::Stepper;
pub(crate) use tile::{WIDTH, add_scaled, lanes_for, vectorised};
