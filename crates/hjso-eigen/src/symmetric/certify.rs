//! Counts the eigenvalues in a window around those found, to show that none was passed over.
//!
//! The window's edge lies in the gap after the last wanted one, where factors are accurate and the bounds tight. If there
//! is no gap, as when the last repeats a thousand times, the edge lies just before it, and the copies stay outside.

use std::iter::successors;

use hjso_engine::Stop;

use super::lehmann;
use crate::Wanted;
use crate::factor::Inertia;
use crate::pair::Pair;
use crate::search::Search;
use crate::state::State;

/// Eigenvalues closer than this share of their size are not told apart, and no bound is given as tighter.
const RESOLUTION: f64 = 1e-12;
/// The share of the gap by which the edge enters it. The gap's far side is only an estimate from beyond.
const INTO_GAP: f64 = 0.02;
/// So many more pairs are looked for, to keep the edge in a gap.
const FEW: usize = 8;

pub(super) enum Finding {
    /// The part of each error that is due to its vector, and the whole.
    Certain {
        inaccuracies: Vec<f64>,
        errors: Vec<f64>,
        tie: bool,
    },
    Missed(usize),
    /// No factor near the edge was faithful, or the pairs were too inaccurate for it.
    Unstable,
}

/// Judges the first `count` of the pairs found.
pub(super) fn certify(
    search: &mut Search,
    inertia: &mut Inertia,
    state: &mut State,
    count: usize,
) -> Result<Finding, Stop> {
    let (found, last) = (state.found.clone(), state.found[count - 1].clone());
    let ranks: Vec<f64> = found.iter().map(|pair| search.rank(pair)).collect();
    let least = (RESOLUTION * last.lambda.abs()).max(16.0 * last.noise);
    // The margin widens while each miss leads to nearly the same place, so that a tight cluster ends too.
    let crowding = state.census.misses.iter().filter(|miss| (last.lambda - **miss).abs() < 1e3 * least).count();
    let most = 0.2 * last.tolerance();
    let margin = (least * 4f64.powi(crowding.saturating_sub(1) as i32)).min(most);
    let next = state.next.map(|next| (next, search.wanted.rank(next, 0.0)));
    let mut others = found[count..].iter().map(|pair| pair.lambda).zip(ranks[count..].iter().copied()).chain(next);
    let tie = others.any(|(lambda, rank)| {
        let sameness = 4.0 * margin + 1e-9 * (lambda - last.lambda).abs();
        (rank - ranks[count - 1]).abs() <= sameness && (lambda - last.lambda).abs() > 4.0 * sameness
    });
    state.census.below = None;
    let mut counter = Counter { search, inertia, state, found: &found, count, tie };

    // Far below the entries, factors may be faithful at a small share of the usual margin.
    let apart = (RESOLUTION * last.lambda.abs()).max(0.25 * last.noise);
    let members = count + ranks[count - 1..].windows(2).take_while(|two| two[1] - two[0] <= apart).count();
    let beyond = ranks.get(members).into_iter().copied().chain(next.map(|next| next.1)).reduce(f64::min);
    let gap = beyond.map_or(last.lambda.abs().max(1e-3 * last.scale), |beyond| beyond - ranks[members - 1]);
    if gap > apart {
        let step = (INTO_GAP * gap).max(1e5 * last.noise).min(0.5 * gap);
        match counter.window(ranks[members - 1] + step, members)? {
            Finding::Missed(missing) if missing > FEW || crowding > 1 => {}
            Finding::Unstable => {}
            finding => return Ok(finding),
        }
    }
    for margin in successors(Some(margin), |margin| (*margin < most).then(|| most.min(32.0 * margin))) {
        let copies = ranks[..count].windows(2).rev().take_while(|two| two[1] - two[0] <= 2.0 * margin).count();
        let edge = ranks[count - 1 - copies] - margin;
        let finding = match counter.search.wanted {
            Wanted::Near(x) if edge <= counter.search.wanted.rank(x, 0.0) + 0.25 * margin => {
                counter.on_the_spot(x, margin)
            }
            _ => counter.window(edge, count)?,
        };
        if !matches!(finding, Finding::Unstable) {
            return Ok(finding);
        }
    }
    Ok(Finding::Unstable)
}

struct Counter<'a, 'c, 'o> {
    search: &'a mut Search<'c, 'o>,
    inertia: &'a mut Inertia,
    state: &'a mut State,
    found: &'a [Pair],
    count: usize,
    tie: bool,
}

impl Counter<'_, '_, '_> {
    /// Counts the eigenvalues whose rank is below `edge`, and bounds the first `members` of the pairs.
    fn window(&mut self, edge: f64, members: usize) -> Result<Finding, Stop> {
        let (pencil, pairs, last) = (self.search.pencil.clone(), &self.found[..members], &self.found[self.count - 1]);
        let centre = if let Wanted::Near(x) = self.search.wanted { Some(x) } else { None };
        let outwards = self.search.wanted.inwards().or(centre.map(|x| (last.lambda - x).signum())).unwrap_or(1.0);
        let cut = last.lambda + outwards * (edge - self.search.rank(last));
        let inside = pairs.iter().filter(|pair| self.search.rank(pair) < edge).count();
        let behind = |count: usize| if outwards > 0.0 { count } else { pencil.size() - count };

        self.search.poll()?;
        let Some(factor) = self.inertia.certain(cut) else { return Ok(Finding::Unstable) };
        self.state.census.counts.push((cut, factor.count));
        let (best, is_inside) = (pairs[0].lambda, |pair: &&Pair| self.search.rank(pair) < edge);
        let between = pairs.iter().filter(is_inside).filter(|pair| (pair.lambda >= best) == (outwards > 0.0)).count();
        self.state.census.below =
            factor.count.checked_add_signed(-(outwards as isize) * between as isize).filter(|_| inside > 0);
        let at_infinity = self.state.census.origin.filter(|_| centre.is_none()).map_or(0, |origin| behind(origin.1));
        let mut held = behind(factor.count).saturating_sub(at_infinity);
        if held > inside && centre.is_none() {
            return Ok(Finding::Missed(held - inside));
        }
        let mut inaccuracies = lehmann::errors(&pencil, factor, cut, pairs);
        // If nothing else lies behind the cut, the window needs no other edge.
        let is_open = |mirror: &f64| held > inside || pairs.iter().any(|pair| outwards * (mirror - pair.lambda) > 0.0);
        if let Some(mirror) = centre.map(|x| 2.0 * x - cut).filter(is_open) {
            self.search.poll()?;
            let Some(factor) = self.inertia.certain(mirror) else { return Ok(Finding::Unstable) };
            self.state.census.counts.push((mirror, factor.count));
            held = held.saturating_sub(behind(factor.count));
            if held > inside {
                return Ok(Finding::Missed(held - inside));
            }
            let both = inaccuracies.zip(lehmann::errors(&pencil, factor, mirror, pairs));
            inaccuracies = both.map(|(a, b)| a.iter().zip(b).map(|(a, b)| a.max(b)).collect());
        }
        // The eigenvalue of a pair outside the window may lie anywhere from the edge to the pair.
        let outside = |pair: &Pair| (self.search.rank(pair) - edge).max(0.0);
        Ok(self.conclude(inaccuracies.filter(|_| held == inside), outside))
    }

    /// Where all pairs are within about `margin` of `x`, it is enough to show that so many eigenvalues are.
    fn on_the_spot(&mut self, x: f64, margin: f64) -> Finding {
        let (pairs, radius) = (&self.found[..self.count], (self.found[self.count - 1].lambda - x).abs() + margin);
        let factor = self.inertia.certain(x - radius);
        let inaccuracies = factor.and_then(|factor| lehmann::errors(&self.search.pencil, factor, x - radius, pairs));
        self.conclude(inaccuracies, |pair| radius + (pair.lambda - x).abs())
    }

    fn conclude(&self, inaccuracies: Option<Vec<f64>>, leeway: impl Fn(&Pair) -> f64) -> Finding {
        let Some(mut inaccuracies) = inaccuracies else { return Finding::Unstable };
        inaccuracies.truncate(self.count);
        // A zero of the matrix that was meant becomes ±1e-17 in the one that is stored. The bound covers both.
        let least = |pair: &Pair| if pair.is_zero() { pair.noise } else { RESOLUTION * pair.lambda.abs() };
        let errors =
            self.found.iter().zip(&inaccuracies).map(|(pair, own)| least(pair).max(own + leeway(pair))).collect();
        Finding::Certain { inaccuracies, errors, tie: self.tie }
    }
}
