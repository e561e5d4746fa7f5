//! One round in a general pencil: a run of Arnoldi's method, a certificate, or a dense decomposition.

use std::cell::OnceCell;

use hjso_engine::Stop;

use super::arnoldi::{self, Ritz, Transform};
use super::discs::{self, Enclosure};
use super::{deflation, enclosed, refine};
use crate::factor::Lu;
use crate::krylov::Krylov;
use crate::pair::{Pair, Shared};
use crate::search::Search;
use crate::state::{State, Verdict};
use crate::structure::Blocks;
use crate::{Certificate, Wanted, perron};

/// Up to the first size the discs come first. Up to the second they take a few seconds, and come before the deflation,
/// whose bounds are only of first order. Up to the third they are the last resort.
const SMALL: f64 = 400.0;
const MEDIUM: f64 = 800.0;
const DENSE: f64 = 2001.0;
/// The rounds in a row that may find nothing.
const MAX_IDLE: usize = 40;
/// The rounds on the matrix itself, before a factorisation is tried.
const PLAIN_ROUNDS: usize = 6;
/// The eigenvalues beyond those wanted that may be taken out, so that the others die away faster.
const SPARE: usize = 24;
/// The steps that a deflation may take around a number. At an end they are as many as take a second or so.
const STEPS_AROUND: usize = 200;
const ROWS_AT_END: usize = 10_000_000;

#[derive(Default)]
pub(crate) struct General {
    blocks: OnceCell<Blocks>,
    lu: Lu,
}

impl General {
    pub fn round(&mut self, search: &mut Search, state: &mut State) -> Result<(), Stop> {
        let pencil = search.pencil.clone();
        let size = match pencil.mass {
            None => self.blocks.get_or_init(|| Blocks::of(&pencil.matrix)).effective_size(),
            Some(_) => pencil.size() as f64,
        };
        // Discs around the many infinite eigenvalues that a pencil may have are wide, and a shift needs none of them.
        let is_shifted = pencil.mass.is_some() && search.wanted.inwards().is_none();
        if size > SMALL || is_shifted {
            state.verdict = match state.found.len() >= search.count && state.missing == 0 {
                true => self.judge(search, state, size > MEDIUM || is_shifted)?,
                false => self.steer(search, state)?,
            };
            let is_tight =
                |errors: &[f64]| state.found.iter().zip(errors).all(|(pair, error)| *error <= pair.tolerance());
            match &state.verdict {
                Some(Verdict::Certified { errors, .. }) if is_tight(errors) => return Ok(()),
                Some(_) if size <= if is_shifted { MEDIUM } else { DENSE } => {}
                _ => return Ok(()),
            }
        }
        let enclosures = match pencil.mass {
            None => discs::locate(search, self.blocks.get_or_init(|| Blocks::of(&pencil.matrix)))?,
            Some(_) => discs::locate_inverted(search, &mut self.lu)?,
        };
        match enclosures {
            Some(enclosures) => state.verdict = Some(self.complete(search, state, &enclosures)?),
            None => {
                _ = state
                    .verdict
                    .get_or_insert(Verdict::Failed("the dense eigenvalue iteration did not converge".into()))
            }
        }
        Ok(())
    }

    fn complete(&mut self, search: &mut Search, state: &mut State, enclosures: &[Enclosure]) -> Result<Verdict, Stop> {
        state.found.clear();
        let mut errors = Vec::new();
        for enclosure in enclosures {
            let (pair, error) = enclosed::pair(search, state, &mut self.lu, *enclosure)?;
            state.found.push(pair);
            errors.push(error);
        }
        if errors[0] > state.found[0].tolerance()
            && let Some(verdict) = self.by_signs(search, state)?
        {
            return Ok(verdict);
        }
        Ok(Verdict::Certified { by: Certificate::Discs, errors, tie: enclosures.last().is_some_and(|last| last.tie) })
    }

    /// The shift of this round: just off the number, or closing in on an end once products alone have failed.
    fn shift(search: &Search, state: &mut State) -> Option<f64> {
        let pencil = &search.pencil;
        let first = match search.wanted {
            Wanted::Near(x) if pencil.mass.is_none() && x.abs() >= 1e3 * pencil.norm => None,
            Wanted::Near(x) => Some(x + 1e-9 * x.abs() + 1e-14 * pencil.floor),
            _ if pencil.mass.is_none() && state.idle < PLAIN_ROUNDS => None,
            end => end.inwards().map(|side| perron::outer_bound(pencil, -side) - side * 1e-11 * pencil.norm),
        };
        state.proposal.take().or(state.shift).or(first)
    }

    /// One run of Arnoldi's method. Returns a verdict only if it has broken down or run out of rounds.
    fn steer(&mut self, search: &mut Search, state: &mut State) -> Result<Option<Verdict>, Stop> {
        search.stage("iterating")?;
        let (pencil, wanted, began) = (search.pencil.clone(), search.wanted, search.seconds());
        let inverse = Self::shift(search, state).and_then(|shift| Some((shift, self.lu.factors(&pencil, shift)?)));
        if inverse.is_none() && pencil.mass.is_some() {
            return Ok(Some(Verdict::Failed(
                "a mass matrix needs factors of A − σM, and they are singular or too large".into(),
            )));
        }
        let (transform, locked) = (Transform { pencil: &pencil, inverse }, state.invariant.clone());
        let start = state.candidate.vector.to_vec();
        let (space, ritz) = arnoldi::run(search, transform, &locked, start, &|re, im| wanted.rank(re, im))?;
        state.shift = inverse.map(|(shift, _)| shift);
        let work = &mut state.report.joint;
        (work.steps, work.evaluations) = (work.steps + space.done as u64, work.evaluations + space.done as u64);
        work.seconds += search.seconds() - began;

        // Without a shift, the far end of the spectrum converges too, and is of no use.
        let last = state.found.get(search.count - 1).map_or(f64::NEG_INFINITY, |last| search.rank(last));
        let reach = if inverse.is_some() {
            search.count + SPARE / 4
        } else {
            ritz.iter().take_while(|r| r.is_converged).count()
        };
        let is_taken =
            |(k, one): &(usize, &Ritz)| one.is_converged && (*k < reach || wanted.rank(one.real, one.imaginary) < last);
        let (taken, left): (Vec<_>, Vec<_>) = ritz.iter().enumerate().partition(is_taken);
        let mut more = Krylov::new(None, locked.iter().map(|vector| &**vector).collect(), 0);
        more.begin(space.combinations(&Vec::from_iter(taken.iter().flat_map(|(_, one)| one.weights.clone()))));
        let has_found = !more.basis.is_empty();
        state.invariant.extend(more.basis.into_iter().map(Shared::new));
        state.idle = if has_found { 0 } else { state.idle + 1 };
        if has_found {
            state.found = arnoldi::extract(search, transform, &state.invariant);
            state.missing = 0;
        }

        let need = search.count.saturating_sub(state.found.len()).max(1);
        let vector = arnoldi::sum_of(&space, left.iter().take(need).map(|(_, one)| *one));
        let next = left.first().map(|(_, one)| (one.real, one.imaginary));
        let vector = vector.unwrap_or_else(|| search.random(&mut state.draws));
        state.next = next.map(|next| next.0).filter(|next| next.is_finite());
        state.candidate = Pair::held(&pencil, pencil.unit(vector.clone()).unwrap_or(vector), state.next.unwrap_or(0.0));
        if let (Some(shift), Some((real, imaginary))) = (state.shift, next.filter(|_| state.next.is_some())) {
            let (distance, nearest) =
                ((real - shift).hypot(imaginary), (ritz[0].real - shift).hypot(ritz[0].imaginary));
            state.proposal = match wanted.inwards() {
                // Right beside one eigenvalue, a shift hides the others.
                _ if has_found && nearest < 1e-5 * distance => Some(shift + 1e-2 * (real - shift)),
                Some(_) if !has_found && (real - shift).abs() > imaginary => Some(shift + 0.8 * (real - shift)),
                _ => None,
            };
        }
        search.show(state.best())?;
        Ok(match state.found.len() >= search.count {
            true if state.idle >= PLAIN_ROUNDS => Some(uncertain()),
            _ if ritz.is_empty() && state.idle > 1 => Some(Verdict::Failed("Arnoldi's method broke down".into())),
            _ => (state.idle >= MAX_IDLE).then(|| {
                Verdict::Unsettled(
                    "the eigenvalue has not settled: the matrix is not symmetric, and too large to decompose".into(),
                )
            }),
        })
    }

    /// Gives a verdict, or sends the search after the eigenvectors that are in the way of one.
    fn judge(&mut self, search: &mut Search, state: &mut State, may_deflate: bool) -> Result<Option<Verdict>, Stop> {
        search.stage("certifying")?;
        let (pencil, count) = (search.pencil.clone(), search.count);
        if let Some(verdict) = self.by_signs(search, state)? {
            return Ok(Some(verdict));
        }
        if !may_deflate || !self.lu.is_affordable(&pencil) {
            return Ok(Some(uncertain()));
        }
        let last = state.found[count - 1].clone();
        let (leeway, mut most) = (last.tolerance(), count + SPARE);
        let (shift, map, steps) = match (search.wanted, state.shift) {
            (Wanted::Near(x), Some(shift)) => {
                let radius = (last.lambda - x).hypot(last.imaginary) + (shift - x).abs() + leeway;
                (shift, [0.0, radius], STEPS_AROUND)
            }
            (Wanted::Near(_), None) => return Ok(Some(uncertain())),
            (end, _) => {
                // Cayley's transform. The first distance makes the nearest and the farthest eigenvalue die away alike.
                // Later ones move towards those that survived.
                let gap = state.next.map_or(0.0, |next| (next - last.lambda).abs()).max(1e-8 * pencil.floor);
                let side = end.inwards().unwrap_or(1.0);
                let distance = -side * state.distances.last().map_or((gap * pencil.floor).sqrt(), |next| *next);
                most = most.min(state.invariant.len() + usize::from(state.distances.len() < 2));
                (
                    last.lambda + side * leeway + distance,
                    [1.0, 2.0 * distance],
                    (ROWS_AT_END / pencil.size()).max(STEPS_AROUND),
                )
            }
        };
        let Some(factors) = self.lu.factors(&pencil, shift) else { return Ok(Some(uncertain())) };
        let (transform, z) =
            (Transform { pencil: &pencil, inverse: Some((shift, factors)) }, search.random(&mut state.draws));
        if let Some(z) = deflation::survivor(search, transform, &state.invariant, map, z, steps)? {
            state.candidate = search.start(Some(z));
            (state.missing, state.shift, state.proposal) = (1, Some(shift), None);
            let reach = (state.candidate.lambda - last.lambda).hypot(state.candidate.residual);
            state.distances.push((reach * (shift - last.lambda).abs()).sqrt().max(leeway));
            return Ok((state.invariant.len() >= most).then(uncertain));
        }
        let tie = state.found.get(count).is_some_and(|next| {
            search.rank(next) - search.rank(&last) <= 1e-3 * leeway && (next.lambda - last.lambda).abs() > 2.0 * leeway
        });
        let mut errors = Vec::new();
        for pair in &mut state.found[..count] {
            search.poll()?;
            errors.push(if pair.imaginary == 0.0 { refine::correct(&pencil, &mut self.lu, pair) } else { 0.0 });
        }
        Ok(Some(Verdict::Certified { by: Certificate::Deflation, errors, tie }))
    }

    /// Certifies an end of the spectrum, if the entries beside the diagonal all have the sign that points to it.
    fn by_signs(&mut self, search: &mut Search, state: &State) -> Result<Option<Verdict>, Stop> {
        let pair = &state.found[0];
        if search.count > 1 || search.pencil.mass.is_some() || pair.imaginary != 0.0 {
            return Ok(None);
        }
        let direction = match search.wanted {
            // Beyond an end that is real, no other eigenvalue is nearer.
            Wanted::Near(x) => (x - pair.lambda).signum(),
            end => -end.inwards().unwrap_or(1.0),
        };
        search.stage("certifying")?;
        let mut lu = state.shift.map(|_| &mut self.lu);
        let Some(inner) = perron::inner_margin(search, pair, direction, lu.as_deref_mut())? else { return Ok(None) };
        let outer = perron::outer_margin(search, pair, direction, lu)?;
        Ok(outer.map(|outer| Verdict::Certified { by: Certificate::Bound, errors: vec![inner.max(outer)], tie: false }))
    }
}

fn uncertain() -> Verdict {
    let why =
        "this may not be the wanted eigenvalue: the matrix is not symmetric, and too large to enclose its spectrum";
    Verdict::Uncertain(why.into())
}
