use hjso_eigen::Certificate;
use nalgebra::{Complex, DVector};
use proptest::prelude::{any, prop_assert, proptest};

use super::*;

fn rank(wanted: Wanted, z: Complex<f64>) -> f64 {
    match wanted {
        Wanted::Largest => -z.re,
        Wanted::Near(x) => (z.re - x).hypot(z.im),
        _ => z.re,
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_known_spectrum_gives_the_wanted_eigenvalue_or_names_the_complex_pair(
        size in 2..40usize, dense in any::<bool>(), x in -1.5..1.5, seed in any::<u64>(),
    ) {
        let mut generator = generator(seed);
        let mut blocks = DMatrix::from_diagonal(&DVector::from_fn(size, |_, _| generator.random_range(-1.0..1.0)));
        let mut spectrum: Vec<Complex<f64>> = blocks.diagonal().iter().map(Complex::from).collect();
        for i in (1..size).step_by(4) {
            let z = Complex::new(blocks[(i, i)], generator.random_range(0.01..0.3));
            (blocks[(i - 1, i - 1)], blocks[(i - 1, i)], blocks[(i, i - 1)]) = (z.re, z.im, -z.im);
            (spectrum[i - 1], spectrum[i]) = (z, z);
        }
        let basis = DMatrix::identity(size, size) + random_entries(size, 0.3, &mut generator) * (0.4 / size as f64);
        let matrix = stored(&(&basis * blocks * basis.clone().try_inverse().unwrap()), dense);
        for wanted in [Wanted::Largest, Wanted::Smallest, Wanted::Near(x)] {
            let exact = *spectrum.iter().min_by(|a, b| rank(wanted, **a).total_cmp(&rank(wanted, **b))).unwrap();
            if exact.im == 0.0 {
                // The basis is well conditioned.
                assert_finds(&matrix, wanted, exact.re, 1e-12);
            } else {
                let solution = solve(&matrix, wanted);
                prop_assert!(solution.report.status == Status::Failed && solution.report.reason.contains("is complex"));
                prop_assert!((solution.value - exact.re).hypot(solution.imaginary.unwrap() - exact.im) < 1e-12);
            }
        }
    }

    #[test]
    fn a_converged_result_is_never_another_eigenvalue(
        size in 2..30usize, density in 0.02..0.4, x in -2.0..2.0, seed in any::<u64>(),
    ) {
        // Sparse integer matrices are often reducible or defective.
        let entries = random_entries(size, density, &mut generator(seed));
        let Some(schur) = entries.clone().try_schur(1e-15, 10_000) else { return Ok(()) };
        let spectrum = schur.complex_eigenvalues();
        for wanted in [Wanted::Largest, Wanted::Smallest, Wanted::Near(x)] {
            let solution = solve(&stored(&entries, false), wanted);
            let best = spectrum.iter().map(|z| rank(wanted, *z)).fold(f64::INFINITY, f64::min);
            let found = Complex::new(solution.value, solution.imaginary.unwrap_or(0.0));
            // The reference splits an eigenvalue of multiplicity m by the m-th root of the rounding unit.
            let copies = spectrum.iter().filter(|z| (z.re - found.re).hypot(z.im.abs() - found.im) < 0.2).count();
            let beaten_by = spectrum.iter().filter(|z| rank(wanted, **z) < best + 0.2).count();
            let slack = 1e-11f64.powf(1.0 / copies.max(beaten_by) as f64);
            if solution.report.status != Status::Doubtful {
                prop_assert!((rank(wanted, found) - best).abs() < slack, "{:?}: {}\n{}", wanted, best, solution.report);
            } else {
                prop_assert!(copies > 1 || beaten_by > 1, "{:?}: {}", wanted, solution.report);
            }
        }
    }
}

#[test]
fn a_triangular_matrix_is_exact_even_if_defective() {
    for size in [2, 5, 100, 3000] {
        assert_finds(&tridiagonal(size, [0.0, 2.0, 1.0]), Wanted::Largest, 2.0, 0.0);
        assert_finds(&tridiagonal(size, [1.0, 2.0, 0.0]), Wanted::Smallest, 2.0, 0.0);
    }
    assert_finds(&rows([[1.0, 5.0, 6.0], [0.0, 3.0, 7.0], [0.0, 0.0, 2.0]]), Wanted::Near(2.2), 2.0, 0.0);
}

#[test]
fn a_hidden_defective_eigenvalue_is_doubtful_and_does_not_spoil_the_others() {
    // The companion matrix of (z − 1)³(z + 2).
    let matrix = rows([[1.0, 3.0, -5.0, 2.0], [1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]]);
    let solution = solve(&matrix, Wanted::Largest);
    assert_eq!(solution.report.status, Status::Doubtful, "{}", solution.report);
    assert!((solution.value - 1.0).abs() < 1e-4 && solution.report.warnings[0].contains("defective"));
    assert_finds(&matrix, Wanted::Smallest, -2.0, 1e-14);
}

#[test]
fn a_skew_matrix_has_complex_ends_and_a_real_zero() {
    let solution = solve(&tridiagonal(2, [-3.0, 0.0, 3.0]), Wanted::Largest);
    assert_eq!(solution.report.status, Status::Failed);
    assert!((solution.imaginary.unwrap() - 3.0).abs() < 1e-14);
    assert_finds(&tridiagonal(5, [-3.0, 0.0, 3.0]), Wanted::Near(0.1), 0.0, 1e-14);
}

#[test]
fn a_number_far_away_still_tells_the_eigenvalues_apart() {
    let matrix = rows([[1.0, 2.0], [-1.0, 4.0]]);
    assert_finds(&matrix, Wanted::Near(1e300), 3.0, 1e-14);
    assert_finds(&matrix, Wanted::Near(-1e20), 2.0, 1e-14);
}

#[test]
fn rows_in_very_different_units_are_balanced() {
    // diag(1, 1e-9)⁻¹ [1 2; −1 4] diag(1, 1e-9).
    let solution = solve(&rows([[1.0, 2e-9], [-1e9, 4.0]]), Wanted::Largest);
    assert!(solution.report.status == Status::Converged && (solution.value - 3.0).abs() < 1e-12, "{}", solution.report);
}

#[test]
fn convection_and_diffusion_is_solved_although_its_eigenvectors_span_hundreds_of_decades() {
    for size in [30, 5000] {
        let matrix = tridiagonal(size, [-1.5, 2.0, -0.5]);
        let exact = |k| 2.0 + 0.75f64.sqrt() * (path_eigenvalue(size, k) - 2.0);
        assert_finds(&matrix, Wanted::Largest, exact(size), 1e-13);
        assert_finds(&matrix, Wanted::Smallest, exact(1), 1e-13);
        assert_finds(&matrix, Wanted::Near(exact(11) + 1e-7), exact(11), 1e-13);
    }
}

#[test]
fn penalty_entries_give_the_right_eigenvalue_or_none() {
    let lopsided = |size| {
        let further = (2..size).map(|j| (j - 2, j, -0.01));
        Matrix::sparse(size, tridiagonal(size, [-1.0, 2.0, -1.0]).triplets().chain(further)).unwrap()
    };
    for (wanted, penalty) in [Wanted::Smallest, Wanted::Near(1.01)].into_iter().flat_map(|w| [(w, 1e16), (w, 1e30)]) {
        let (inner, found) = (solve(&lopsided(50), wanted), solve(&pinned(&lopsided(52), penalty), wanted));
        assert_eq!(inner.report.status, Status::Converged);
        let is_right = (found.value / inner.value - 1.0).abs() < 1e-6;
        assert!(is_right || found.report.status == Status::Doubtful, "{}", found.report);
    }
    let convection = pinned(&tridiagonal(32, [-1.5, 2.0, -0.5]), 1e30);
    assert_finds(&convection, Wanted::Smallest, 2.0 + 0.75f64.sqrt() * (path_eigenvalue(30, 1) - 2.0), 1e-13);
}

/// A directed graph whose columns each sum to `total`, which is therefore an eigenvalue.
fn chain(size: usize, total: f64, weights: [f64; 3]) -> Matrix {
    let mut generator = generator(2);
    let column = |j| {
        let [a, b] = [(); 2].map(|()| generator.random_range(0..size));
        let rows = [(j + 1) % size, a, b].into_iter().zip(weights).map(move |(i, w)| (i, j, w));
        rows.chain([(j, j, total - weights.iter().sum::<f64>())])
    };
    Matrix::sparse(size, (0..size).flat_map(column)).unwrap()
}

#[test]
fn a_large_markov_chain_is_certified_by_its_signs() {
    let solution = assert_finds(&chain(10_000, 1.0, [0.5, 0.25, 0.25]), Wanted::Largest, 1.0, 1e-13);
    assert_eq!(solution.certificate.unwrap().0, Certificate::Bound);
    assert_finds(&chain(10_000, 0.0, [0.5, 0.25, 0.25]), Wanted::Largest, 0.0, 1e-13);
}

#[test]
fn mixed_signs_need_the_discs_and_are_doubtful_beyond_their_reach() {
    let solution = assert_finds(&chain(450, 2.0, [1.0, 1.0, -0.01]), Wanted::Largest, 2.0, 1e-13);
    assert_eq!(solution.certificate.unwrap().0, Certificate::Discs);
    let solution = solve(&chain(10_000, 2.0, [1.0, 1.0, -0.01]), Wanted::Largest);
    assert!(solution.report.status == Status::Doubtful && (solution.value - 2.0).abs() < 1e-12, "{}", solution.report);
}

/// Turns that are damped at the rates 0.02, 0.04, … and spin ever faster, beside one eigenvalue `top`. A shear couples them.
fn spinning(pairs: usize, top: f64) -> Matrix {
    let block = |k: usize| {
        let (i, damping, spin) = (2 * k - 1, -0.02 * (k as f64).sqrt(), 0.3 * k as f64 % 12.0 + 0.1);
        [(i, i, damping), (i + 1, i + 1, damping), (i, i + 1, spin), (i + 1, i, -spin)]
    };
    let plain = Matrix::sparse(2 * pairs + 1, (1..=pairs).flat_map(block).chain([(0, 0, top)])).unwrap();
    // (I + S)·plain·(I − S), where S² = 0, is similar to it, and has one irreducible block.
    let size = plain.size();
    let sheared = |matrix: Matrix, parity: usize| {
        let rows = matrix
            .triplets()
            .flat_map(|(i, j, a)| [Some((i, j, a)), (i % 2 == parity && i > 0).then(|| (i - 1, j, 0.3 * a))]);
        let columns = |(i, j, a): (usize, usize, f64)| {
            [Some((i, j, a)), (j % 2 != parity && j + 1 < size).then(|| (i, j + 1, -0.3 * a))]
        };
        Matrix::sparse(size, rows.flatten().flat_map(columns).flatten()).unwrap()
    };
    let transposed = |matrix: Matrix| Matrix::sparse(size, matrix.triplets().map(|(i, j, a)| (j, i, a))).unwrap();
    sheared(transposed(sheared(plain, 1)), 1)
}

#[test]
fn a_rightmost_eigenvalue_amid_fast_turns_is_found_by_shifting() {
    let solution = assert_finds(&spinning(1100, 0.0), Wanted::Largest, 0.0, 1e-13);
    assert_eq!(solution.certificate.unwrap().0, Certificate::Deflation);
    assert_finds(&spinning(1100, -0.5), Wanted::Near(-0.49), -0.5, 1e-13);
    // The real eigenvalue is the nearest to any shift close by, but the slowest turn lies to the right of it.
    let solution = solve(&spinning(1100, -0.025), Wanted::Largest);
    assert!(
        solution.report.status == Status::Failed && solution.report.reason.contains("is complex"),
        "{}",
        solution.report
    );
    assert!((solution.value + 0.02).hypot(solution.imaginary.unwrap() - 0.4) < 1e-10);
}

#[test]
fn the_generator_of_a_slowly_mixing_chain_has_its_zero_certified() {
    // A walk round a ring with a drift that varies, so that no scaling makes it symmetric.
    let size = 20_000;
    let column = |j: usize| {
        let (on, back) = (1.0 + 0.5 * (j as f64 / 300.0).sin().powi(2), 1.0);
        [((j + 1) % size, j, on), ((j + size - 1) % size, j, back), (j, j, -on - back)]
    };
    let solution =
        assert_finds(&Matrix::sparse(size, (0..size).flat_map(column)).unwrap(), Wanted::Largest, 0.0, 1e-13);
    assert_eq!(solution.certificate.unwrap().0, Certificate::Bound);
}
