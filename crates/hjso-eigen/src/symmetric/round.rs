//! One round in a symmetric pencil: a run of Lanczos' method, or a certificate.

use std::cell::OnceCell;

use hjso_engine::Stop;

use super::certify::{Finding, certify};
use super::lanczos::{self, PLAIN_STEPS, Run};
use super::shift;
use super::transform::Transform;
use crate::factor::Inertia;
use crate::pair::Pair;
use crate::scaled::Scaled;
use crate::search::Search;
use crate::state::{State, Verdict};
use crate::{Certificate, Wanted, perron, structure, vector};

/// The rounds in a row that may find nothing, with a factor and without.
const MAX_IDLE: usize = 50;
const MAX_IDLE_WITHOUT_FACTOR: usize = 20;
/// Above this size, a factorisation may cost more than finishing without one.
const LARGE: usize = 2000;
/// A step without a factor takes as long as this many of a factorisation's multiplications, for each row and entry.
const STEP_WORK: [f64; 2] = [100.0, 8.0];
/// Above this many multiplications for each row, a second factorisation costs more than wider blocks do.
const COSTLY: f64 = 2e4;
/// A vector that leaves its eigenvalue less accurate than this is found again, with solves refined to every digit.
const ACCURACY: f64 = 1e-8;
const NO_FACTOR: &str = "a factorisation of A − σI would fill in beyond the limit";
const UNSTABLE: &str = "A − σM has no stable factors there, as happens if some motion has neither stiffness nor mass";

#[derive(Default)]
pub(crate) struct Symmetric {
    /// Ordering the matrix takes time, so it waits until a factor is needed.
    inertia: OnceCell<Option<Inertia>>,
}

impl Symmetric {
    pub fn round(&mut self, search: &mut Search, state: &mut State) -> Result<(), Stop> {
        if state.found.len() >= search.count && state.missing == 0 {
            return self.judge(search, state, search.count);
        }
        let need = search.count.saturating_sub(state.found.len()).max(state.missing);
        let is_plain = state.shift.is_none() && self.goes_without_factor(search, state);
        if is_plain {
            search.stage("iterating")?;
            let transform = match search.wanted {
                Wanted::Near(x) => Transform::Folded(x),
                end => Transform::Plain(-end.inwards().unwrap_or(1.0)),
            };
            let run = lanczos::run(search, state, transform, (need, need.min(4)))?;
            take(search, state, run);
        } else {
            self.invert(search, state, need)?;
        }
        let (most, cause) = if is_plain { (MAX_IDLE_WITHOUT_FACTOR, NO_FACTOR) } else { (MAX_IDLE, UNSTABLE) };
        let is_stuck = state.idle >= most && (!is_plain || self.inertia(&search.pencil).is_none());
        if state.verdict.is_none() && (is_stuck || state.rounds >= 2 * MAX_IDLE + 4 * search.count) {
            state.verdict = Some(Verdict::Unsettled(format!("the eigenvalue has not settled, and {cause}")));
        }
        Ok(())
    }

    fn inertia(&mut self, pencil: &Scaled) -> Option<&mut Inertia> {
        self.inertia.get_or_init(|| Inertia::new(pencil));
        self.inertia.get_mut()?.as_mut()
    }

    /// An end of the spectrum is tried with products alone, until they have cost as much as a factor would.
    fn goes_without_factor(&mut self, search: &Search, state: &State) -> bool {
        let pencil = &search.pencil;
        let may = pencil.size() > LARGE && search.wanted.inwards().is_some() && state.census.counts.is_empty();
        let step = STEP_WORK[0] * pencil.size() as f64 + STEP_WORK[1] * pencil.matrix.entries().len() as f64;
        let spent = (state.report.joint.evaluations as f64 + PLAIN_STEPS as f64) * step;
        pencil.mass.is_none()
            && (may && state.rounds == 0 && structure::is_tangled(&pencil.matrix)
                || self.inertia(pencil).is_none_or(|inertia| may && spent < inertia.work))
    }

    fn invert(&mut self, search: &mut Search, state: &mut State, need: usize) -> Result<(), Stop> {
        let pencil = search.pencil.clone();
        let Some(inertia) = self.inertia(&pencil) else {
            let why = "a mass matrix needs factors of A − σM, and they would fill in beyond the limit";
            state.verdict = Some(Verdict::Failed(why.into()));
            return Ok(());
        };
        state.shift = shift::choose(search, inertia, state)?;
        let widest = match state.missing {
            0 if inertia.is_tridiagonal() => 1,
            0 if inertia.work < COSTLY * pencil.size() as f64 => 2,
            _ => 4,
        };
        let Some((shift, factor)) = state.shift.and_then(|shift| Some((shift, inertia.usable(shift)?))) else {
            state.verdict = Some(Verdict::Failed(format!("no shift was found to start from: {UNSTABLE}")));
            return Ok(());
        };
        search.stage("shifting and inverting")?;
        let transform = Transform::Inverse { factor, shift, is_exact: state.census.is_exact };
        let run = lanczos::run(search, state, transform, (need, need.min(widest)))?;
        let (next, is_blind) =
            (run.next.filter(|next| next.0.abs() < pencil.limit(1.0) || pencil.is_bounded), run.pairs.is_empty());
        let has_found = take(search, state, run);
        // Right beside one eigenvalue, a shift would hide the others that are needed.
        let most = if has_found {
            0.75
        } else if need > 1 {
            0.99
        } else {
            0.9999
        };
        state.proposal = next.map(|(next, share)| shift + share.min(most) * (next - shift));
        if is_blind || (next.is_none() && !has_found) {
            self.look_further(search, state)?;
        }
        Ok(())
    }

    /// Nothing more can be seen from this shift: the other eigenvalues are very far away, or infinite.
    fn look_further(&mut self, search: &mut Search, state: &mut State) -> Result<(), Stop> {
        let Some(inertia) = self.inertia(&search.pencil) else { return Ok(()) };
        for side in search.wanted.inwards().map_or(vec![1.0, -1.0], |side| vec![side]) {
            let limit = search.pencil.limit(side);
            let count = shift::count_beyond(search, inertia, side);
            if count.is_none_or(|count| shift::deficit(state, side, (limit, count)) > 0) {
                let (clear, far) = shift::front(state, side);
                state.proposal = Some(shift::middle(clear, far.unwrap_or(limit)));
                return Ok(());
            }
        }
        match state.found.len() {
            0 => state.verdict = Some(Verdict::Failed("every eigenvalue is infinite".into())),
            all => self.judge(search, state, all.min(search.count))?,
        }
        Ok(())
    }

    /// Gives a verdict on the first `count` pairs, or sends the search after those that it has missed.
    fn judge(&mut self, search: &mut Search, state: &mut State, count: usize) -> Result<(), Stop> {
        search.stage("certifying")?;
        if let (Some(side), None, 1) = (search.wanted.inwards(), state.shift, count)
            && let Some(error) = perron::outer_margin(search, &state.found[0], -side, None)?
        {
            state.verdict = Some(Verdict::Certified { by: Certificate::Bound, errors: vec![error], tie: false });
            return Ok(());
        }
        let doubt = |why: &str| Some(Verdict::Uncertain(format!("this may not be the wanted eigenvalue: {why}")));
        let Some(inertia) = self.inertia(&search.pencil) else {
            state.verdict = doubt(NO_FACTOR);
            return Ok(());
        };
        let finding = certify(search, inertia, state, count)?;
        let is_rough = |(pair, error): (&Pair, &f64)| *error > ACCURACY * pair.lambda.abs() && !pair.is_zero();
        match finding {
            Finding::Missed(missing) => {
                state.census.misses.push(state.found[count - 1].lambda);
                (state.missing, state.proposal) = (missing.min(count.max(8)), None);
                let fronts = [1.0, -1.0].map(|side| shift::front(state, side));
                let depth =
                    |front: &(f64, Option<f64>)| front.1.map_or(f64::INFINITY, |far| search.wanted.rank(far, 0.0));
                let nearest = if depth(&fronts[0]) <= depth(&fronts[1]) { fronts[0] } else { fronts[1] };
                state.shift = state.census.origin.map(|_| nearest.0);
            }
            Finding::Certain { inaccuracies, errors, tie }
                if state.census.is_exact || !state.found.iter().zip(&inaccuracies).any(is_rough) =>
            {
                state.verdict = Some(Verdict::Certified { by: Certificate::Inertia, errors, tie });
            }
            Finding::Unstable if state.census.is_exact => {
                state.verdict = doubt("the sparse factors of A − σI are too unstable to count by");
            }
            Finding::Certain { .. } | Finding::Unstable => start_over(search, state),
        }
        Ok(())
    }
}

/// Adds what has converged to the pairs found, and returns whether anything has.
fn take(search: &Search, state: &mut State, run: Run) -> bool {
    // In a cluster that rounding has made, no shift can come near enough to part the vectors, and none needs to.
    let has_stalled = |pair: &Pair| state.idle >= 2 && pair.is_at_rounding();
    // Every later pair inherits the error of one that is taken, so a rough one is taken only as a last resort.
    let is_fine = |pair: &Pair| pair.residual <= 1e3 * pair.residual_noise;
    let is_done = |(k, pair): &(usize, &Pair)| match *k < run.converged {
        true => is_fine(pair) || state.idle >= 3 && pair.is_eigenpair(),
        false => has_stalled(pair) || state.idle >= 20 && pair.is_eigenpair(),
    };
    let done = run.pairs.iter().enumerate().take_while(is_done).count();
    state.census.is_exact |= done < run.converged;
    state.next = run.next.map(|next| next.0);
    if let Some(pair) = run.pairs.get(done).or(run.pairs.last()) {
        state.candidate = pair.clone();
    }
    state.found.extend_from_slice(&run.pairs[..done]);
    search.sort(&mut state.found);
    state.missing = state.missing.saturating_sub(done);
    state.idle = if done > 0 { 0 } else { state.idle + 1 };
    done > 0
}

/// Forgets the pairs, to find them again with exact solves.
fn start_over(search: &Search, state: &mut State) {
    let mut sum = vec![0.0; search.pencil.size()];
    state.found.drain(..).take(search.count).for_each(|pair| vector::add(&mut sum, 1.0, &pair.vector));
    state.candidate = search.start(search.pencil.unit(sum));
    (state.census, state.shift, state.proposal, state.idle) = (Default::default(), None, None, 1);
    state.census.is_exact = true;
}
