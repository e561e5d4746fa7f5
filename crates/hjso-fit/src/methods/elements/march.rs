//! Takes an evolution equation from its start to the last time that is asked for, stopping wherever something jumps.

use super::assembly::Assembly;
use super::geometry::Gauge;
use super::model::{Model, NEW, Projection};
use super::newton::{self, relative};
use super::radau::{STAGES, weights};
use super::slots::Slot;
use super::space::Space;
use super::stages::Stages;
use super::system::System;
use crate::methods::basis::SPACE;
use crate::methods::meter::{Halt, Meter};
use crate::model::Interpolation;

/// By dimension, the ratio of one length of step to the next. Each length costs a factorisation.
const LADDER: [f64; 3] = [std::f64::consts::SQRT_2, 2.0, 4.0];
/// A step of this share of the time is taken whatever its error: a field that rises from zero has no size to measure by.
const LEAST_STEP: f64 = 1e-11;
/// So many of those in a row mean that the solution runs away.
const MOST_FORCED: usize = 50;
/// Beside those that stops demand.
const MOST_STEPS: usize = 30_000;
/// The fewest steps, where the formulas read the time and may hide a pulse in it.
const FEWEST_TIMED_STEPS: f64 = 32.0;
/// The ends of steps are far more accurate than the polynomial between them, so a step in which nothing is read may have
/// this power of the tolerance.
const UNREAD_POWER: f64 = 0.75;

/// One solve of one experiment.
pub(super) struct Job<'a> {
    pub model: &'a Model,
    pub space: &'a Space,
    pub experiment: usize,
    /// See [`Model::values`].
    pub values: &'a [f64],
    /// The number of lanes: none, or all of the model's.
    pub lanes: usize,
    pub tolerance: f64,
    /// By field, a size below which it does not matter.
    pub floors: &'a [f64],
    pub meter: &'a Meter,
}

/// The solution from `start` to `end`.
pub(super) struct Stretch<'a> {
    pub start: f64,
    pub end: f64,
    /// The block at the start.
    pub fields: &'a [f64],
    /// Its changes at the stages, if it changes.
    pub changes: &'a [Vec<f64>],
}

impl<'a> Stretch<'a> {
    /// The blocks, each with its weight, that add up to a derivative by time.
    pub fn parts(&self, time: f64, order: u8) -> Vec<(f64, &'a [f64])> {
        let length = self.end - self.start;
        let weights =
            weights((time - self.start) / length, order.into()).map(|weight| weight / length.powi(order.into()));
        let changes = weights.into_iter().zip(self.changes.iter().map(Vec::as_slice));
        changes.chain((order == 0).then_some((1.0, self.fields))).collect()
    }
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Happening {
    Kink,
    Jump,
    Event(usize),
}

/// The range of each field so far.
pub(super) struct Ranges(Vec<(f64, f64)>);

impl Ranges {
    pub fn empty(space: &Space) -> Self {
        Self(vec![(f64::INFINITY, f64::NEG_INFINITY); space.fields])
    }

    /// What each field's errors are measured by. A constant one has its value, and one that vanishes has the others.
    pub fn sizes(&self, floors: &[f64]) -> Vec<f64> {
        let size =
            |(&(low, high), floor): (&(f64, f64), &f64)| (high - low).max(1e-4 * high.abs().max(low.abs())).max(*floor);
        let sizes: Vec<f64> = self.0.iter().zip(floors).map(size).collect();
        let least = 1e-12 * sizes.iter().fold(0.0, |most: f64, &size| most.max(size));
        sizes.iter().map(|size| size.max(least)).collect()
    }

    /// Widened to hold the `value` of each unknown that lies mostly inside the domain.
    pub fn with(&self, space: &Space, value: impl Fn(usize) -> f64) -> Self {
        let mut ranges = self.0.clone();
        for function in (0..space.shares.len()).filter(|&function| space.shares[function] > 0.1) {
            for (field, range) in ranges.iter_mut().enumerate() {
                let value = value(function * space.fields + field);
                *range = (range.0.min(value), range.1.max(value));
            }
        }
        Self(ranges)
    }
}

impl Job<'_> {
    pub fn assembly<'s>(&'s self, system: &'s System) -> Assembly<'s> {
        Assembly::new(self.space, system, &self.model.slots, self.values)
    }

    /// What happens when, ascending.
    pub fn happenings(&self, end: f64) -> Vec<(f64, bool, Option<usize>)> {
        let (model, gauge) = (self.model, Gauge::new(self.values));
        let (experiment, [start, last]) = (&model.statement.experiments[self.experiment], model.span(self.experiment));
        let mut all = Vec::new();
        for signal in &experiment.signals {
            let is_held = signal.interpolation == Interpolation::Hold;
            let value = |k: usize| signal.values[k.min(signal.values.len() - 1)];
            let changes = |&k: &usize| value(k) != value(k.saturating_sub(1)) || (!is_held && value(k) != value(k + 1));
            let kind = if is_held { Happening::Jump } else { Happening::Kink };
            all.extend((0..signal.times.len()).filter(changes).map(|k| (signal.times[k], kind)));
        }
        let prepare = |time| model.set_time(self.experiment, time, |input, value| gauge.set(input, value));
        all.extend(
            model
                .geometry
                .switch_times(&gauge, [start, last], &prepare)
                .into_iter()
                .map(|time| (time, Happening::Jump)),
        );
        for (index, event) in experiment.events.iter().enumerate() {
            self.set_cells(&event.cells, |input, value| gauge.set(input, value));
            all.push((event.time + gauge.at(&model.actions[event.action].0, [0.0; SPACE]), Happening::Event(index)));
        }
        all.retain(|&(time, _)| start <= time && time < end);
        all.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        let spell = |(time, what)| {
            (time, what != Happening::Kink, if let Happening::Event(index) = what { Some(index) } else { None })
        };
        all.into_iter().map(spell).collect()
    }

    fn set_cells(&self, cells: &[f64], mut set: impl FnMut(usize, f64)) {
        for (input, slot) in self.model.slots.iter().enumerate() {
            if let Slot::Column(k) = *slot {
                set(input, cells.get(k).copied().unwrap_or(f64::NAN));
            }
        }
    }

    /// Replaces the fields and their rates by what these systems make of them.
    fn project(&self, systems: [Option<&System>; 2], values: &[f64], stages: &mut Stages<'_>) -> Result<bool, Halt> {
        let mut new = [stages.fields.clone(), stages.rates.clone()];
        for (system, block) in systems.into_iter().zip(&mut new) {
            let Some(system) = system else { continue };
            let mut assembly = Assembly::new(self.space, system, &self.model.slots, values);
            if !newton::solve(&mut assembly, NEW.into(), [&stages.fields, &stages.rates, &[]], block, self.meter)? {
                return Ok(false);
            }
        }
        [stages.fields, stages.rates] = new;
        stages.forget();
        Ok(true)
    }

    fn broken(&self, what: &str, time: f64) -> Halt {
        let name = self.model.frame.time.map_or("t", |time| &self.model.statement.variables[time].name);
        let fields: Vec<_> =
            (0..self.space.fields).map(|field| format!("`{}`", self.model.field_name(field))).collect();
        Halt::Broken(format!(
            "{} {what} near {name} = {}",
            fields.join(" or "),
            (self.model.frame.direction * time) as f32 + 0.0
        ))
    }

    /// Shows `visit` each step in turn. `times` are those at which it reads, ascending and not empty.
    pub fn march(&self, times: &[f64], visit: &mut dyn FnMut(&Stretch<'_>)) -> Result<(), Halt> {
        let (model, space, [start, last]) = (self.model, self.space, self.model.span(self.experiment));
        let (span, end) = (last - start, times[times.len() - 1].max(start + 1e-6 * (last - start)));
        let resolution = (1e-13 * span).max(8.0 * f64::EPSILON * start.abs().max(last.abs()));
        let mut stages = Stages::new(self.assembly(&model.equations), &model.roles.time_orders, self.lanes);
        fn both(projection: &Projection) -> [Option<&System>; 2] {
            [Some(&projection.0), projection.1.as_ref()]
        }
        let mut values = self.values.to_vec();
        model.set_time(self.experiment, start + resolution, |input, value| values[input] = value);
        if !self.project(model.start.as_ref().map_or([None; 2], both), &values, &mut stages)? {
            return Err(self.broken("has no finite start that meets its conditions", start));
        }
        let happenings = self.happenings(end);
        let mut pace = Pace {
            time: start,
            step: span,
            has_jumped: true,
            ranges: Ranges::empty(space),
            steps_left: MOST_STEPS + 100 * happenings.len(),
            resolution,
        };
        for (time, jumps, event) in happenings.into_iter().chain([(end, false, None)]) {
            if time - pace.time > 4.0 * resolution {
                self.cross(&mut stages, &mut pace, time, times, visit)?;
            }
            model.set_time(self.experiment, time + resolution, |input, value| values[input] = value);
            let mut systems = [model.settle.as_ref().filter(|system| jumps && system.is_timed()), None];
            if let Some(event) = event.map(|index| &model.statement.experiments[self.experiment].events[index]) {
                self.set_cells(&event.cells, |input, value| values[input] = value);
                systems = both(&model.actions[event.action].1);
            }
            if jumps && !self.project(systems, &values, &mut stages)? {
                return Err(self.broken("cannot meet its conditions after the jump", time));
            }
            pace.has_jumped |= jumps;
        }
        Ok(())
    }

    /// Steps to `stop`, with nothing happening on the way.
    fn cross(
        &self,
        stages: &mut Stages<'_>,
        pace: &mut Pace,
        stop: f64,
        times: &[f64],
        visit: &mut dyn FnMut(&Stretch<'_>),
    ) -> Result<(), Halt> {
        let (model, space, [first, last]) = (self.model, self.space, self.model.span(self.experiment));
        // A formula that jumps at either end is read on this side of it.
        let (span, inside) = (last - first, (pace.time + pace.resolution, stop - pace.resolution));
        let clock = |time: f64, values: &mut [f64]| {
            model.set_time(self.experiment, time.clamp(inside.0, inside.1), |input, value| values[input] = value);
        };
        let longest = span / if model.equations.is_timed() { FEWEST_TIMED_STEPS } else { 4.0 };
        let (rung, least) = (LADDER[model.dimension() - 1].ln(), (LEAST_STEP * span).max(16.0 * pace.resolution));
        let (mut previous, mut forced) = (None, 0);
        while pace.time < stop {
            let next_read = times
                .get(times.partition_point(|&time| time <= pace.time + 4.0 * pace.resolution))
                .map_or(stop, |&time| time);
            // After a jump, a layer grows from nothing. What a short first step misses of it has died away by the next reading.
            let leap =
                self.tolerance.sqrt() * (next_read - pace.time) * if model.equations.is_linear { 1.0 } else { 0.1 };
            let is_leap = pace.has_jumped && stages.rates.is_empty();
            let wanted = if pace.has_jumped { pace.step.min(leap) } else { pace.step }.min(longest).max(least);
            let (rounded, left) =
                (longest * (((wanted / longest).ln() / rung + 1e-9).floor() * rung).exp(), stop - pace.time);
            let step = if left <= wanted.max(1.01 * rounded) { left } else { rounded };
            if let Some((from, length)) = previous {
                stages.extrapolate(from, step / length);
            }
            let tolerance =
                if next_read <= pace.time + 1.5 * step { self.tolerance } else { self.tolerance.powf(UNREAD_POWER) };
            let before = pace.ranges.with(space, |k| stages.fields[k]);
            let allowed = |stages: &Stages<'_>| {
                let ranges = before.with(space, |k| stages.fields[k] + stages.changes[STAGES - 1][k]);
                ranges.sizes(self.floors).iter().map(|size| tolerance * size).collect::<Vec<f64>>()
            };
            let is_solved = stages.solve(pace.time, step, &allowed, &clock);
            let error = if is_solved {
                relative(space, &stages.error(pace.time, step, &clock), &allowed(stages))
            } else {
                f64::INFINITY
            };
            self.meter.spend(std::mem::take(&mut stages.assembly.work))?;
            forced = if step <= least && error > 1.0 { forced + 1 } else { 0 };
            pace.steps_left -= 1;
            if pace.steps_left == 0 || forced > MOST_FORCED || (forced > 0 && error.is_infinite()) {
                let what = if pace.steps_left == 0 {
                    "changes too fast to follow"
                } else {
                    "grows without bound, or leaves the range of its formulas,"
                };
                return Err(self.broken(what, pace.time));
            }
            let gain = if error.is_finite() { (0.85 * error.powf(-0.2)).clamp(0.1, 5.0) } else { 0.25 };
            if error > 1.0 && forced == 0 && !(is_leap && error.is_finite()) {
                (pace.step, previous) = (step * gain, error.is_finite().then_some((0.0, step)));
                if previous.is_none() {
                    stages.forget();
                }
                continue;
            }
            stages.solve_lanes(pace.time, step, &clock);
            let end = if step == left { stop } else { pace.time + step };
            visit(&Stretch { start: pace.time, end, fields: &stages.fields, changes: &stages.changes });
            stages.advance(step);
            // A step that a stop has cut short says nothing against the length that was wanted.
            pace.step = if step == left && gain >= 1.0 {
                (step * gain).max(wanted)
            } else {
                step * gain.max(if error <= 1.0 || is_leap { 1.0 } else { 0.0 })
            };
            (pace.time, pace.has_jumped, pace.ranges, previous) =
                (end, false, before, (error <= 1.0).then_some((1.0, step)));
            if previous.is_none() || end == stop {
                stages.forget();
            }
        }
        Ok(())
    }
}

/// What one stretch between stops hands to the next.
struct Pace {
    time: f64,
    step: f64,
    has_jumped: bool,
    ranges: Ranges,
    steps_left: usize,
    /// Times that differ by less are the same.
    resolution: f64,
}
