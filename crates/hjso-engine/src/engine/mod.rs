//! The run itself: its cycles, when they end, and what is made of the end.

mod base;
mod cycle;
mod finish;
mod profile;
mod settle;
mod snapshot;
mod state;
mod units;

pub(crate) use base::Engine;
pub use profile::profile_end;
pub use snapshot::Snapshot;
