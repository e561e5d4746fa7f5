//! Carries the states and their sensitivities across a stop.
//!
//! Where a parameter sets the time of a change, its rows first move along the old rates to the shifted time, and after the
//! change back along the new ones. That one rule serves events, switches, steps of inputs and their delayed echoes.

use super::agenda::{Agenda, Item};
use super::machine::{Machine, Sides};
use super::task::Task;
use super::watch::{Crossing, Watch};
use crate::methods::integration::compiled::{Depth, Function};
use crate::methods::stepping::{Equations, Piece, add_scaled};
use crate::model::Interpolation;

/// The solution at one time, with all that says how it goes on.
pub struct Position<'a> {
    pub task: Task<'a>,
    pub machine: Machine<'a>,
    pub watch: Watch,
    pub agenda: Agenda<'a>,
    pub time: f64,
    pub block: Vec<f64>,
    /// Scratch, for the rates.
    pub rates: Vec<f64>,
}

impl Position<'_> {
    pub fn place(&mut self) {
        self.machine.place(self.time, &self.block[..self.rates.len()]);
    }

    /// A copy of a row of derivatives of a time, if there is one and it is wanted.
    pub fn shift(&self, row: Option<usize>) -> Option<Vec<f64>> {
        row.filter(|_| self.machine.lanes > 0).map(|row| self.machine.row(row).to_vec())
    }

    /// Moves the rows along the present rates, by `sign` times `shift`.
    pub fn drift(&mut self, shift: Option<&[f64]>, sign: f64) {
        let Some(shift) = shift else { return };
        let (states, rows) = self.block.split_at_mut(self.rates.len());
        self.machine.rates(self.time, states, &mut self.rates);
        for (row, rate) in rows.chunks_exact_mut(shift.len()).zip(&self.rates) {
            add_scaled(row, sign * rate, shift);
        }
    }

    /// Makes a change that lets derivative `order` of the states jump, at a time whose derivatives are `shift`.
    fn jump(&mut self, order: u8, shift: Option<&[f64]>, change: impl FnOnce(&mut Self)) {
        self.drift(shift, 1.0);
        self.change(order, shift, None, change);
    }

    /// The second half of a jump. `crossed` is the watched switch that has caused it, if one has.
    fn change(&mut self, order: u8, shift: Option<&[f64]>, crossed: Option<usize>, change: impl FnOnce(&mut Self)) {
        self.place();
        self.watch.mark(&mut self.machine);
        change(self);
        self.machine.followers.iter_mut().for_each(|follower| follower.is_adrift |= order <= 1);
        self.place();
        self.watch.settle(&mut self.machine, crossed);
        self.drift(shift, -1.0);
        self.machine.history.cut(self.time, order, shift, &self.block);
    }

    /// Passes the rows of the inputs that are due. A measurement at this time sees them.
    pub fn pass_rows(&mut self) {
        for (k, feed) in self.task.part.feeds.iter().enumerate() {
            while self.agenda.cursors[k].next <= self.time {
                let is_held = self.agenda.cursors[k].signal.interpolation == Interpolation::Hold;
                let shift = self.shift(feed.shift.row.filter(|_| is_held));
                self.jump(if is_held { 1 } else { 2 }, shift.as_deref(), |this| {
                    this.agenda.cursors[k].advance();
                    let values = this.agenda.cursors[k].settle();
                    feed.slots.iter().zip(values).for_each(|(&slot, value)| this.machine.slots[slot] = value);
                });
            }
        }
    }

    /// Passes all else that is due. A measurement at this time comes before.
    pub fn pass_stops(&mut self) {
        let part = self.task.part;
        while let Some((item, is_on_time)) = self.agenda.take(self.time) {
            match item {
                Item::Switch(k, side) => {
                    let switch = &part.switches[k];
                    let shift = self.shift(switch.timed.and_then(|(_, zero)| zero.row));
                    self.jump(if switch.jumps { 1 } else { 2 }, shift.as_deref(), |this| {
                        this.machine.set_side(k, side)
                    });
                }
                Item::Event(k) => self.happen(k, is_on_time),
            }
        }
        while let Some((_, delay)) = self.next_echo().filter(|echo| echo.0 <= self.time) {
            let history = &self.machine.history;
            let passed = history.passed[delay].unwrap_or(0);
            let (order, mut shift) = (history.breaks[passed].order, history.breaks[passed].shift.clone());
            if let Some(lag) = self.shift(part.delays[delay].lag.and_then(|lag| lag.row).filter(|_| order == 0)) {
                add_scaled(shift.get_or_insert_with(|| vec![0.0; lag.len()]), 1.0, &lag);
            }
            self.jump(order + 1, shift.as_deref(), |this| this.machine.history.passed[delay] = Some(passed + 1));
        }
    }

    /// When a delay next passes a break, and which delay.
    pub fn next_echo(&self) -> Option<(f64, usize)> {
        let (history, delays) = (&self.machine.history, self.task.part.delays.iter().enumerate());
        let echoes = delays.filter_map(|(k, delay)| {
            Some((history.breaks.get(history.passed[k]?)?.time + self.machine.slots[delay.lag?.slot], k))
        });
        echoes.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    fn happen(&mut self, event: usize, is_on_time: bool) {
        let (part, event) = (self.task.part, &self.task.experiment.events[event]);
        let Some(action) = &part.actions[event.action] else { return };
        part.cells.iter().zip(&event.cells).for_each(|(&slot, &cell)| self.machine.slots[slot] = cell);
        let is_shifted = is_on_time && self.machine.lanes > 0 && !action.lag.terms.is_empty();
        let shift = is_shifted.then(|| self.evaluate(&action.lag, None).split_off(1));
        self.jump(0, shift.as_deref(), |this| {
            let (new, n, lanes) = (this.evaluate(&action.values, shift.as_deref()), part.states(), this.machine.lanes);
            for (k, &state) in action.states.iter().enumerate() {
                this.block[state] = new[k];
                this.block[n + state * lanes..][..lanes]
                    .copy_from_slice(&new[action.states.len() + k * lanes..][..lanes]);
            }
        });
    }

    /// The outputs of `function` here, followed by their rows.
    pub fn evaluate(&mut self, function: &Function, shift: Option<&[f64]>) -> Vec<f64> {
        let count = function.outputs.len();
        self.place();
        self.machine.run(function, self.machine.depth(), Sides::Live);
        let mut block: Vec<f64> = (0..count).map(|k| self.machine.output(function, k)).collect();
        block.resize(count * (1 + self.machine.lanes), 0.0);
        self.machine.tangent(function, &self.block[self.rates.len()..], shift, &mut block[count..]);
        block
    }

    /// Moves to a crossing within `piece`, and passes it.
    pub fn cross(&mut self, piece: &Piece, crossing: Crossing) {
        // The old rates are taken on their own side, beyond which they may have no value.
        self.time = crossing.before;
        piece.values(self.time, 0, &mut self.block);
        let k = self.task.part.watched.0[crossing.index];
        let shift = self.shift_of(k);
        self.drift(shift.as_deref(), 1.0);
        self.time = crossing.after;
        piece.values(self.time, 0, &mut self.block[..self.rates.len()]);
        let order = if self.task.part.switches[k].jumps { 1 } else { 2 };
        self.change(order, shift.as_deref(), Some(crossing.index), |_| {});
    }

    /// The derivatives of the time at which a switch is reached, if the rates jump there.
    fn shift_of(&mut self, k: usize) -> Option<Vec<f64>> {
        let (switch, n, machine) = (&self.task.part.switches[k], self.rates.len(), &mut self.machine);
        // The end of a slide is smooth, and a root that was exactly zero has not been crossed.
        if !switch.jumps || machine.lanes == 0 || machine.sliding == Some(k) || machine.sides[k] == Some(0.0) {
            return None;
        }
        machine.rates(self.time, &self.block[..n], &mut self.rates);
        machine.run(&switch.root, Depth::All, Sides::Held);
        let (speed, mut row) = (machine.slope(&switch.root, &self.rates), vec![0.0; machine.lanes]);
        machine.tangent(&switch.root, &self.block[n..], None, &mut row);
        row.iter_mut().for_each(|lane| *lane /= -speed);
        row.iter().all(|lane| lane.is_finite()).then_some(row)
    }
}
