//! Arnoldi's method, clear of the invariant subspace that is found already.

use faer::Mat;
use hjso_engine::Stop;

use super::discs::{self, Complex};
use crate::factor::Factors;
use crate::krylov::Krylov;
use crate::pair::{Pair, Shared};
use crate::scaled::Scaled;
use crate::search::Search;
use crate::vector;

/// The most entries in a basis: 200 MB.
const BASIS_ENTRIES: usize = 25_000_000;
/// The residual of a converged pair, relative to its Ritz value or, without a shift, to the norm.
const CONVERGED: [f64; 2] = [1e-13, 1e-14];

/// A, or (A − σM)⁻¹M. They have the same invariant subspaces.
#[derive(Clone, Copy)]
pub(super) struct Transform<'a> {
    pub pencil: &'a Scaled,
    pub inverse: Option<(f64, &'a Factors)>,
}

impl Transform<'_> {
    pub fn apply(self, x: &[f64]) -> Vec<f64> {
        match self.inverse {
            Some((_, factors)) => factors.solve(self.pencil.weighted(x)),
            None => self.pencil.matrix.product(x),
        }
    }

    fn eigenvalue(self, (real, imaginary): Complex) -> Complex {
        let size = real.hypot(imaginary);
        self.inverse.map_or((real, imaginary), |(shift, _)| (shift + real / size / size, imaginary / size / size))
    }
}

/// An approximate eigenpair, which stands for its conjugate too.
pub(super) struct Ritz {
    pub real: f64,
    pub imaginary: f64,
    pub is_converged: bool,
    /// Its vector in the basis: the real part and, if there is one, the imaginary.
    pub weights: Vec<Vec<f64>>,
}

/// The space of `start`, and its pairs: the nearest to the shift first, or else those of the lowest `rank`.
pub(super) fn run<'a>(
    search: &mut Search,
    transform: Transform<'_>,
    locked: &'a [Shared],
    start: Vec<f64>,
    rank: &dyn Fn(f64, f64) -> f64,
) -> Result<(Krylov<'a>, Vec<Ritz>), Stop> {
    let steps = (BASIS_ENTRIES / start.len()).clamp(10, 28 + 2 * search.count.min(20));
    let mut space = Krylov::new(None, locked.iter().map(|vector| &**vector).collect(), steps);
    // This removes the parts that belong to infinite eigenvalues.
    let start = if transform.pencil.mass.is_some() { transform.apply(&transform.apply(&start)) } else { start };
    space.begin(Vec::from_iter(vector::unit(start)));
    while space.pending() > 0 && space.done < steps {
        search.poll()?;
        if !space.expand(&|block| block[0] = transform.apply(&block[0]), 0) {
            return Ok((space, Vec::new()));
        }
    }
    let projection = space.projection.submatrix(0, 0, space.done, space.done).to_owned();
    let judged = |(theta, weights): (Complex, Vec<Vec<f64>>)| {
        let length = |vectors: &[Vec<f64>]| vector::norm(&vectors.concat());
        let residual = length(&Vec::from_iter(weights.iter().map(|part| space.overflow(part)))) / length(&weights);
        let ((real, imaginary), size) = (transform.eigenvalue(theta), theta.0.hypot(theta.1));
        let (order, goal) = match transform.inverse {
            Some(_) => (-size, CONVERGED[0] * size),
            None => (rank(real, imaginary), CONVERGED[1] * transform.pencil.floor.max(size)),
        };
        (order, Ritz { real, imaginary, is_converged: residual <= goal, weights })
    };
    let mut pairs: Vec<_> = eigenpairs(&projection).into_iter().map(judged).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    // Beside a much larger one, a Ritz value is mostly rounding. An infinite eigenvalue looks like that.
    let least = pairs.first().filter(|_| transform.inverse.is_some()).map_or(f64::INFINITY, |first| 1e-7 * first.0);
    pairs.iter_mut().for_each(|(order, ritz)| ritz.is_converged &= *order < least);
    Ok((space, pairs.into_iter().map(|(_, ritz)| ritz).collect()))
}

/// One of each conjugate pair, with the real and imaginary part of its vector.
fn eigenpairs(matrix: &Mat<f64>) -> Vec<(Complex, Vec<Vec<f64>>)> {
    let unit = matrix.norm_max().max(f64::MIN_POSITIVE);
    let scaled = Mat::from_fn(matrix.nrows(), matrix.nrows(), |i, j| matrix[(i, j)] / unit);
    let Some((values, vectors)) = (matrix.nrows() > 0).then(|| discs::decompose(&scaled)).flatten() else {
        return Vec::new();
    };
    let (mut pairs, mut k) = (Vec::new(), 0);
    while let Some(&(real, imaginary)) = values.get(k) {
        let columns = k..values.len().min(k + if imaginary == 0.0 { 1 } else { 2 });
        k = columns.end;
        pairs
            .push(((real * unit, imaginary.abs() * unit), columns.map(|j| vectors.col_as_slice(j).to_vec()).collect()));
    }
    pairs
}

/// The eigenpairs in the subspace with the orthonormal basis `locked`, the best first.
pub(super) fn extract(search: &Search, transform: Transform<'_>, locked: &[Shared]) -> Vec<Pair> {
    let (pencil, basis) = (transform.pencil, Vec::from_iter(locked.iter().map(|vector| &**vector)));
    let columns: Vec<_> = basis.iter().map(|x| vector::products(&basis, &[&transform.apply(x)])).collect();
    let mut pairs = Vec::new();
    for (theta, parts) in eigenpairs(&Mat::from_fn(basis.len(), basis.len(), |i, j| columns[j][i])) {
        let (real, imaginary) = transform.eigenvalue(theta);
        for (weights, sign) in parts.iter().zip([1.0, -1.0]) {
            let mut vector = [vec![0.0; pencil.size()]];
            vector::combine(&mut vector, &basis, weights);
            let [vector] = vector;
            let mut pair = Pair::held(pencil, pencil.unit(vector.clone()).unwrap_or(vector), real);
            // Rounding may turn a repeated eigenvalue into a conjugate pair, whose two parts are then eigenvectors.
            let is_split = imaginary <= 0.1 * pair.tolerance();
            pair.imaginary = if is_split { 0.0 } else { sign * imaginary };
            pairs.push(pair);
        }
    }
    search.sort(&mut pairs);
    pairs
}

/// A real unit vector with a part along each of these pairs.
pub(super) fn sum_of<'a>(space: &Krylov<'_>, pairs: impl Iterator<Item = &'a Ritz>) -> Option<Vec<f64>> {
    let mut weights = vec![0.0; space.done];
    pairs.flat_map(|one| &one.weights).for_each(|part| vector::add(&mut weights, 1.0, part));
    (space.done > 0).then(|| space.combinations(&[weights]).remove(0)).and_then(vector::unit)
}
