//! One run of the block Lanczos method, clear of the pairs that are found already.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::{Mat, Par};
use hjso_engine::Stop;

use super::transform::{Ritz, Transform};
use crate::krylov::{Krylov, bulk};
use crate::pair::Pair;
use crate::scaled::Scaled;
use crate::search::Search;
use crate::state::State;
use crate::vector;

/// The most entries in a basis: 480 MB.
const BASIS_ENTRIES: usize = 60_000_000;
/// The most pairs that one run looks for. For more, a new shift costs less than a longer basis.
const MAX_NEED: usize = 24;
/// The products in a run without a factor, and the vectors that it keeps at a restart beyond those needed.
pub(super) const PLAIN_STEPS: usize = 400;
const PLAIN_SPARE: usize = 10;
/// A Ritz value this far below the largest has lost digits to it, and waits for a run that is clear of that one.
const RANGE: f64 = 1e-4;

/// What a run leaves.
#[derive(Default)]
pub(super) struct Run {
    /// The best pairs, of which the first `converged` have converged.
    pub pairs: Vec<Pair>,
    pub converged: usize,
    /// The first eigenvalue that has not, and the share of the way from the shift to it that seems to be clear.
    pub next: Option<(f64, f64)>,
}

/// Looks for `need` more pairs, with blocks of `width` vectors. A block finds that many copies of a repeated eigenvalue.
pub(super) fn run(
    search: &mut Search,
    state: &mut State,
    transform: Transform<'_>,
    (need, width): (usize, usize),
) -> Result<Run, Stop> {
    let (pencil, began) = (search.pencil.clone(), search.seconds());
    let room = (BASIS_ENTRIES / pencil.size()).max(8 * width);
    let need = need.min(MAX_NEED).min(room / 3).max(1);
    let (steps, capacity) = match transform {
        Transform::Inverse { .. } => (3 * need + 20 * width + 20, usize::MAX),
        _ => (PLAIN_STEPS * width, 2 * (need + PLAIN_SPARE) + 4 * width),
    };
    let capacity = capacity.min(steps).min(room) + width;
    // Rows without mass do not count towards a length, so nothing would keep them from growing.
    let massless: Vec<usize> = pencil.mass.iter().flat_map(|m| (0..m.size()).filter(|&i| m.get(i, i) == 0.0)).collect();
    let operator = |block: &mut [Vec<f64>]| {
        transform.apply(&pencil, block);
        block.iter_mut().for_each(|x| massless.iter().for_each(|&row| x[row] = 0.0));
    };

    let is_fresh =
        state.found.iter().any(|pair| pair.lambda == state.candidate.lambda && *pair.vector == *state.candidate.vector);
    let mut start: Vec<_> = (0..width - usize::from(!is_fresh)).map(|_| search.random(&mut state.draws)).collect();
    start.extend((!is_fresh).then(|| state.candidate.vector.to_vec()));
    let mut space = Krylov::new(pencil.metric(), state.found.iter().map(|pair| &*pair.vector).collect(), capacity);
    space.begin(start);
    if transform.is_inverse() {
        // This removes the parts that belong to infinite eigenvalues.
        let mut block = std::mem::take(&mut space.basis);
        operator(&mut block);
        space.begin(block);
    }
    let first = pencil.mass.as_ref().zip(space.basis.first()).map_or(1.0, |(mass, x)| bulk(mass, x).max(1.0));
    let (mut ritz, mut converged, mut taken, mut near) = (Vec::new(), 0, 0, 2 * width);
    while space.pending() > 0 {
        search.poll()?;
        taken += space.pending();
        if !space.expand(&operator, std::mem::replace(&mut near, 2 * width)) {
            return Ok(Run::default());
        }
        let is_last = space.pending() == 0 || taken >= steps || has_drifted(&pencil, &space, first);
        let is_full = space.basis.len() > capacity;
        // Without a factor, a step is cheaper than a look at the Ritz values.
        if !(is_last || is_full || transform.is_inverse()) {
            continue;
        }
        ritz = ritz_pairs(&space, transform);
        let is_trusted = |one: &Ritz| !transform.is_inverse() || one.theta.abs() >= RANGE * ritz[0].theta.abs();
        converged = ritz.iter().take_while(|one| is_trusted(one) && transform.is_converged(&pencil, one)).count();
        // A few more steps give the estimate of the next that places a shift well.
        let is_out_of_range =
            ritz.get(converged).is_some_and(|next| !is_trusted(next)) && taken >= converged + 6 * width;
        if is_last || converged >= need || is_out_of_range {
            break;
        }
        if is_full {
            let kept = ritz.drain(..).take((need + PLAIN_SPARE).min(capacity / 2));
            let (values, weights): (Vec<_>, Vec<_>) = kept.map(|one| (one.theta, one.weights)).unzip();
            space.restart(&values, &weights);
            near = 0;
        }
    }
    // Copies of the last are taken along, so that the count that follows need not part them.
    let is_copy = |k: usize| (ritz[k].theta.abs() / ritz[need - 1].theta.abs() - 1.0).abs() < 1e-6;
    let converged = (0..converged).take_while(|&k| k < need || is_copy(k)).count();
    let next = ritz.get(converged).filter(|next| next.theta.abs() > 1e3 * f64::EPSILON * ritz[0].theta.abs());
    let next =
        next.map(|next| (transform.eigenvalue(next.theta), (1.0 + 2.0 * next.residual / next.theta.abs()).recip()));
    ritz.truncate(if converged > 0 { converged } else { need });

    let with_overflow = |one: &Ritz| {
        // This makes the vector the image of the Ritz vector, which has much less of the far eigenvectors.
        let overflow = space.overflow(&one.weights).into_iter().map(|part| part / one.theta);
        one.weights.iter().copied().chain(overflow.filter(|_| transform.is_inverse())).collect()
    };
    let mut vectors = space.combinations(&Vec::from_iter(ritz.iter().map(with_overflow)));
    // Two such images are orthogonal but for the product of what was added, which inside a tight cluster is much.
    if transform.is_inverse() && ritz.iter().any(|one| one.residual > f64::EPSILON.sqrt() * one.theta.abs()) {
        space.begin(vectors);
        vectors = std::mem::take(&mut space.basis);
    }
    drop(space);
    let mut pairs: Vec<Pair> = Vec::new();
    for (vector, one) in vectors.into_iter().zip(&ritz) {
        let Some(vector) = pencil.unit(vector) else { break };
        let pair = Pair::new(&pencil, vector, transform.eigenvalue(one.theta));
        pairs.push(purified(&pencil, transform, pair, state.found.iter().chain(&pairs)));
    }
    let work = &mut state.report.joint;
    (work.steps, work.evaluations) = (work.steps + taken.div_ceil(width) as u64, work.evaluations + taken as u64);
    work.seconds += search.seconds() - began;
    Ok(Run { converged: converged.min(pairs.len()), pairs, next })
}

/// Whether the newest vectors have grown so far where a singular mass matrix sees nothing that their lengths lose digits.
fn has_drifted(pencil: &Scaled, space: &Krylov<'_>, first: f64) -> bool {
    const GROWTH: f64 = 1e4;
    let mass = pencil.mass.as_ref().filter(|_| !pencil.is_bounded);
    mass.is_some_and(|mass| space.basis[space.done..].iter().any(|x| bulk(mass, x) > GROWTH * first))
}

/// The best first.
fn ritz_pairs(space: &Krylov<'_>, transform: Transform<'_>) -> Vec<Ritz> {
    let size = space.done;
    let projection = Mat::from_fn(size, size, |i, j| space.projection[(i.max(j), i.min(j))]);
    let unit = projection.norm_max().max(f64::MIN_POSITIVE);
    let projection = Mat::from_fn(size, size, |i, j| projection[(i, j)] / unit);
    let (mut values, mut vectors) = (Diag::<f64>::zeros(size), Mat::zeros(size, size));
    let scratch = evd::self_adjoint_evd_scratch::<f64>(size, ComputeEigenvectors::Yes, Par::Seq, Default::default());
    let mut memory = MemBuffer::new(scratch);
    let (right, stack) = (Some(vectors.as_mut()), MemStack::new(&mut memory));
    if evd::self_adjoint_evd(projection.as_ref(), values.as_mut(), right, Par::Seq, stack, Default::default()).is_err()
    {
        return Vec::new();
    }
    let pair = |k: usize| {
        let weights = vectors.col_as_slice(k).to_vec();
        Ritz { theta: values[k] * unit, residual: vector::norm(&space.overflow(&weights)), weights }
    };
    let mut pairs: Vec<Ritz> = (0..size).map(pair).collect();
    let merit = |one: &Ritz| if transform.is_inverse() { one.theta.abs() } else { one.theta };
    pairs.sort_by(|a, b| merit(b).total_cmp(&merit(a)));
    pairs
}

/// Inverse iteration, where rows without mass or with a penalty, which the basis hardly sees, spoil the residual.
fn purified<'a>(
    pencil: &Scaled,
    transform: Transform<'_>,
    mut pair: Pair,
    others: impl Iterator<Item = &'a Pair> + Clone,
) -> Pair {
    for _ in 0..4 {
        if !transform.is_inverse() || pair.is_at_rounding() {
            break;
        }
        let mut block = vec![pair.vector.to_vec()];
        transform.apply(pencil, &mut block);
        let mut space = Krylov::new(pencil.metric(), others.clone().map(|other| &*other.vector).collect(), 0);
        space.begin(block);
        let Some(better) = space.basis.pop().map(|vector| Pair::new(pencil, vector, pair.lambda)) else { break };
        if better.residual >= 0.5 * pair.residual {
            break;
        }
        // The quotient of a spoilt vector is no good guess.
        pair = Pair::new(pencil, better.vector.into_vec(), better.lambda);
    }
    pair
}
