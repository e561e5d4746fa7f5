//! The engine, through its public API.

mod blocks;
mod bounds;
mod checkpoints;
mod diagnosis;
mod faults;
mod likelihoods;
mod models;
mod nist;
mod stops;
mod uncertainty;

/// Seeded and quick, and with no file of past failures.
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(0);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
