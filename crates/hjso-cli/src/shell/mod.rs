//! All that the commands share: options, signals, progress, the `--out` folder, output and exit status.
//!
//! A command reads its input, asks its [`Session`] for a `Control`, solves, and returns an [`Outcome`] or a [`Refusal`].
//! It prints nothing and writes no file itself.

mod assignment;
mod ending;
mod folder;
mod ledger;
mod options;
mod outcome;
mod outputs;
mod progress;
mod session;
pub(crate) mod signals;
pub(crate) mod terminal;
mod watchdog;

pub(crate) use assignment::{assignment, holding};
pub use ledger::Ledger;
pub(crate) use options::Options;
pub use outcome::{Outcome, Refusal};
pub use outputs::is_our_page;
pub use session::Session;
