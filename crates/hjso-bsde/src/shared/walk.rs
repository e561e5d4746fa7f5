//! One tile of paths under the shared network, from the start to the horizon.

use std::array::from_fn;
use std::sync::Arc;

use super::features::{Inputs, State};
use super::guide::Guide;
use super::kernel::Kernel;
use super::ledger::Ledger;
use super::moments::combine;
use super::network::Weights;
use super::offer::Offer;
use super::pilot::Pilot;
use super::probe::Probe;
use super::recording::Recording;
use super::trace::Trace;
use super::value::Value;
use crate::driver::Driver;
use crate::equation::Equation;
use crate::formula::{Evaluator, Point};
use crate::lanes::{Lanes, Rows, vectorised};
use crate::motion::Motion;
use crate::paths::inner;
use crate::random::Stream;
use crate::tally::Outcome;

/// Under which law X is drawn. The two are the same unless the driver uses z.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Measure {
    /// As the equation states it. The loss is measured on these paths.
    Stated,
    /// [Tilted](Motion::tilt_by) by the driver. u0 is estimated on these.
    Tilted,
}

/// All that the tiles on one grid share.
pub(super) struct Course<'a> {
    pub grid: Equation,
    pub pilot: &'a Pilot,
    pub guide: Guide,
    pub value: Option<Arc<Value>>,
}

/// What a walk leaves beside its outcome.
pub(super) enum Task<'a> {
    Estimate,
    /// The worker's `rows`.
    Train,
    /// The inputs and cotangents, and each path's sum of the cotangents times z.
    Record(&'a mut Recording, &'a mut Lanes),
    Trace(&'a mut Trace),
    Probe(&'a mut Probe),
}

/// The memory to run one tile.
pub(super) struct Worker {
    pub motion: Motion,
    pub driver: Driver,
    pub offer: Option<Offer>,
    inputs: Inputs,
    kernel: Kernel,
    guide: Evaluator,
    pub z: Vec<Lanes>,
    cotangents: Vec<Lanes>,
    summaries: Vec<Lanes>,
    functions: Vec<Lanes>,
    /// The first substep's dW, without the tilt.
    pub first_noise: Vec<Lanes>,
    /// ∂mismatch/∂weight at time 0, over the unit.
    pub rows: Vec<Lanes>,
}

impl Worker {
    pub fn new(equation: &Equation) -> Self {
        let (d, motion) = (equation.dimension(), Motion::new(equation));
        Self {
            guide: motion.paths.terminal.clone(),
            motion,
            driver: Driver::new(equation),
            offer: equation.exercise.as_ref().map(|tape| Offer::new(tape, d)),
            inputs: Inputs::new(d),
            kernel: Kernel::new(d),
            z: Lanes::zeros(d),
            cotangents: Lanes::zeros(d),
            summaries: Vec::new(),
            functions: Vec::new(),
            first_noise: Lanes::zeros(d),
            rows: Vec::new(),
        }
    }

    /// Roughly how many [`Lanes`] it holds.
    pub fn size(equation: &Equation) -> usize {
        85 * equation.dimension() + equation.tapes().map(|tape| 3 * (tape.rows + tape.slope_rows)).sum::<usize>()
    }

    /// Draws `substep`, and computes its z.
    pub fn hedge(&mut self, course: &Course, weights: &Weights, substep: usize, keep: bool) {
        let paths = &mut self.motion.paths;
        paths.draw(substep);
        self.offer.iter_mut().for_each(|offer| offer.evaluate(course.grid.time(substep), &paths.x));
        course.guide.evaluate(&mut self.guide, substep, &paths.x);
        let left = 1.0 - substep as f32 / course.grid.substeps as f32;
        let state = State { paths, guide: &mut self.guide, offer: self.offer.as_ref() };
        course.pilot.features.compute(left, state, &mut self.inputs);
        self.kernel.forward(weights, &self.inputs, course.pilot.unit as f32, keep, &mut self.z);
    }

    pub fn walk(
        &mut self,
        course: &Course,
        weights: &Weights,
        stream: Stream,
        measure: Measure,
        mut task: Task,
    ) -> Outcome {
        let (grid, trains) = (&course.grid, matches!(task, Task::Train));
        let (mut ledger, mut gains) = (Ledger::new(), Lanes::ZERO);
        self.motion.restart(stream);
        if trains {
            self.rows.clear();
            self.rows.resize(weights.len(), Lanes::ZERO);
        }
        for substep in 0..grid.substeps {
            self.hedge(course, weights, substep, trains);
            if substep == 0 {
                let (noise, shift) = (&self.motion.paths.increments, Rows::new(&self.motion.shift));
                let shifted = |(i, &noise)| combine(1.0, noise, grid.dt() as f32, shift.at(i));
                self.first_noise.clear();
                self.first_noise.extend(noise.iter().enumerate().map(shifted));
            }
            let begins = substep % grid.split == 0;
            if begins {
                self.begin_step(course, substep, gains, measure, &mut ledger, &mut task);
            }
            let gain = inner(&self.z, &self.motion.paths.increments);
            vectorised!(|simd| {
                gains = (gain.on(simd) + gains).lanes;
                ledger.hedge(gain);
            });
            match &mut task {
                Task::Train => {
                    self.find_cotangents(&ledger, if begins { grid.step() as f32 } else { 0.0 });
                    self.kernel.backward(weights, &self.inputs, &self.cotangents, &mut self.rows);
                }
                Task::Record(recording, sum) => {
                    self.find_cotangents(&ledger, if begins { grid.step() as f32 } else { 0.0 });
                    recording.push(&self.inputs, &self.cotangents);
                    **sum = combine(1.0, **sum, 1.0, inner(&self.z, &self.cotangents));
                }
                Task::Trace(trace) => trace.add_gain(gain),
                Task::Estimate | Task::Probe(_) => {}
            }
            self.motion.advance();
        }
        let mut terminal = self.motion.paths.terminal();
        if let Some(offer) = &mut self.offer {
            offer.evaluate(grid.horizon as f32, &self.motion.paths.x);
            let offer = offer.value();
            terminal =
                Lanes(from_fn(|lane| if offer.0[lane] > terminal.0[lane] { offer.0[lane] } else { terminal.0[lane] }));
        }
        if let Task::Trace(trace) = task {
            trace.terminal = terminal;
        }
        ledger.close(terminal, self.motion.weights())
    }

    /// What happens once in a step of the scheme: the choice to exercise, and the driver. The hedge has made `gains`.
    fn begin_step(
        &mut self,
        course: &Course,
        substep: usize,
        gains: Lanes,
        measure: Measure,
        ledger: &mut Ledger,
        task: &mut Task,
    ) {
        let (grid, t) = (&course.grid, course.grid.time(substep));
        let is_traced = matches!(task, Task::Trace(_));
        if is_traced || course.value.is_some() {
            course.pilot.features.summarise(&self.inputs, self.offer.as_ref(), gains, &mut self.summaries);
        }
        let u = match &course.value {
            Some(value) => value.at(substep, grid.substeps, &self.summaries, &mut self.functions),
            // These are the paths that the value is first learned on.
            None if is_traced => self.motion.paths.terminal(),
            None => Lanes::ZERO,
        };
        let mut offer = Lanes::splat(f32::NEG_INFINITY);
        // At time 0 the choice is made once for all paths, at the end.
        if let Some(exercise) = self.offer.as_ref().filter(|_| substep > 0) {
            offer = exercise.worth_weighing(course.pilot.floor, t, &self.motion.paths.x, &mut self.driver);
            ledger.weigh(offer, u);
        }
        let [value, slope] = self.driver.drive(&Point { t, x: &self.motion.paths.x, u, z: &self.z });
        let mut carried = Lanes::ZERO;
        if let Some(slopes) = self.driver.slopes().filter(|_| measure == Measure::Tilted) {
            self.motion.tilt_by(slopes);
            carried = inner(&self.z, &self.motion.tilt);
        }
        vectorised!(|simd| ledger.accrue((value.on(simd) - slope.on(simd) * u - carried).lanes, slope, grid.step()));
        match task {
            Task::Trace(trace) => {
                trace.begin_step(offer, u, &self.summaries, &self.driver);
                trace.add_gain(combine(grid.step() as f32, carried, 0.0, Lanes::ZERO));
            }
            Task::Probe(probe) => {
                let point = Point { t, x: &self.motion.paths.x, u, z: &self.z };
                probe.step(&mut self.driver, &point, &self.motion.tilt, ledger.discount, grid.step());
            }
            _ => {}
        }
    }

    /// The mismatch's derivatives by this substep's z, which the driver sees for the time `driven`.
    fn find_cotangents(&mut self, ledger: &Ledger, driven: f32) {
        let (slopes, tilt) = (Rows::new(self.driver.slopes().unwrap_or(&[Lanes::ZERO])), Rows::new(&self.motion.tilt));
        vectorised!(|simd| {
            // Cut off, so that no subnormal number slows the backward pass.
            let discount = Lanes(ledger.discount.map(|discount| if discount < 1e-9 { 0.0 } else { discount as f32 }));
            for (i, (out, &noise)) in self.cotangents.iter_mut().zip(&self.motion.paths.increments).enumerate() {
                *out = (((tilt.at(i).on(simd) - slopes.at(i)) * driven + noise) * discount).lanes;
            }
        });
    }
}
