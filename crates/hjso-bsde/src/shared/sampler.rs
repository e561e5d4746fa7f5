//! Runs fresh paths under the shared network, to train it and to estimate u0.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::network::Weights;
use super::pilot::Pilot;
use super::regression;
use super::trace::Trace;
use super::value::Value;
use super::walk::{Course, Measure, Task, Worker};
use crate::driver::Driver;
use crate::equation::Equation;
use crate::formula::Variable;
use crate::lanes::Lanes;
use crate::random::Stream;
use crate::tally::{Outcome, Tally};

/// The most [`Lanes`] in the traces that a value is learned from, which is 45 MB.
const MOST_TRACED: usize = 700_000;

pub(crate) struct Sampler<'a> {
    pub(super) course: Course<'a>,
    /// Idle workers. There are never more than threads at work.
    workers: Mutex<Vec<Worker>>,
}

/// The state at time 0.
pub(crate) struct Start {
    /// The network's z.
    pub z: Vec<f64>,
    pub diffusion: Vec<f64>,
    /// The exercise value, and its z.
    pub offer: Option<(f64, Vec<f64>)>,
}

impl<'a> Sampler<'a> {
    /// For paths on `grid`, which may be finer or coarser than the pilot's.
    pub fn new(grid: Equation, pilot: &'a Pilot) -> Self {
        let guide = pilot.guide.on(grid.substeps);
        Self { course: Course { grid, pilot, guide, value: None }, workers: Mutex::default() }
    }

    pub fn with_value(mut self, value: Option<Arc<Value>>) -> Self {
        self.course.value = value;
        self
    }

    /// The same, with the same value, on another `grid`.
    pub fn on(&self, grid: Equation) -> Self {
        Self::new(grid, self.course.pilot).with_value(self.course.value.clone())
    }

    pub fn grid(&self) -> &Equation {
        &self.course.grid
    }

    pub fn pilot(&self) -> &Pilot {
        self.course.pilot
    }

    /// Whether the loss is measured on other paths than u0. Weighted paths serve both.
    pub fn tilts(&self) -> bool {
        self.grid().driver.uses(Variable::Z) && self.grid().shifts.is_empty()
    }

    /// How each path of `tiles` tiles ends.
    pub fn outcomes(&self, values: &[f64], stream: Stream, tiles: usize, measure: Measure) -> Vec<Outcome> {
        let measure = self.drawn_for(measure);
        self.each(values, stream, tiles, |worker, course, weights, stream| {
            worker.walk(course, weights, stream, measure, Task::Estimate)
        })
    }

    /// The same, and adds the paths to `tally`.
    pub fn sample(
        &self,
        values: &[f64],
        stream: Stream,
        tiles: usize,
        measure: Measure,
        tally: &mut Tally,
    ) -> Vec<Outcome> {
        let (weights, empty, measure) = (self.weights(values), tally.emptied(), self.drawn_for(measure));
        let groups = self.in_groups(tiles, |worker, group| {
            let mut tally = empty.clone();
            let walk = |tile| {
                let outcome = worker.walk(&self.course, &weights, stream.child(tile as u64), measure, Task::Estimate);
                self.count(worker, &outcome, values[0], measure, &mut tally);
                outcome
            };
            (group.map(walk).collect::<Vec<_>>(), tally)
        });
        groups.iter().for_each(|(_, group)| tally.merge(group));
        groups.into_iter().flat_map(|(outcomes, _)| outcomes).collect()
    }

    /// Learns the value at each of the grid's steps, from at most `tiles` tiles.
    pub fn learn_value(&self, values: &[f64], stream: Stream, tiles: usize) -> Value {
        let (grid, features) = (self.grid(), &self.course.pilot.features);
        let rows = grid.steps() * (Trace::OWN + features.summaries() + Driver::new(grid).saved());
        let traces =
            self.each(values, stream, tiles.min(MOST_TRACED / rows).max(1), |worker, course, weights, stream| {
                let mut trace = Trace::with_capacity(rows);
                worker.walk(course, weights, stream, Measure::Tilted, Task::Trace(&mut trace));
                trace
            });
        regression::fit(grid, &traces)
    }

    pub fn at_start(&self, values: &[f64]) -> Start {
        let mut worker = Worker::new(self.grid());
        worker.motion.restart(Stream(0));
        worker.hedge(&self.course, &self.weights(values), 0, false);
        let (first, rows) = (|lanes: Lanes| f64::from(lanes.0[0]), worker.motion.paths.diffusion.result());
        let diffusion: Vec<f64> = (0..worker.z.len()).map(|i| first(rows.at(i))).collect();
        let offer = worker.offer.map(|offer| {
            (
                first(offer.value()),
                offer.gradient().iter().zip(&diffusion).map(|(&slope, s)| first(slope) * s).collect(),
            )
        });
        Start { z: worker.z.into_iter().map(first).collect(), diffusion, offer }
    }

    /// What `work` makes of each of `tiles` tiles.
    pub(super) fn each<T: Send>(
        &self,
        values: &[f64],
        stream: Stream,
        tiles: usize,
        work: impl Fn(&mut Worker, &Course, &Weights, Stream) -> T + Sync,
    ) -> Vec<T> {
        let weights = self.weights(values);
        let groups = self.in_groups(tiles, |worker, group| {
            group.map(|tile| work(worker, &self.course, &weights, stream.child(tile as u64))).collect::<Vec<_>>()
        });
        groups.into_iter().flatten().collect()
    }

    pub(super) fn weights(&self, values: &[f64]) -> Weights {
        Weights::new(&values[1..], self.grid().dimension())
    }

    pub(super) fn drawn_for(&self, measure: Measure) -> Measure {
        if self.tilts() { measure } else { Measure::Tilted }
    }

    /// Runs `work` on ranges of tiles that do not depend on the number of threads, so that sums keep their order.
    pub(super) fn in_groups<T: Send>(
        &self,
        tiles: usize,
        work: impl Fn(&mut Worker, Range<usize>) -> T + Sync,
    ) -> Vec<T> {
        // As many as 500 MB of workers allow, should each group get a thread.
        let groups = tiles.min((8_000_000 / Worker::size(self.grid())).clamp(2, 32));
        let run = |group: usize| {
            let idle = self.workers.lock().expect("no thread panics with the lock").pop();
            let mut worker = idle.unwrap_or_else(|| Worker::new(self.grid()));
            let result = work(&mut worker, group * tiles / groups..(group + 1) * tiles / groups);
            self.workers.lock().expect("no thread panics with the lock").push(worker);
            result
        };
        (0..groups).into_par_iter().map(run).collect()
    }

    pub(super) fn count(&self, worker: &Worker, outcome: &Outcome, u0: f64, measure: Measure, tally: &mut Tally) {
        if measure == Measure::Tilted {
            tally.add_estimates(outcome, &worker.first_noise);
        }
        if measure == Measure::Stated || !self.tilts() {
            tally.add_losses(outcome, u0);
        }
    }
}
