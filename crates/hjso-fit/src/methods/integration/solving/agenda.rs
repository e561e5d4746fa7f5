//! The stops that are known before the states are: rows of inputs, switches in time, and events.

use super::machine::{Machine, Sides};
use super::task::Task;
use crate::data::Signal;
use crate::methods::integration::compiled::Depth;
use crate::methods::meter::Halt;
use crate::model::Interpolation;

/// Something that happens at a known time.
#[derive(Clone, Copy, Debug)]
pub enum Item {
    /// A switch, and its side from then on.
    Switch(usize, f64),
    /// One of the experiment's events.
    Event(usize),
}

/// Where a measured input stands.
pub struct Cursor<'a> {
    pub signal: &'a Signal,
    shift: f64,
    /// The rows that it has passed.
    passed: usize,
    /// When it next changes its course.
    pub next: f64,
}

impl Cursor<'_> {
    /// Passes the next row.
    pub fn advance(&mut self) {
        self.passed += 1;
    }

    /// Returns the value, the slope and the time of the last row passed, and finds the next change.
    pub fn settle(&mut self) -> [f64; 3] {
        let Signal { times, values, interpolation } = self.signal;
        let (last, is_linear) = (self.passed.saturating_sub(1), *interpolation == Interpolation::Linear);
        let is_sloped = is_linear && (1..times.len()).contains(&self.passed) && values[last + 1] != values[last];
        let slope = if is_sloped { (values[last + 1] - values[last]) / (times[last + 1] - times[last]) } else { 0.0 };
        let ahead = usize::from(is_linear);
        while !is_sloped && values.get(self.passed + ahead) == Some(&values[last]) {
            self.passed += 1;
        }
        self.next = times.get(self.passed).map_or(f64::INFINITY, |time| time + self.shift);
        [values[last], slope, times[last]]
    }
}

pub struct Agenda<'a> {
    pub cursors: Vec<Cursor<'a>>,
    /// The latest first.
    items: Vec<(f64, Item)>,
}

impl<'a> Agenda<'a> {
    /// Sets the inputs and the switches in time as they are just before `start`.
    pub fn new(task: &Task<'a>, machine: &mut Machine<'_>, start: f64) -> Result<Self, Halt> {
        let (part, mut cursors, mut items) = (task.part, Vec::new(), Vec::new());
        for feed in &part.feeds {
            let (signal, shift) = (&*task.signals[feed.signal], machine.slots[feed.shift.slot]);
            // A row that a parameter has moved onto the start is passed there, which gives the parameter its derivative.
            let is_passed = |&time: &f64| match feed.moves {
                true => time + shift < start || (time + shift == start && feed.shift.row.is_none()),
                false => time <= shift,
            };
            let mut cursor = Cursor { signal, shift, passed: signal.times.partition_point(is_passed), next: 0.0 };
            feed.slots.iter().zip(cursor.settle()).for_each(|(&slot, value)| machine.slots[slot] = value);
            cursor.next = if feed.moves && shift.is_finite() { cursor.next } else { f64::INFINITY };
            cursors.push(cursor);
        }
        for (k, switch) in part.switches.iter().enumerate() {
            let Some((slope, zero)) = switch.timed else { continue };
            let (after, time) = (machine.slots[slope].signum(), machine.slots[zero.slot]);
            if !time.is_finite() {
                machine.sides[k] = None;
                continue;
            }
            machine.set_side(k, if time < start { after } else { -after });
            items.extend((time >= start).then_some((time, Item::Switch(k, after))));
        }
        for (k, event) in task.experiment.events.iter().enumerate() {
            let Some(Some(action)) = part.actions.get(event.action) else { continue };
            part.cells.iter().zip(&event.cells).for_each(|(&slot, &cell)| machine.slots[slot] = cell);
            machine.run(&action.lag, Depth::Values, Sides::Live);
            let time = event.time + machine.value(&action.lag);
            if time.is_nan() {
                return Err(task.broken("the lag of an event is not a number", event.time));
            }
            items.push((time, Item::Event(k)));
        }
        items.sort_by(|a, b| a.0.total_cmp(&b.0));
        items.reverse();
        Ok(Self { cursors, items })
    }

    /// The time of the next stop.
    pub fn next(&self) -> f64 {
        self.cursors
            .iter()
            .map(|cursor| cursor.next)
            .fold(self.items.last().map_or(f64::INFINITY, |item| item.0), f64::min)
    }

    /// The next item that is due at `time`, and whether that is its own time: an event may have been due before the start.
    pub fn take(&mut self, time: f64) -> Option<(Item, bool)> {
        self.items.pop_if(|item| item.0 <= time).map(|(due, item)| (item, due == time))
    }
}
