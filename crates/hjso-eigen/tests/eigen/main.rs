//! Eigenproblems, against closed forms and nalgebra's dense eigensolvers.

mod control;
mod general;
mod several;
mod symmetric;

use hjso_eigen::{Matrix, Solution, Solver, Wanted};
use hjso_engine::{Control, Status};
use nalgebra::DMatrix;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

fn solve(matrix: &Matrix, wanted: Wanted) -> Solution {
    Solver::new(wanted).solve(matrix, &mut Control::new()).unwrap()
}

/// Solves, and checks the status, the value against its own error bound and `tolerance`, and the vector.
#[track_caller]
fn assert_finds(matrix: &Matrix, wanted: Wanted, exact: f64, tolerance: f64) -> Solution {
    let solution = solve(matrix, wanted);
    let (report, miss) = (&solution.report, (solution.value - exact).abs());
    assert_eq!(report.status, Status::Converged, "{wanted:?}: {report}");
    assert!(miss <= tolerance, "{wanted:?}: {} is not {exact}\n{report}", solution.value);
    // `exact` is itself rounded.
    let largest = matrix.triplets().fold(0.0, |largest, (_, _, value)| value.abs().max(largest));
    assert!(miss <= solution.certificate.unwrap().1 + 1e-13 * largest, "{wanted:?}: the bound fails\n{report}");
    let mut residual: Vec<f64> = solution.vector.iter().map(|v| -solution.value * v).collect();
    matrix.triplets().for_each(|(row, column, value)| residual[row] += value * solution.vector[column]);
    assert!(residual.iter().all(|r| r.abs() <= 1e-8 * largest), "{wanted:?}: no eigenvector\n{report}");
    assert!((solution.vector.iter().map(|v| v * v).sum::<f64>() - 1.0).abs() < 1e-11);
    solution
}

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

fn rows<const N: usize>(rows: [[f64; N]; N]) -> Matrix {
    stored(&DMatrix::from_fn(N, N, |i, j| rows[i][j]), false)
}

fn tridiagonal(size: usize, [below, diagonal, above]: [f64; 3]) -> Matrix {
    let beside = (1..size).flat_map(|i| [(i, i - 1, below), (i - 1, i, above)]);
    Matrix::sparse(size, beside.chain((0..size).map(|i| (i, i, diagonal)))).unwrap()
}

/// `matrix` with its first and last unknowns held at zero by a huge diagonal entry, as finite elements often are.
fn pinned(matrix: &Matrix, penalty: f64) -> Matrix {
    let last = matrix.size() - 1;
    Matrix::sparse(last + 1, matrix.triplets().chain([(0, 0, penalty), (last, last, penalty)])).unwrap()
}

/// The eigenvalue `k`, from 1, of the second difference on `size` points.
fn path_eigenvalue(size: usize, k: usize) -> f64 {
    (2.0 * (k as f64 * std::f64::consts::FRAC_PI_2 / (size + 1) as f64).sin()).powi(2)
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(0);
    let default = proptest::test_runner::Config::default();
    let cases = if std::env::var_os("PROPTEST_CASES").is_some() { default.cases } else { cases };
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, max_shrink_iters: 0, ..default }
}
