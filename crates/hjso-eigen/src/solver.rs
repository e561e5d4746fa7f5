//! Finds the eigenvalues that are asked for, and shows that they are those.
//!
//! A symmetric pencil, or one that a diagonal similarity makes so, goes to `symmetric`, and any other to `general`.
//! Either way the work comes in rounds, each a function of the `State` before it. That makes checkpoints exact.

use std::fmt;

use hjso_engine::{Control, Error};
use serde::{Deserialize, Serialize};

use crate::factor::Lu;
use crate::general::{General, polish};
use crate::pair::Pair;
use crate::request::Request;
use crate::scaled::Scaled;
use crate::search::Search;
use crate::solution::{Solution, conclude};
use crate::state::{State, Verdict};
use crate::structure::{self, Similar};
use crate::symmetric::Symmetric;
use crate::{Matrix, Pencil, Wanted};

/// The most eigenvalues in one request.
const MAX_COUNT: usize = 1000;
/// The most entries in their vectors: 800 MB.
const MAX_ENTRIES: usize = 100_000_000;

/// Finds eigenpairs of a matrix, and certifies that they are the ones [`Wanted`].
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
#[must_use]
pub struct Solver(Request);

impl Solver {
    /// A solver for one eigenpair, with the seed 0.
    pub fn new(wanted: Wanted) -> Self {
        Self(Request { wanted, seed: 0, count: 1 })
    }

    /// The seed of the start vectors.
    pub fn seed(self, seed: u64) -> Self {
        Self(Request { seed, ..self.0 })
    }

    /// Finds the `count` best eigenvalues, a repeated one as often as it occurs: see [`Solution::modes`].
    pub fn count(self, count: usize) -> Self {
        Self(Request { count, ..self.0 })
    }

    /// Solves Av = λv under `control`, whose checkpoint it resumes and saves.
    ///
    /// An error means that nothing ran. A search that fails or is stopped says so in its report.
    pub fn solve(&self, matrix: &Matrix, control: &mut Control<'_>) -> Result<Solution, Error> {
        self.solve_pencil(&matrix.clone().into(), control)
    }

    /// Refuses a count that `pencil` cannot give.
    #[doc(hidden)]
    pub fn check(&self, pencil: &Pencil) -> Result<(), Error> {
        let (count, size) = (self.0.count, pencil.matrix.size());
        let most = MAX_COUNT.min(MAX_ENTRIES / size).max(1);
        let why = match count {
            0 => "it must be at least 1".into(),
            _ if count > size => format!("the matrix has only {size} eigenvalues, not {count}"),
            _ if count > pencil.rows_with_mass() => {
                format!("only {} rows have mass, so there are no {count} finite eigenvalues", pencil.rows_with_mass())
            }
            _ if count > most => format!("the limit for a matrix of {size} rows is {most}, not {count}"),
            _ => return Ok(()),
        };
        Err(Error::setting("count", why))
    }

    /// Solves Av = λMv, as [`solve`](Self::solve) does.
    pub fn solve_pencil(&self, pencil: &Pencil, control: &mut Control<'_>) -> Result<Solution, Error> {
        self.check(pencil)?;
        let began = control.seconds();
        let symmetric = structure::symmetrised(&pencil.matrix).ok().filter(|_| pencil.is_semidefinite);
        let matrix = symmetric.as_ref().unwrap_or(&pencil.matrix);
        let own = Scaled::new(matrix, pencil.mass.as_ref(), pencil.is_semidefinite);
        let may_be_similar =
            symmetric.is_none() && pencil.is_semidefinite && own.mass.as_ref().is_none_or(structure::is_diagonal);
        let similar = may_be_similar.then(|| Similar::of(&own.matrix)).flatten();
        // Discs of no radius give the eigenvalues of a diagonal matrix exactly.
        let is_symmetric =
            similar.is_some() || symmetric.is_some_and(|a| own.mass.is_some() || !structure::is_diagonal(&a));

        let mut search =
            Search::new(similar.as_ref().map_or(own.clone(), |twin| own.with(&twin.matrix)), self.0, control);
        search.wanted = match search.wanted {
            Wanted::Near(x) if is_symmetric && x <= search.pencil.limit(-1.0) => Wanted::Smallest,
            Wanted::Near(x) if is_symmetric && x >= search.pencil.limit(1.0) => Wanted::Largest,
            wanted => wanted,
        };
        let mut state = State::open(self.0, pencil, search.control, |vector| search.start(vector))?;
        search.clock = state.report.seconds - began;
        if state.report.history.is_empty() {
            search.record(&state.candidate, &mut state.report);
        }
        if matches!(self.0.wanted, Wanted::Near(x) if x.is_nan()) {
            state.verdict = Some(Verdict::Failed("no eigenvalue is nearest to NaN".into()));
        }

        let (mut symmetric, mut general) = (Symmetric::default(), General::default());
        let (mut stop, mut unsaved) = (None, None);
        while state.verdict.is_none() && stop.is_none() {
            // A round that is stopped midway is dropped, so the state never depends on when that was.
            let mut next = state.clone();
            let outcome = search.show(state.best()).and_then(|()| match is_symmetric {
                true => symmetric.round(&mut search, &mut next),
                false => general.round(&mut search, &mut next),
            });
            stop = outcome.err();
            if stop.is_none() {
                state = next;
                state.rounds += 1;
                search.record(&state.best().clone(), &mut state.report);
            }
            if state.verdict.is_some() || stop.is_some() || search.control.save_due() {
                state.report.seconds = search.seconds();
                unsaved = search.control.save(&state).err();
            }
        }
        drop((symmetric, general));
        if let Some(similar) = similar {
            search.pencil = own;
            restore(&similar, &search, &mut state);
        }
        let mut solution = conclude(&search, state, stop);
        solution.report.warnings.extend(unsaved.map(|error| error.to_string()));
        Ok(solution)
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Request { wanted, seed, count } = self.0;
        f.debug_struct("Solver").field("wanted", &wanted).field("seed", &seed).field("count", &count).finish()
    }
}

/// Turns the eigenpairs of the symmetric twin into those of the search's own pencil.
fn restore(similar: &Similar, search: &Search, state: &mut State) {
    let (pencil, mut lu) = (&search.pencil, Lu::default());
    state.found.truncate(search.count);
    for (k, pair) in state.found.iter_mut().chain([&mut state.candidate]).enumerate() {
        let (mismatch, vector) = (similar.mismatch * pair.scale, similar.vector(&pair.vector));
        *pair = Pair::held(pencil, pencil.unit(vector.clone()).unwrap_or(vector), pair.lambda);
        if let Some(Verdict::Certified { errors, .. }) = &mut state.verdict
            && let Some(error) = errors.get_mut(k)
        {
            *error += mismatch;
            if !pair.is_eigenpair() {
                polish(pencil, &mut lu, pair, search.random(&mut state.draws));
            }
        }
    }
}
