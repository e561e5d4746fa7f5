//! One pass from the start to the last point: from stop to stop, and between stops from step to step.

use super::jumps::Position;
use super::machine::Machine;
use super::outputs::{Outputs, Sink};
use super::start::{origin, start};
use super::task::Task;
use super::watch::Crossing;
use crate::methods::meter::Halt;
use crate::methods::stepping::{Accuracy, Cause, Equations, Failure, Piece, Stepper};

/// An implicit step counts as so many explicit ones.
const IMPLICIT_STEP: usize = 8;
/// The work after which the meter is asked whether to stop: about 0.1 ms.
const BETWEEN_CHECKS: f64 = 1e5;
/// So many switches in a row without progress are chatter, which would never end.
const MOST_IMMEDIATE: usize = 200;
/// The numbers that the past of the delayed states may hold: 256 MB.
const MOST_HISTORY: usize = 1 << 25;
/// A step is longer than the shortest delay only if it gains this factor, since it must then be repeated a few times.
const WORTH_OVERLAPPING: f64 = 4.0;
const MOST_REPEATS: usize = 8;

type Floors<'a> = dyn Fn(&[f64], &[f64]) -> Vec<f64> + 'a;

/// What a pass has learnt about the states.
#[derive(Default)]
pub struct Trace {
    pub floors: Vec<f64>,
    pub peaks: Vec<f64>,
    /// Beyond one for each stop.
    pub steps: usize,
    /// The clock at each stop, if they are to be listed.
    pub stops: Option<Vec<f64>>,
}

/// Answers the queries. `floors` gives each state's floor from the initial values, and from what the first
/// rates would add to them by the end.
pub fn pass(
    task: &Task<'_>,
    sinks: &mut [Sink<'_>],
    floors: &Floors<'_>,
    most_steps: usize,
    trace: &mut Trace,
) -> Result<(), Halt> {
    let (part, machine) = (task.part, Machine::new(task));
    // Without states there is no way to go, and any order of the points would do.
    let origin = if part.states() == 0 { f64::NEG_INFINITY } else { origin(task, &machine) };
    if origin.is_nan() {
        return Err(Halt::Broken("the time at which the conditions hold is not a number".to_owned()));
    }
    let outputs = Outputs::new(part, sinks, origin, task.inputs.len(), machine.lanes);
    if outputs.next > outputs.last {
        return Ok(());
    }
    let mut position = start(task, machine, if part.states() == 0 { outputs.next } else { origin })?;
    let initial = &position.block[..part.states()];
    position.machine.rates(position.time, initial, &mut position.rates);
    position.rates.iter_mut().for_each(|rate| *rate *= outputs.last - position.time);
    trace.floors = floors(initial, &position.rates);
    let accuracy = Accuracy { relative: task.request.tolerance, depth: task.depth, floors: trace.floors.clone() };
    let mut stepper = Stepper::new(&part.layout, position.machine.lanes, accuracy, outputs.last);
    for (lane, &input) in part.prelude.lanes.iter().enumerate().take(position.machine.lanes) {
        stepper.set_parameter_size(lane, if task.inputs[input] == 0.0 { 1.0 } else { task.inputs[input].abs() });
    }
    let mut course = Course { position, stepper, outputs, most_steps, trace, work: 0.0, immediate: 0 };
    let outcome = course.run();
    let Course { mut position, mut stepper, work, trace, .. } = course;
    trace.peaks = stepper.peaks().iter().zip(stepper.block()).map(|(peak, last)| peak.max(last.abs())).collect();
    task.meter.book(work + position.machine.take_work() + stepper.take_work());
    outcome
}

struct Course<'a, 'b> {
    position: Position<'a>,
    stepper: Stepper<'a>,
    outputs: Outputs<'a, 'b>,
    most_steps: usize,
    trace: &'a mut Trace,
    /// What has not been booked yet.
    work: f64,
    /// The switches in a row that came without progress.
    immediate: usize,
}

impl Course<'_, '_> {
    fn run(&mut self) -> Result<(), Halt> {
        let mut here = Piece::default();
        loop {
            let time = self.position.time;
            self.trace.stops.iter_mut().for_each(|stops| stops.push(time));
            self.position.pass_rows();
            if self.outputs.next <= time {
                here.hold(time, &self.position.block);
                self.answer(Some(&here), time.next_up())?;
            }
            if time >= self.outputs.last {
                return Ok(());
            }
            self.position.pass_stops();
            let echo = self.position.next_echo().map_or(f64::INFINITY, |echo| echo.0);
            let stop = self.position.agenda.next().min(echo).min(self.outputs.last);
            if self.position.block.is_empty() {
                self.answer(Some(&here), stop)?;
                self.position.time = stop;
            } else {
                self.advance(stop)?;
            }
        }
    }

    /// Answers the points before `limit` from `piece`, or else from the last step.
    fn answer(&mut self, piece: Option<&Piece>, limit: f64) -> Result<(), Halt> {
        while self.outputs.next < limit {
            let piece = piece.unwrap_or_else(|| self.stepper.piece());
            self.position.machine.lost = None;
            let count = self.outputs.answer(&mut self.position.machine, piece, limit);
            if self.position.machine.lost.is_some() {
                return Err(self.breakdown(Failure { state: 0, time: self.outputs.next, cause: Cause::Undefined }));
            }
            self.spend((count * (6 + self.position.machine.lanes)) as f64)?;
        }
        Ok(())
    }

    fn spend(&mut self, work: f64) -> Result<(), Halt> {
        self.work += work + self.position.machine.take_work() + self.stepper.take_work();
        if self.work > BETWEEN_CHECKS {
            self.position.task.meter.spend(std::mem::take(&mut self.work))?;
        }
        Ok(())
    }

    /// Steps to `stop`, or to a switch before it.
    fn advance(&mut self, stop: f64) -> Result<(), Halt> {
        let restart = self.position.time;
        self.stepper.restart(restart, &self.position.block);
        loop {
            let from = self.stepper.time();
            self.step(stop)?;
            let (position, reached) = (&mut self.position, self.stepper.time());
            let is_watched = !position.task.part.watched.0.is_empty() && reached > from;
            let found =
                is_watched.then(|| position.watch.search(&mut position.machine, self.stepper.piece(), from, reached));
            let found = found.flatten();
            self.remember(found.map(|found| found.after))?;
            self.answer(None, found.map_or(reached, |found| found.after))?;
            self.spend(40.0)?;
            if let Some(crossing) = found {
                return self.cross(crossing, crossing.after - restart <= 1e-9 * (reached - from));
            } else if reached >= stop {
                self.position.time = stop;
                self.position.block.copy_from_slice(self.stepper.block());
                return Ok(());
            }
            self.count(reached)?;
        }
    }

    fn count(&mut self, time: f64) -> Result<(), Halt> {
        self.trace.steps += if self.stepper.was_stiff() { IMPLICIT_STEP } else { 1 };
        if self.trace.steps <= self.most_steps {
            return Ok(());
        }
        let name = &self.position.task.part.names[self.stepper.limiting()];
        Err(self
            .position
            .task
            .broken(&format!("`{name}` changes too fast to be followed to the end; the steps ran out"), time))
    }

    fn cross(&mut self, crossing: Crossing, is_immediate: bool) -> Result<(), Halt> {
        let Crossing { after: time, index, .. } = crossing;
        self.immediate = if is_immediate { self.immediate + 1 } else { 0 };
        if self.immediate > MOST_IMMEDIATE {
            let name = &self.position.task.part.names[self.stepper.limiting()];
            return Err(self
                .position
                .task
                .broken(&format!("a switch that drives `{name}` goes back and forth without end"), time));
        }
        self.position.watch.note(&mut self.position.machine, index, is_immediate);
        self.position.cross(self.stepper.piece(), crossing);
        if !is_immediate {
            self.stepper.shorten(self.position.watch.reach);
        }
        self.trace.steps += IMPLICIT_STEP;
        self.count(time)
    }

    /// The shortest and the longest lag. One that varies may be anything.
    fn lags(&self) -> (f64, f64) {
        let lags = self
            .position
            .task
            .part
            .delays
            .iter()
            .map(|delay| delay.lag.map(|lag| self.position.machine.slots[lag.slot]));
        lags.fold((f64::INFINITY, 0.0), |(least, most), lag| {
            (least.min(lag.unwrap_or(0.0)), most.max(lag.unwrap_or(f64::INFINITY)))
        })
    }

    /// Takes one step towards `stop`.
    fn step(&mut self, stop: f64) -> Result<(), Halt> {
        self.position.machine.peaks.iter_mut().zip(self.stepper.peaks()).for_each(|(own, peak)| *own = *peak);
        if !self.position.machine.history.is_needed() {
            return self.stepper.step(&mut self.position.machine, stop).map_err(|failure| self.breakdown(failure));
        }
        let (from, lag) = (self.stepper.time(), self.lags().0);
        let is_apart = WORTH_OVERLAPPING * lag >= self.stepper.proposal() && from + lag > from;
        let mut until = if is_apart { stop.min(from + lag) } else { stop };
        let (start, mut guess) = (self.stepper.block().to_vec(), None::<Piece>);
        // A delay that reaches into the step reads the last attempt at it, until two attempts agree.
        for repeat in 1.. {
            let history = &mut self.position.machine.history;
            history.has_overrun = false;
            guess.iter().for_each(|guess| history.push(guess, until));
            let outcome = self.stepper.step(&mut self.position.machine, until);
            guess.iter().for_each(|_| self.position.machine.history.pop());
            outcome.map_err(|failure| self.breakdown(failure))?;
            let is_settled = guess
                .as_ref()
                .map_or(!self.position.machine.history.has_overrun, |guess| self.stepper.agrees_with(guess));
            if is_settled || self.stepper.time() <= from {
                break;
            }
            until = if repeat % MOST_REPEATS == 0 {
                from + 0.5 * (self.stepper.time() - from)
            } else {
                self.stepper.time()
            };
            guess = Some(self.stepper.piece().clone());
            self.stepper.restart(from, &start);
            self.stepper.aim(until - from);
            self.spend(100.0)?;
            self.count(from)?;
        }
        Ok(())
    }

    /// Adds the last step to the past, up to where it is cut.
    fn remember(&mut self, cut: Option<f64>) -> Result<(), Halt> {
        if !self.position.machine.history.is_needed() {
            return Ok(());
        }
        let (longest, end) = (self.lags().1, cut.unwrap_or(self.stepper.time()));
        let (history, piece) = (&mut self.position.machine.history, self.stepper.piece());
        history.push(piece, end);
        history.forget_before(piece.start() - longest);
        if history.size > MOST_HISTORY {
            let name = &self.position.task.part.names[self.position.task.part.delays[0].state];
            return Err(self
                .position
                .task
                .broken(&format!("the past of `{name}` fills the 256 MB that a delay may take"), end));
        }
        Ok(())
    }

    fn breakdown(&self, Failure { state, time, cause }: Failure) -> Halt {
        let (task, machine) = (&self.position.task, &self.position.machine);
        let what = match (machine.lost, cause) {
            (Some(block), Cause::Undefined | Cause::Abrupt) => {
                format!("the equation for `{}` has no root that can be followed", task.part.implicits[block].name)
            }
            (_, Cause::Unbounded) => format!("`{}` grows without bound", task.part.names[state]),
            (_, Cause::Undefined) => format!("the equation for `{}` has no finite value", task.part.names[state]),
            (_, Cause::Abrupt) => format!("`{}` changes faster than any step can follow", task.part.names[state]),
        };
        task.broken(&what, time)
    }
}
