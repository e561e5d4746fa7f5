//! The optimiser, through its public API.

mod batches;
mod blocks;
mod bounds;
mod checkpoints;
mod cycles;
mod diagnosis;
mod faults;
mod models;
mod modules;
mod network;
mod uncertainty;

/// Seeded and quick, and with no file of past failures.
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(0);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
