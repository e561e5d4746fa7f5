//! Dates and elapsed times.

mod clock;
mod elapsed;
mod fault;
mod moment;
mod order;
mod stamp;
mod words;

pub(super) use clock::{check_clock_changes, check_midnight};
pub(super) use elapsed::push_elapsed;
pub(super) use fault::Fault;
pub use moment::Moment;
pub use order::DateOrder;
pub(super) use order::{packed_dates, resolve};
pub(super) use stamp::{Stamp, Time, parse, resembles_one};
