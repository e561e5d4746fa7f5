//! The joint phase: first-order steps on all parameters.

mod adam;
mod choice;
mod descent;
mod line_search;
mod method;
mod phase;
mod state;

pub use adam::{Adam, Update};
pub use choice::Joint;
pub use method::JointMethod;
pub use phase::JointPhase;
pub use state::{JointState, Supplied};
