//! The eigenvector of an eigenvalue that the discs have located.

use hjso_engine::Stop;

use super::arnoldi::{self, Transform};
use super::discs::Enclosure;
use super::refine::{self, Lambda};
use crate::factor::Lu;
use crate::pair::Pair;
use crate::search::Search;
use crate::state::State;

/// The runs of Arnoldi's method, where there are no factors for inverse iteration.
const RESTARTS: usize = 40;

/// Holds λ where the discs put it until the vector has settled, and then lets it go. Returns the pair and its error.
pub(super) fn pair(
    search: &mut Search,
    state: &mut State,
    lu: &mut Lu,
    enclosure: Enclosure,
) -> Result<(Pair, f64), Stop> {
    let (pencil, Enclosure { real, imaginary, mut error, row, .. }) = (search.pencil.clone(), enclosure);
    let held = |vector: Vec<f64>| Pair::held(&pencil, pencil.unit(vector.clone()).unwrap_or(vector), real);
    let mut pair = held((0..pencil.size()).map(|i| f64::from(i == row)).collect());
    if imaginary != 0.0 {
        pair.imaginary = imaginary;
        return Ok((pair, error));
    }
    // Copies of an eigenvalue get vectors of their own from starts of their own.
    let is_copy = state.found.iter().any(|other| (other.lambda - real).abs() <= other.tolerance());
    if pencil.mass.is_some() || (is_copy && pair.residual > 0.0) {
        pair = held(search.random(&mut state.draws));
    }
    search.show(&pair)?;
    if pair.residual > 0.0 {
        search.stage("finding the vector")?;
        refine::polish(&pencil, lu, &mut pair, search.random(&mut state.draws));
    }
    if !pair.is_eigenpair() {
        pair = refine::select(search, &mut state.report, &pair, Lambda::Held)?.unwrap_or(pair);
    }
    let mut start = search.random(&mut state.draws);
    for _ in 0..RESTARTS {
        if pair.is_eigenpair() || pencil.mass.is_some() {
            break;
        }
        let (plain, rank) = (Transform { pencil: &pencil, inverse: None }, |re: f64, im: f64| (re - real).hypot(im));
        let (space, ritz) = arnoldi::run(search, plain, &[], start, &rank)?;
        let Some(vector) = arnoldi::sum_of(&space, ritz.iter().take(1)) else { break };
        start = vector.clone();
        pair.improve(&pencil, vector);
    }
    if error > 0.0 {
        let selected = refine::select(search, &mut state.report, &pair, Lambda::Free)?;
        let free = selected.unwrap_or_else(|| Pair::new(&pencil, pair.vector.to_vec(), real));
        if (free.lambda - real).abs() <= error {
            error += (free.lambda - real).abs();
            pair = free;
        }
    }
    Ok((pair, error))
}
