//! The solver of `hjso bsde`, through its public API.

mod closed_forms;
mod continuous;
mod runs;
mod stating;
