//! Tests of `hjso_problems::bsde` through its public API.

mod closed_forms;
mod per_step;
mod runs;
mod stating;
