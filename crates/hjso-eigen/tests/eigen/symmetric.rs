use hjso_eigen::Certificate;
use proptest::prelude::{any, proptest};

use super::*;

/// Checks all three requests against the full spectrum.
fn assert_agrees_with_dense_solver(entries: &DMatrix<f64>, dense: bool, targets: &[f64]) {
    let (matrix, spectrum) = (stored(entries, dense), entries.symmetric_eigenvalues());
    // A certificate tells eigenvalues apart down to 1e-12 of their size, and wider after a miss.
    let tolerance = 1e-10 * spectrum.amax();
    assert_finds(&matrix, Wanted::Largest, spectrum.max(), tolerance);
    assert_finds(&matrix, Wanted::Smallest, spectrum.min(), tolerance);
    for &x in targets {
        let (solution, nearest) = (solve(&matrix, Wanted::Near(x)), spectrum.add_scalar(-x).amin());
        assert_eq!(solution.report.status, Status::Converged, "near {x}: {}", solution.report);
        assert!(spectrum.add_scalar(-solution.value).amin() <= tolerance, "near {x}: {}", solution.report);
        assert!((solution.value - x).abs() <= nearest + tolerance, "near {x}, at {nearest}: {}", solution.report);
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn random_matrices_agree_with_a_dense_solver(
        size in 1..60usize, density in 0.01..0.6, dense in any::<bool>(), x in -4.0..4.0f64, seed in any::<u64>(),
    ) {
        let lower = random_entries(size, density, &mut generator(seed)).lower_triangle();
        assert_agrees_with_dense_solver(&(&lower + lower.transpose()), dense, &[x, x.round(), 0.0]);
    }

    #[test]
    fn clusters_of_any_width_agree_with_a_dense_solver(size in 2..40usize, digits in 1..16, seed in any::<u64>()) {
        let mut generator = generator(seed);
        let basis = DMatrix::from_fn(size, size, |_, _| generator.random_range(-1.0..1.0)).qr().q();
        let mut draw = || f64::from(generator.random_range(-1..=1)) + generator.random_range(0.0..0.1f64.powi(digits));
        let entries = &basis * DMatrix::from_diagonal(&nalgebra::DVector::from_fn(size, |_, _| draw())) * basis.transpose();
        assert_agrees_with_dense_solver(&(0.5 * (&entries + entries.transpose())), true, &[0.5, 0.0, 1.0, -0.3]);
    }
}

#[test]
fn zero_diagonal_and_single_entry_matrices_are_exact() {
    assert_finds(&rows([[0.0; 3]; 3]), Wanted::Largest, 0.0, 0.0);
    assert_finds(&rows([[-7.5]]), Wanted::Near(3.0), -7.5, 0.0);
    let diagonal = rows([[1e200, 0.0, 0.0], [0.0, 1e-200, 0.0], [0.0, 0.0, 1.0]]);
    assert_finds(&diagonal, Wanted::Largest, 1e200, 0.0);
    assert_finds(&diagonal, Wanted::Smallest, 1e-200, 0.0);
    assert_finds(&diagonal, Wanted::Near(0.7), 1.0, 0.0);
}

#[test]
fn the_scale_of_the_entries_does_not_matter() {
    for scale in [1e-300, 1e-200, 1.0, 1e200, 1e300] {
        let matrix = tridiagonal(9, [-scale, 2.0 * scale, -scale]);
        for (wanted, k) in [(Wanted::Largest, 9), (Wanted::Smallest, 1), (Wanted::Near(1.3 * scale), 4)] {
            assert_finds(&matrix, wanted, scale * path_eigenvalue(9, k), 1e-14 * scale);
        }
    }
    assert_eq!(solve(&rows([[1e308; 2]; 2]), Wanted::Largest).report.status, Status::Failed);
}

#[test]
fn a_graded_matrix_keeps_the_digits_of_its_smallest_eigenvalue() {
    // The determinant is 0.75e-24, and the other eigenvalue is 1 to 24 digits.
    for wanted in [Wanted::Smallest, Wanted::Near(0.0), Wanted::Near(1e-20)] {
        assert_finds(&rows([[1.0, 0.5e-12], [0.5e-12, 1e-24]]), wanted, 0.75e-24, 1e-30);
    }
}

#[test]
fn an_eigenvalue_twelve_decades_below_the_entries_keeps_six_digits() {
    // The square of the second difference: a beam on two supports.
    let chain = tridiagonal(2000, [-1.0, 2.0, -1.0]);
    let near = |k: usize| k.saturating_sub(1)..(k + 2).min(2000);
    let products = chain.triplets().flat_map(|(i, k, a)| near(k).map(move |j| (i, k, j, a)));
    let beam = Matrix::sparse(2000, products.map(|(i, k, j, a)| (i, j, a * chain.get(k, j)))).unwrap();
    let exact = path_eigenvalue(2000, 1).powi(2);
    assert_finds(&beam, Wanted::Smallest, exact, 1e-6 * exact);
}

#[test]
fn penalty_entries_do_not_hide_the_small_eigenvalues() {
    for (size, penalty) in [100, 3000].into_iter().flat_map(|size| [1e16, 1e30, 1e60].map(|penalty| (size, penalty))) {
        let matrix = pinned(&tridiagonal(size + 2, [-1.0, 2.0, -1.0]), penalty);
        for (wanted, k) in [(Wanted::Smallest, 1), (Wanted::Near(path_eigenvalue(size, 40) + 1e-6), 40)] {
            let solution = assert_finds(&matrix, wanted, path_eigenvalue(size, k), 1e-13);
            assert!(solution.report.warnings.is_empty(), "{}", solution.report);
        }
    }
}

#[test]
fn a_number_far_outside_the_spectrum_gets_the_end_on_its_side() {
    let matrix = tridiagonal(9, [-1.0, 2.0, -1.0]);
    assert_finds(&matrix, Wanted::Near(1e300), path_eigenvalue(9, 9), 1e-14);
    assert_finds(&matrix, Wanted::Near(f64::NEG_INFINITY), path_eigenvalue(9, 1), 1e-14);
    assert_eq!(solve(&matrix, Wanted::Near(f64::NAN)).report.status, Status::Failed);
}

#[test]
fn a_tie_gives_either_eigenvalue_and_says_so() {
    let solution = solve(&rows([[0.0, 1.0], [1.0, 0.0]]), Wanted::Near(0.0));
    assert_eq!(solution.report.status, Status::Converged);
    assert!((solution.value.abs() - 1.0).abs() < 1e-15 && solution.report.warnings[0].contains("equally"));
}

#[test]
fn a_disconnected_graph_has_a_repeated_zero_and_its_top_in_the_small_part() {
    // The Laplacian of a long path, a triangle and a lone vertex. Its top eigenvector is orthogonal to equal entries.
    let edges = (1..200).map(|i| (i - 1, i, 1.0)).chain([(200, 201, 2.0), (201, 202, 2.0), (202, 200, 2.0)]);
    let matrix =
        Matrix::sparse(204, edges.flat_map(|(i, j, w)| [(i, j, -w), (j, i, -w), (i, i, w), (j, j, w)])).unwrap();
    assert_finds(&matrix, Wanted::Largest, 6.0, 1e-13);
    assert!(assert_finds(&matrix, Wanted::Smallest, 0.0, 1e-14).report.warnings[0].contains("zero or tiny"));
}

#[test]
fn a_long_chain_with_crowded_ends_is_resolved() {
    let size = 20_000;
    let matrix = tridiagonal(size, [-1.0, 2.0, -1.0]);
    // Neighbours at the ends are 7e-8 apart.
    assert_finds(&matrix, Wanted::Largest, path_eigenvalue(size, size), 1e-14);
    assert_finds(&matrix, Wanted::Smallest, path_eigenvalue(size, 1), 1e-16);
    assert_finds(&matrix, Wanted::Near(path_eigenvalue(size, 7000) + 1e-4), path_eigenvalue(size, 7000), 1e-14);
}

#[test]
fn repeated_eigenvalues_inside_a_grid_are_certified_by_sparse_factors_alone() {
    let side = 60;
    let chain = tridiagonal(side, [-1.0, 2.0, -1.0]);
    let lines = |k| {
        chain.triplets().flat_map(move |(i, j, a)| [(k * side + i, k * side + j, a), (i * side + k, j * side + k, a)])
    };
    let matrix = Matrix::sparse(side * side, (0..side).flat_map(lines)).unwrap();
    let spectrum =
        || (1..=side).flat_map(|i| (1..=side).map(move |j| path_eigenvalue(side, i) + path_eigenvalue(side, j)));
    // At 4 the shifted diagonal is zero, and the eigenvalue is sixtyfold.
    for x in [0.5, 2.0, 3.3, 4.0, 4.001] {
        let nearest = spectrum().min_by(|a, b| (a - x).abs().total_cmp(&(b - x).abs())).unwrap();
        assert_finds(&matrix, Wanted::Near(x), nearest, 1e-12);
    }
}

/// Every row has `2·degree` neighbours at random, so no order of elimination avoids fill.
fn expander(size: usize, degree: usize, weight: impl Fn(&mut StdRng) -> f64) -> Matrix {
    use rand::seq::SliceRandom;
    let (mut generator, mut triplets) = (generator(1), Vec::new());
    for _ in 0..degree {
        let mut others: Vec<usize> = (0..size).collect();
        others.shuffle(&mut generator);
        for (i, j) in others.into_iter().enumerate() {
            let weight = weight(&mut generator);
            triplets.extend([(i, j, weight), (j, i, weight)]);
        }
    }
    Matrix::sparse(size, triplets).unwrap()
}

#[test]
fn a_graph_too_tangled_to_factorise_is_certified_by_its_signs() {
    let solution = assert_finds(&expander(20_000, 5, |_| 1.0), Wanted::Largest, 10.0, 1e-12);
    assert_eq!(solution.certificate.unwrap().0, Certificate::Bound);
}

#[test]
fn without_factors_or_signs_a_settled_pair_is_doubtful() {
    let matrix = expander(30_000, 5, |generator| generator.random_range(-1.0..1.0));
    let solution = solve(&matrix, Wanted::Largest);
    assert_eq!((solution.report.status, solution.certificate), (Status::Doubtful, None), "{}", solution.report);
    assert!(solution.residual < 1e-9 && solution.report.warnings[0].contains("fill in"));
}
