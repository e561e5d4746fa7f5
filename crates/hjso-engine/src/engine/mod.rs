//! The run itself: its cycles, when they end, and what is made of the end.

mod base;
mod cycle;
mod finish;
mod pairs;
mod profile;
mod refit;
mod rest;
mod settle;
mod snapshot;
mod state;
mod twins;
mod units;

pub(crate) use base::Engine;
pub use profile::profile_end;
pub use snapshot::Snapshot;
