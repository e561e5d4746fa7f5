//! The eigenproblem as a Burn module, against autodiff, differences and nalgebra's dense eigensolver.

mod lehmer;
mod residual;

use hjso::{Control, Status};
use hjso_problems::eigen::{Matrix, Solver, Wanted};
use nalgebra::DMatrix;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

fn generator(seed: u64) -> StdRng {
    StdRng::seed_from_u64(seed)
}

/// Entries of one of several kinds, a share `density` of them not zero. Small integers make repeated eigenvalues.
fn random_entries(size: usize, density: f64, generator: &mut StdRng) -> DMatrix<f64> {
    let kind = generator.random_range(0..3);
    DMatrix::from_fn(size, size, |_, _| match kind {
        _ if !generator.random_bool(density) => 0.0,
        0 => 1.0,
        1 => generator.random_range(-2..=2).into(),
        _ => generator.random_range(-1.0..1.0),
    })
}

fn stored(entries: &DMatrix<f64>, dense: bool) -> Matrix {
    let size = entries.nrows();
    let matrix = Matrix::from_fn(size, |i, j| entries[(i, j)]).unwrap();
    if dense { matrix } else { Matrix::sparse(size, matrix.triplets()).unwrap() }
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(0);
    let default = proptest::test_runner::Config::default();
    let cases = if std::env::var_os("PROPTEST_CASES").is_some() { default.cases } else { cases };
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, max_shrink_iters: 0, ..default }
}
