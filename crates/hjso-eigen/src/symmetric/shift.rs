//! Where to factorise: as near to the next wanted eigenvalue as possible, with none that is not yet found behind.

use std::iter::successors;

use hjso_engine::Stop;

use crate::Wanted;
use crate::factor::Inertia;
use crate::search::Search;
use crate::state::State;

/// A shift stays this share of the norm away from a number that may be an eigenvalue: some dozens of roundings.
const NUDGE: f64 = 1e-14;
/// The factorisations that one move may take.
const TRIALS: usize = 5;

/// The shift of the next run, or `None` if no stable factor was found.
pub(super) fn choose(search: &mut Search, inertia: &mut Inertia, state: &mut State) -> Result<Option<f64>, Stop> {
    search.stage("factorising")?;
    let Some((origin, _)) = state.census.origin else {
        return match search.wanted {
            Wanted::Near(x) => open_inside(search, inertia, state, x),
            end => open_outside(search, inertia, state, end.inwards().unwrap_or(1.0)),
        };
    };
    let Some(mut trial) = state.proposal.take() else { return Ok(state.shift) };
    let side = (trial - origin).signum();
    for attempt in 0..TRIALS {
        let (clear, far) = front(state, side);
        match far {
            Some(far) if side * (trial - clear) <= 0.0 || side * (far - trial) <= 0.0 => trial = middle(clear, far),
            None if side * (trial - clear) <= 0.0 => break,
            _ => {}
        }
        if count(search, inertia, state, trial)?.is_some_and(|count| deficit(state, side, (trial, count)) <= 0) {
            return Ok(Some(trial));
        }
        // An estimate that overshoots mostly does so by little.
        trial = if attempt == 0 { clear + 0.9 * (trial - clear) } else { middle(clear, trial) };
    }
    Ok(Some(front(state, side).0))
}

fn count(search: &mut Search, inertia: &mut Inertia, state: &mut State, shift: f64) -> Result<Option<usize>, Stop> {
    search.poll()?;
    let count = inertia.usable(shift).map(|factor| factor.count);
    state.census.counts.extend(count.map(|count| (shift, count)));
    Ok(count)
}

/// A stable shift at or beside `x`.
fn open_inside(search: &mut Search, inertia: &mut Inertia, state: &mut State, x: f64) -> Result<Option<f64>, Stop> {
    let (first, most) = (NUDGE * search.pencil.floor.max(x.abs()), 1e-2 * search.pencil.norm.max(x.abs()));
    for nudge in successors(Some(first), |nudge| Some(1e3 * nudge)).take_while(|nudge| *nudge <= most) {
        if let Some(count) = count(search, inertia, state, x - nudge)? {
            state.census.origin = Some((x - nudge, count));
            return Ok(Some(x - nudge));
        }
    }
    Ok(None)
}

/// A shift outside the spectrum, at the end from which `side` points inwards.
fn open_outside(search: &mut Search, inertia: &mut Inertia, state: &mut State, side: f64) -> Result<Option<f64>, Stop> {
    let pencil = search.pencil.clone();
    let (bound, nudge) = (pencil.bounds[usize::from(side < 0.0)], NUDGE * pencil.floor);
    // A stiffness matrix has nothing below zero, however far below it Gershgorin's bound lies.
    let may_be_definite = (0..pencil.size()).all(|i| side * pencil.matrix.get(i, i) >= 0.0);
    let tries_zero = may_be_definite && (side * bound < -nudge || !pencil.is_bounded);
    let at_zero = [nudge, NUDGE * pencil.norm].into_iter().take(1 + usize::from(pencil.floor < pencil.norm));
    let at_zero = at_zero.filter(|_| tries_zero).map(|nudge| -side * nudge);
    let first = if pencil.is_bounded { nudge + NUDGE * bound.abs() } else { 0.1 * pencil.norm };
    let steps = successors(Some(first), |step| Some(step * if pencil.is_bounded { 1e3 } else { 8.0 }));
    let further = steps.take_while(|step| *step <= pencil.norm.max(pencil.limit(1.0))).map(|step| bound - side * step);

    let (none, mut beyond) = (if side > 0.0 { 0 } else { pencil.size() }, None);
    for shift in at_zero.chain(further) {
        let Some(count) = count(search, inertia, state, shift)? else { continue };
        if count == none || Some(count) == *beyond.get_or_insert_with(|| count_beyond(search, inertia, -side)) {
            state.census.origin = Some((-side * f64::INFINITY, count));
            return Ok(Some(shift));
        }
    }
    Ok(None)
}

/// The negative pivots past the last finite eigenvalue in this `direction`. Rows without mass never change theirs.
pub(super) fn count_beyond(search: &Search, inertia: &mut Inertia, direction: f64) -> Option<usize> {
    if search.pencil.is_bounded {
        return Some(if direction > 0.0 { search.pencil.size() } else { 0 });
    }
    let limit = search.pencil.limit(direction);
    [1.0, 1e-2, 1e-4].into_iter().find_map(|share| inertia.certain(share * limit).map(|factor| factor.count))
}

/// The eigenvalues between the origin and a shift on this `side` of it that are not yet found.
pub(super) fn deficit(state: &State, side: f64, (shift, count): (f64, usize)) -> isize {
    let Some((origin, before)) = state.census.origin else { return 0 };
    let is_between = |lambda: f64| side * (lambda - origin) > 0.0 && side * (shift - lambda) > 0.0;
    side as isize * (count as isize - before as isize)
        - state.found.iter().filter(|p| is_between(p.lambda)).count() as isize
}

/// The shifts on this `side` between which the first eigenvalue that is not yet found is known to lie.
pub(super) fn front(state: &State, side: f64) -> (f64, Option<f64>) {
    let origin = state.census.origin.map_or(0.0, |origin| origin.0);
    let mut counts: Vec<_> = state.census.counts.iter().filter(|(shift, _)| side * (shift - origin) >= 0.0).collect();
    counts.sort_by(|a, b| (side * a.0).total_cmp(&(side * b.0)));
    let clear = counts.iter().take_while(|count| deficit(state, side, ***count) <= 0).count();
    (counts.get(clear.saturating_sub(1)).map_or(origin, |count| count.0), counts.get(clear).map(|count| count.0))
}

/// Halves an interval, or the decades of one that spans many.
pub(super) fn middle(a: f64, b: f64) -> f64 {
    let ratio = (a / b).abs();
    if a != 0.0 && b != 0.0 && !(1e-4..1e4).contains(&ratio) {
        (a.abs().sqrt() * b.abs().sqrt()).copysign(if ratio > 1.0 { a } else { b })
    } else {
        0.5 * a + 0.5 * b
    }
}
