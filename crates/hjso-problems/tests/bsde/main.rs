//! The Burn modules of `hjso_problems::bsde`, through its public API.

mod per_step;
