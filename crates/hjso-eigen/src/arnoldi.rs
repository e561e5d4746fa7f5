//! One pass of Arnoldi's method, which steers the search in a general matrix too large to decompose.

use faer::Mat;
use hjso_engine::Stop;

use crate::search::Search;
use crate::{discs, vector};

/// An approximate eigenpair of an operator.
pub(crate) struct Ritz {
    pub real: f64,
    pub imaginary: f64,
    /// A real unit vector from its invariant subspace.
    pub vector: Vec<f64>,
    pub residual: f64,
}

/// The pair of the lowest `rank` in the Krylov space of the unit vector `start`. `None` if the operator overflows.
pub(crate) fn arnoldi(
    search: &mut Search,
    operator: &dyn Fn(&[f64]) -> Vec<f64>,
    start: &[f64],
    rank: &dyn Fn(f64, f64) -> f64,
) -> Result<Option<Ritz>, Stop> {
    // The basis takes at most about 200 MB.
    let steps = (25_000_000 / start.len()).clamp(10, 30).min(start.len());
    let (mut basis, mut hessenberg, mut left) = (vec![start.to_vec()], Mat::zeros(steps, steps), 0.0);
    for step in 0..steps {
        search.poll()?;
        let mut next = operator(&basis[step]);
        let length = vector::norm(&next);
        if !length.is_finite() {
            return Ok(None);
        }
        // One pass leaves too much behind once the space is nearly invariant.
        for (i, known) in basis.iter().enumerate().chain(basis.iter().enumerate()) {
            let part = vector::dot(known, &next);
            vector::add(&mut next, -part, known);
            hessenberg[(i, step)] += part;
        }
        left = vector::norm(&next);
        let Some(next) = vector::unit(next).filter(|_| step + 1 < steps && left > f64::EPSILON * length) else { break };
        hessenberg[(step + 1, step)] = left;
        basis.push(next);
    }
    let size = basis.len();
    let Some((values, vectors)) = discs::decompose(&hessenberg.submatrix(0, 0, size, size).to_owned()) else {
        return Ok(None);
    };
    // Of a complex pair this takes the first, whose column and the next hold the vector.
    let rank = |i: &usize| rank(values[*i].0, values[*i].1.abs());
    let Some(best) = (0..size).min_by(|a, b| rank(a).total_cmp(&rank(b))) else { return Ok(None) };
    let (real, imaginary) = values[best];
    let parts = vectors.subcols(best, if imaginary == 0.0 { 1 } else { 2 });
    let mut combined = vec![0.0; start.len()];
    basis.iter().enumerate().for_each(|(i, known)| vector::add(&mut combined, parts.row(i).sum(), known));
    let residual = left * parts.row(size - 1).norm_l2() / parts.norm_l2();
    Ok(vector::unit(combined).map(|vector| Ritz { real, imaginary: imaginary.abs(), vector, residual }))
}
