//! The past of the delayed states.
//!
//! It is cut into stretches at each **break**, a time at which the solution is not smooth. A delay passes a break one lag
//! later, which is a stop and a milder break. Between stops it reads one stretch, whatever rounding says.

use std::collections::VecDeque;
use std::ops::Range;

use crate::methods::integration::compiled::Part;
use crate::methods::stepping::Piece;

/// A jump in a higher derivative than this is left to the control of the error.
const SMOOTH: u8 = 4;

#[derive(Clone, Debug)]
pub struct Break {
    pub time: f64,
    /// The lowest derivative that jumps: zero at an event.
    pub order: u8,
    /// The derivatives of `time` by the parameters, if the states jump and it has any.
    pub shift: Option<Vec<f64>>,
    /// The number of the first piece after it.
    first: usize,
}

#[derive(Default)]
pub struct History {
    /// Each with its end. They hold only the delayed states, one for each delay, and then their rows.
    pieces: VecDeque<(Piece, f64)>,
    /// The number of the first piece that is still kept.
    dropped: usize,
    pub breaks: Vec<Break>,
    /// For each delay, the breaks that it has passed, or `None` if its lag varies.
    pub passed: Vec<Option<usize>>,
    /// For each delay, the piece that it has last read.
    cursors: Vec<usize>,
    /// Where the delayed states and their rows lie in a block.
    kept: Vec<Range<usize>>,
    lanes: usize,
    /// Whether a delay has read a time within the step that is being taken.
    pub has_overrun: bool,
    /// The numbers that it holds.
    pub size: usize,
}

impl History {
    pub fn new(part: &Part, lanes: usize) -> Self {
        let (states, n) = (part.delays.iter().map(|delay| delay.state), part.states());
        let rows = states.clone().map(|state| n + state * lanes..n + (state + 1) * lanes);
        Self {
            passed: part.delays.iter().map(|delay| delay.lag.map(|_| 0)).collect(),
            cursors: vec![0; part.delays.len()],
            kept: states.map(|state| state..state + 1).chain(rows).collect(),
            lanes,
            ..Self::default()
        }
    }

    pub fn is_needed(&self) -> bool {
        !self.cursors.is_empty()
    }

    /// Adds the solution up to `end`.
    pub fn push(&mut self, piece: &Piece, end: f64) {
        let kept = piece.select(&self.kept);
        self.size += kept.size();
        self.pieces.push_back((kept, end));
    }

    /// Takes back the last piece.
    pub fn pop(&mut self) {
        self.size -= self.pieces.pop_back().map_or(0, |(piece, _)| piece.size());
    }

    /// Notes a break, after which the states and their rows are `block`.
    pub fn cut(&mut self, time: f64, order: u8, shift: Option<&[f64]>, block: &[f64]) {
        if !self.is_needed() || order > SMOOTH {
            return;
        }
        let next = self.dropped + self.pieces.len();
        if let Some(last) = self.breaks.last_mut().filter(|last| order > 0 && last.time == time) {
            last.order = last.order.min(order);
        } else {
            self.breaks.push(Break {
                time,
                order,
                shift: shift.filter(|_| order == 0).map(<[f64]>::to_vec),
                first: next,
            });
        }
        // No stretch is empty, also between two events at one time.
        self.push(&Piece::constant(time, block), time);
    }

    /// Drops what no delay can reach any more.
    pub fn forget_before(&mut self, time: f64) {
        while self.pieces.len() > 2 && self.pieces[1].1 < time {
            self.size -= self.pieces.pop_front().map_or(0, |(piece, _)| piece.size());
            self.dropped += 1;
        }
    }

    /// The value and the slope that a delay reads at `time`. Its row is written too, unless that is empty.
    pub fn read(&mut self, delay: usize, time: f64, row: &mut [f64]) -> (f64, f64) {
        let (all, first_of) = (self.dropped + self.pieces.len(), |k: usize| self.breaks.get(k).map(|own| own.first));
        let (first, end) = match self.passed[delay] {
            Some(passed) => (passed.checked_sub(1).and_then(first_of).unwrap_or(0), first_of(passed).unwrap_or(all)),
            None => (0, all),
        };
        let (first, last) = (first.saturating_sub(self.dropped), (end - 1).saturating_sub(self.dropped));
        let mut cursor = self.cursors[delay].saturating_sub(self.dropped).clamp(first, last);
        while cursor > first && time < self.pieces[cursor - 1].1 {
            cursor -= 1;
        }
        while cursor < last
            && (time > self.pieces[cursor].1 || (cursor + self.dropped > 0 && self.pieces[cursor].0.is_constant()))
        {
            cursor += 1;
        }
        self.cursors[delay] = self.dropped + cursor;
        let (piece, until) = &self.pieces[cursor];
        // A polynomial says nothing far beyond its step. That is only a first guess, which is iterated on.
        let reach = until - piece.start();
        self.has_overrun |=
            cursor + 1 == self.pieces.len() && time - until > 1e-9 * reach + 4.0 * f64::EPSILON * until.abs();
        let time = time.min(until + 0.5 * reach);
        if !row.is_empty() {
            piece.row(time, self.cursors.len() + delay * self.lanes, row);
        }
        piece.value_and_slope(time, delay)
    }
}
