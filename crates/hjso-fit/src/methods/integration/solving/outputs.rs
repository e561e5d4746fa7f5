//! Answers the queries as the solution passes their points.

use std::ops::Range;
use std::sync::Arc;

use super::machine::{Machine, Sides};
use crate::data::Points;
use crate::methods::integration::compiled::{Function, Part, TIME};
use crate::methods::stepping::Piece;

/// The points of one query, in ascending order of time.
#[derive(Debug)]
pub struct Times {
    points: Arc<Points>,
    /// The points in that order, unless they came so.
    order: Option<Vec<usize>>,
    /// The time of points that have none.
    default: f64,
}

impl Times {
    pub fn new(points: &Arc<Points>, default: f64) -> Self {
        let times = &points.columns[0];
        let order = (!times.is_sorted()).then(|| {
            let mut order: Vec<usize> = (0..times.len()).filter(|&k| !times[k].is_nan()).collect();
            order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
            order
        });
        Self { points: Arc::clone(points), order, default }
    }

    pub fn len(&self) -> usize {
        self.order.as_ref().map_or(self.points.len, Vec::len)
    }

    /// The point of this rank, and its time.
    #[inline(always)]
    pub fn get(&self, rank: usize) -> (usize, f64) {
        let point = self.order.as_ref().map_or(rank, |order| order[rank]);
        (point, self.points.columns[0].get(point).copied().unwrap_or(self.default))
    }

    /// The number of points before `time`.
    pub fn before(&self, time: f64) -> usize {
        let times = &self.points.columns[0];
        match &self.order {
            Some(order) => order.partition_point(|&point| times[point] < time),
            None if times.is_empty() => 0,
            None => times.partition_point(|&own| own < time),
        }
    }
}

/// Where the answers to one query go.
pub struct Sink<'a> {
    pub times: &'a Times,
    pub values: &'a mut [f64],
    /// A row for each point, with an entry for each input. Empty if derivatives are not wanted.
    pub jacobian: &'a mut [f64],
}

pub struct Outputs<'a, 'b> {
    part: &'a Part,
    /// For each output of the part.
    sinks: &'a mut [Sink<'b>],
    /// The ranks that are still to come.
    pending: Vec<Range<usize>>,
    /// The clock at the next point and at the last.
    pub next: f64,
    pub last: f64,
    inputs: usize,
    block: Vec<f64>,
    row: Vec<f64>,
}

impl<'a, 'b> Outputs<'a, 'b> {
    /// For the points that lie this part's way from `origin`. On the way forwards, `origin` itself is among them.
    pub fn new(part: &'a Part, sinks: &'a mut [Sink<'b>], origin: f64, inputs: usize, lanes: usize) -> Self {
        let range = |sink: &Sink<'_>| match sink.times.before(part.direction * origin) {
            before if part.direction > 0.0 => before..sink.times.len(),
            before => 0..before,
        };
        let pending: Vec<Range<usize>> = sinks.iter().map(range).collect();
        let (mut next, mut last) = (f64::INFINITY, f64::NEG_INFINITY);
        for (sink, ranks) in sinks.iter().zip(&pending).filter(|(_, ranks)| !ranks.is_empty()) {
            for clock in [ranks.start, ranks.end - 1].map(|rank| part.direction * sink.times.get(rank).1) {
                (next, last) = (next.min(clock), last.max(clock));
            }
        }
        let (block, row) = (vec![0.0; part.states() * (1 + lanes)], vec![0.0; lanes]);
        Self { part, sinks, pending, next, last, inputs, block, row }
    }

    /// Answers the points before `limit` from `piece`, and returns their number. It ends early if a root is lost.
    pub fn answer(&mut self, machine: &mut Machine<'_>, piece: &Piece, limit: f64) -> usize {
        let (part, mut count) = (self.part, 0);
        self.next = f64::INFINITY;
        for (k, (_, function)) in part.outputs.iter().enumerate() {
            let (times, is_forwards) = (self.sinks[k].times, part.direction > 0.0);
            let plain = function.outputs[0].checked_sub(TIME + 1).filter(|&state| state < part.states());
            while !self.pending[k].is_empty() {
                let ranks = &mut self.pending[k];
                let (point, time) = times.get(if is_forwards { ranks.start } else { ranks.end - 1 });
                let clock = part.direction * time;
                if clock >= limit {
                    self.next = self.next.min(clock);
                    break;
                }
                *ranks = if is_forwards { ranks.start + 1..ranks.end } else { ranks.start..ranks.end - 1 };
                count += 1;
                let value = match plain {
                    Some(state) => self.state(piece, clock, state, k, point),
                    None => self.formula(machine, piece, clock, function, k, point),
                };
                self.sinks[k].values[point] = value;
                if plain.is_none() && !function.stages.is_empty() && machine.lost.is_some() {
                    self.next = clock;
                    return count;
                }
            }
        }
        count
    }

    #[inline(always)]
    fn state(&mut self, piece: &Piece, clock: f64, state: usize, sink: usize, point: usize) -> f64 {
        let (n, lanes) = (self.part.states(), self.row.len());
        if lanes > 0 {
            piece.row(clock, n + state * lanes, &mut self.row);
            self.store(sink, point);
        }
        piece.value(clock, state)
    }

    fn formula(
        &mut self,
        machine: &mut Machine<'_>,
        piece: &Piece,
        clock: f64,
        function: &Function,
        sink: usize,
        point: usize,
    ) -> f64 {
        let (n, lanes) = (self.part.states(), self.row.len());
        machine.slots[TIME] = clock;
        for &state in &function.states {
            machine.slots[TIME + 1 + state] = piece.value(clock, state);
            piece.row(clock, n + state * lanes, &mut self.block[state * lanes..][..lanes]);
        }
        machine.run(function, machine.depth(), Sides::Live);
        if lanes > 0 {
            machine.tangent(function, &self.block, None, &mut self.row);
            self.store(sink, point);
        }
        machine.value(function)
    }

    #[inline(always)]
    fn store(&mut self, sink: usize, point: usize) {
        let entries = &mut self.sinks[sink].jacobian[point * self.inputs..][..self.inputs];
        self.part.prelude.lanes.iter().zip(&self.row).for_each(|(&input, &lane)| entries[input] = lane);
    }
}
