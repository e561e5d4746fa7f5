//! Several eigenvalues at once, and mass matrices.

use hjso_eigen::{Certificate, MatrixError, Pencil};
use nalgebra::DVector;
use proptest::prelude::{any, proptest};

use super::*;

fn modes(matrix: &Matrix, mass: Option<&Matrix>, wanted: Wanted, count: usize) -> Solution {
    let pencil = mass.map_or(matrix.clone().into(), |mass| Pencil::new(matrix.clone(), mass.clone()).unwrap());
    Solver::new(wanted).count(count).solve_pencil(&pencil, &mut Control::new()).unwrap()
}

fn rank(wanted: Wanted, value: f64) -> f64 {
    match wanted {
        Wanted::Largest => -value,
        Wanted::Near(x) => (value - x).abs(),
        _ => value,
    }
}

fn product(matrix: &Matrix, x: &[f64]) -> DVector<f64> {
    let mut product = DVector::zeros(x.len());
    matrix.triplets().for_each(|(row, column, value)| product[row] += value * x[column]);
    product
}

/// Checks the values and their bounds against the whole `spectrum`, which is itself right to within `slack`.
#[track_caller]
fn assert_lists(
    matrix: &Matrix,
    mass: Option<&Matrix>,
    request: (Wanted, usize),
    spectrum: &[f64],
    slack: f64,
) -> Solution {
    let ((wanted, count), mut spectrum) = (request, spectrum.to_vec());
    spectrum.sort_by(|a, b| rank(wanted, *a).total_cmp(&rank(wanted, *b)));
    let solution = modes(matrix, mass, wanted, count);
    assert_eq!(
        (solution.report.status, solution.modes.len()),
        (Status::Converged, count),
        "{request:?}: {}",
        solution.report
    );
    let weighted = |x: &[f64]| mass.map_or(DVector::from_column_slice(x), |mass| product(mass, x));
    let largest = matrix.triplets().fold(0.0, |largest, (_, _, value)| value.abs().max(largest));
    let is_symmetric = matrix.triplets().all(|(i, j, a)| (a - matrix.get(j, i)).abs() <= 1e-14 * largest);
    for (k, (mode, exact)) in solution.modes.iter().zip(spectrum).enumerate() {
        let (miss, bound) = ((rank(wanted, mode.value) - rank(wanted, exact)).abs(), mode.error_bound.unwrap());
        assert!(miss <= bound + slack, "{request:?}, {k}: {} is not {exact}, to within {bound}", mode.value);
        let image = weighted(&mode.vector);
        let residual = (product(matrix, &mode.vector) - mode.value * &image).norm();
        let size = largest * DVector::from_column_slice(&mode.vector).norm() + mode.value.abs() * image.norm();
        assert!(residual <= 1e-8 * size, "{request:?}, {k}: the residual is {residual}");
        for (j, other) in solution.modes.iter().enumerate().filter(|(j, _)| is_symmetric || *j == k) {
            let overlap: f64 = other.vector.iter().zip(&image).map(|(a, b)| a * b).sum();
            assert!((overlap - f64::from(j == k)).abs() < 1e-9, "{request:?}: {j} and {k} have the product {overlap}");
        }
    }
    solution
}

fn diagonal(entries: impl ExactSizeIterator<Item = f64>) -> Matrix {
    Matrix::sparse(entries.len(), entries.enumerate().map(|(i, entry)| (i, i, entry))).unwrap()
}

/// The Laplacian of a grid with `side` points in each of its `axes`, and its spectrum.
fn grid(side: usize, axes: u32) -> (Matrix, Vec<f64>) {
    let (size, strides) = (side.pow(axes), Vec::from_iter((0..axes).map(|axis| side.pow(axis))));
    let links = strides.iter().flat_map(|&s| (0..size).filter(move |i| i / s % side > 0).map(move |i| (i, i - s)));
    let entries =
        links.flat_map(|(i, j)| [(i, j, -1.0), (j, i, -1.0)]).chain((0..size).map(|i| (i, i, f64::from(2 * axes))));
    let spectrum = (0..size).map(|i| strides.iter().map(|s| path_eigenvalue(side, 1 + i / s % side)).sum());
    (Matrix::sparse(size, entries).unwrap(), spectrum.collect())
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn random_matrices_give_the_best_part_of_a_dense_solvers_spectrum(
        size in 1..70usize, density in 0.01..0.4, share in 0.0..1.0, x in -3.0..3.0f64, seed in any::<u64>(),
    ) {
        let lower = random_entries(size, density, &mut generator(seed)).lower_triangle();
        let entries = &lower + lower.transpose();
        let (spectrum, count) = (entries.symmetric_eigenvalues(), 1 + (share * share * size as f64) as usize);
        for wanted in [Wanted::Smallest, Wanted::Largest, Wanted::Near(x), Wanted::Near(x.round())] {
            assert_lists(&stored(&entries, seed % 3 == 0), None, (wanted, count), spectrum.as_slice(), 1e-13 * spectrum.amax());
        }
    }

    #[test]
    fn a_pencil_of_known_spectrum_is_solved_whatever_the_rank_of_its_mass(
        size in 2..50usize, massless in 0.0..0.6, share in 0.0..1.0, x in -3.0..3.0f64, seed in any::<u64>(),
    ) {
        // A congruence of two diagonal matrices. Whole numbers repeat, and include zero.
        let (mut generator, finite) = (generator(seed), size - (massless * size as f64) as usize);
        let draw = |i| match (i < finite, seed % 2) {
            (true, 0) => f64::from(generator.random_range(-2..=4)),
            (true, _) => generator.random_range(-3.0..9.0),
            (false, _) => if generator.random_bool(0.7) { 1.0 } else { -2.0 },
        };
        let values: Vec<f64> = (0..size).map(draw).collect();
        let basis = DMatrix::identity(size, size) + random_entries(size, 0.1, &mut generator) * (1.0 / size as f64).min(0.1);
        let congruent = |d: DVector<f64>| stored(&(basis.transpose() * DMatrix::from_diagonal(&d) * &basis), false);
        let (matrix, mass) = (congruent(values.clone().into()), congruent(DVector::from_fn(size, |i, _| f64::from(i < finite))));
        for wanted in [Wanted::Smallest, Wanted::Largest, Wanted::Near(x), Wanted::Near(x.round())] {
            assert_lists(&matrix, Some(&mass), (wanted, 1 + (share * finite as f64) as usize), &values[..finite], 1e-12);
        }
    }

    #[test]
    fn an_unsymmetric_pencil_gives_its_real_spectrum(size in 2..30usize, share in 0.0..1.0, x in -1.0..1.0, seed in any::<u64>()) {
        let mut generator = generator(seed);
        let values: Vec<f64> = (0..size).map(|_| generator.random_range(-1.0..1.0)).collect();
        let mut near_one = || DMatrix::identity(size, size) + random_entries(size, 0.3, &mut generator) * (0.3 / size as f64);
        let (basis, root) = (near_one(), near_one());
        let plain = &basis * DMatrix::from_diagonal(&values.clone().into()) * basis.clone().try_inverse().unwrap();
        let (mass, count) = (&root * root.transpose(), 1 + (share * share * size as f64) as usize);
        for wanted in [Wanted::Smallest, Wanted::Largest, Wanted::Near(x)] {
            assert_lists(&stored(&plain, false), None, (wanted, count), &values, 1e-13);
            assert_lists(&stored(&(&mass * &plain), false), Some(&stored(&mass, false)), (wanted, count), &values, 1e-13);
        }
    }
}

#[test]
fn the_repeated_modes_of_a_square_and_a_cube_come_as_often_as_they_occur() {
    for (matrix, spectrum) in [grid(55, 2), grid(14, 3)] {
        for request in [(Wanted::Smallest, 2), (Wanted::Smallest, 20), (Wanted::Largest, 7), (Wanted::Near(3.3), 9)] {
            let solution = assert_lists(&matrix, None, request, &spectrum, 1e-14);
            assert_eq!(solution.certificate.unwrap().0, Certificate::Inertia);
        }
    }
    // The eigenvalue 4 of the square is 55-fold.
    let (matrix, spectrum) = grid(55, 2);
    for request in
        [(Wanted::Near(4.0), 12), (Wanted::Near(4.001), 12), (Wanted::Near(4.0), 60), (Wanted::Smallest, 100)]
    {
        assert_lists(&matrix, None, request, &spectrum, 1e-14);
    }
}

#[test]
fn weakly_coupled_parts_make_clusters_of_which_none_is_skipped() {
    for coupling in [1e-3, 1e-7, 1e-11, 1e-14, 0.0] {
        // Twelve chains of ten, each linked to the next.
        let link = |i: usize| if i.is_multiple_of(10) { -coupling } else { -1.0 };
        let entries = DMatrix::from_fn(120, 120, |i, j| [2.0, link(i.max(j)), 0.0][i.abs_diff(j).min(2)]);
        for request in [(Wanted::Smallest, 5), (Wanted::Smallest, 15), (Wanted::Largest, 12), (Wanted::Near(1.0), 14)] {
            assert_lists(&stored(&entries, false), None, request, entries.symmetric_eigenvalues().as_slice(), 2e-14);
        }
    }
}

/// A beam of unit length, stiffness and density in cubic elements, without its first `held` unknowns.
fn beam(elements: usize, held: usize) -> [Matrix; 2] {
    let h = (elements as f64).recip();
    let stiffness = [[12., 6., -12., 6.], [6., 4., -6., 2.], [-12., -6., 12., -6.], [6., 2., -6., 4.]];
    let mass = [[156., 22., 54., -13.], [22., 4., 13., -3.], [54., 13., 156., -22.], [-13., -3., -22., 4.]];
    [(stiffness, h.powi(-3)), (mass, h / 420.0)].map(|(local, unit)| {
        let places = (0..elements).flat_map(|e| (0..16).map(move |k| (2 * e, k / 4, k % 4)));
        let entry = |(first, i, j): (usize, usize, usize)| {
            let value = unit * local[i][j] * h.powi((i % 2 + j % 2) as i32);
            Some(((first + i).checked_sub(held)?, (first + j).checked_sub(held)?, value))
        };
        Matrix::sparse(2 * elements + 2 - held, places.filter_map(entry)).unwrap()
    })
}

#[test]
fn a_beam_has_its_known_modes_clamped_and_free() {
    // The roots of cos·cosh = −1 and of cos·cosh = 1.
    let clamped = [1.875_104_068_712, 4.694_091_132_974, 7.854_757_438_238, 10.995_540_734_875];
    let free = [0.0, 0.0, 4.730_040_744_863, 7.853_204_624_096, 10.995_607_838_002];
    // With a power of two, the stored stiffness is exact.
    for (elements, (held, roots)) in [128, 1024].into_iter().flat_map(|n| [(n, (2, &clamped[..])), (n, (0, &free[..]))])
    {
        let [stiffness, mass] = beam(elements, held);
        let solution = modes(&stiffness, Some(&mass), Wanted::Smallest, roots.len());
        assert!(
            solution.report.status == Status::Converged && solution.report.warnings.is_empty(),
            "{}",
            solution.report
        );
        for (mode, root) in solution.modes.iter().zip(roots) {
            let exact = f64::powi(*root, 4);
            assert!((mode.value - exact).abs() <= 1e-6 * exact.max(10.0), "{elements}: {} is not {exact}", mode.value);
            assert!(exact == 0.0 || mode.error_bound.unwrap() <= 1e-6 * exact);
        }
    }
}

#[test]
fn a_first_mode_far_below_the_norm_is_not_called_zero() {
    let [stiffness, mass] = beam(1000, 2);
    for solution in [modes(&stiffness, Some(&mass), Wanted::Smallest, 1), solve(&stiffness, Wanted::Smallest)] {
        assert!(
            solution.report.status == Status::Converged && solution.report.warnings.is_empty(),
            "{}",
            solution.report
        );
        assert!(solution.certificate.unwrap().1 < 1e-6 * solution.value);
    }
}

#[test]
fn nodes_without_mass_leave_the_modes_of_the_others() {
    // Two springs in a row are one of half the stiffness.
    for masses in [3, 40, 3000] {
        let (matrix, mass) =
            (tridiagonal(2 * masses + 1, [-1.0, 2.0, -1.0]), diagonal((0..2 * masses + 1).map(|i| (i % 2) as f64)));
        let spectrum: Vec<f64> = (1..=masses).map(|k| 0.5 * path_eigenvalue(masses, k)).collect();
        for wanted in [Wanted::Smallest, Wanted::Largest, Wanted::Near(0.7), Wanted::Near(1e30)] {
            let is_far = wanted == Wanted::Near(1e30);
            let solution = assert_lists(&matrix, Some(&mass), (wanted, 3), &spectrum, 1e-15);
            assert!(!is_far || (solution.value - spectrum[masses - 1]).abs() < 1e-14);
        }
    }
}

#[test]
fn a_lagrange_multiplier_holds_its_node() {
    // The multiplier comes first, where its zero would be the first pivot.
    for size in [20, 3000] {
        let chain = tridiagonal(size + 1, [-1e9, 2e9, -1e9]);
        let entries = chain.triplets().map(|(i, j, a)| (i + 1, j + 1, a)).chain([(0, 1, 1.0), (1, 0, 1.0)]);
        let (matrix, mass) =
            (Matrix::sparse(size + 2, entries).unwrap(), diagonal((0..size + 2).map(|i| f64::from(i > 0))));
        let spectrum: Vec<f64> = (1..=size).map(|k| 1e9 * path_eigenvalue(size, k)).collect();
        assert_lists(&matrix, Some(&mass), (Wanted::Smallest, 4), &spectrum, 1e-6);
    }
}

#[test]
fn the_units_of_the_two_matrices_do_not_matter() {
    for (stiff, heavy) in [(1e150, 1e-150), (1e-200, 1e-200), (2e11, 7.8e-9)] {
        let (matrix, mass) =
            (tridiagonal(30, [-stiff, 2.0 * stiff, -stiff]), tridiagonal(30, [heavy, 4.0 * heavy, heavy]));
        let solution = modes(&matrix, Some(&mass), Wanted::Smallest, 3);
        for (mode, plain) in solution.modes.iter().zip((1..=3).map(|k| path_eigenvalue(30, k))) {
            assert!((mode.value / (stiff / heavy) * (6.0 - plain) / plain - 1.0).abs() < 1e-13, "{}", solution.report);
            assert!((product(&mass, &mode.vector).dot(&DVector::from_column_slice(&mode.vector)) - 1.0).abs() < 1e-13);
        }
    }
}

#[test]
fn more_eigenvalues_than_are_finite_are_refused_or_doubtful() {
    let matrix = tridiagonal(3, [-1.0, 2.0, -1.0]);
    let pencil = Pencil::new(matrix.clone(), diagonal([1.0, 0.0, 1.0].into_iter())).unwrap();
    for (count, cause) in [(0, "at least 1"), (3, "2 rows have mass"), (4, "only 3 eigenvalues")] {
        let error = Solver::new(Wanted::Smallest).count(count).solve_pencil(&pencil, &mut Control::new()).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    // This mass has rank 1, and its eigenvalue is 1/(1ᵀA⁻¹1).
    let solution = modes(&matrix, Some(&rows([[1.0; 3]; 3])), Wanted::Smallest, 2);
    assert!(solution.report.status == Status::Doubtful && solution.report.warnings[0].contains("only 1 finite"));
    assert!(solution.modes.len() == 1 && (solution.value - 0.2).abs() < 1e-15);
}

#[test]
fn a_matrix_that_is_no_mass_is_refused_by_name() {
    for (mass, error) in [
        (rows([[1.0]]), MatrixError::MassSize(1, 2)),
        (rows([[1.0, 0.5], [0.0, 1.0]]), MatrixError::MassUnsymmetric(0, 1)),
        (rows([[1.0, 0.0], [0.0, -1e-30]]), MatrixError::MassIndefinite),
        (rows([[1.0, 1.000_001], [1.000_001, 1.0]]), MatrixError::MassIndefinite),
        (rows([[1.0, 0.1], [0.1, 0.0]]), MatrixError::MassIndefinite),
        (rows([[0.0; 2]; 2]), MatrixError::MassZero),
        (rows([[1.0, 0.0], [0.0, 0.0]]), MatrixError::Void(1)),
    ] {
        assert_eq!(Pencil::new(rows([[1.0, 0.0], [0.0, 0.0]]), mass).unwrap_err(), error);
    }
}
