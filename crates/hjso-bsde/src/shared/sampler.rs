//! Runs fresh paths under the shared network, to train it and to estimate u0.

use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;

use super::Pilot;
use super::features::Inputs;
use super::kernel::Kernel;
use super::network::{Weights, step_size};
use crate::Equation;
use crate::formula::{Evaluator, Variable};
use crate::lanes::{LANES, Lanes, vectorised};
use crate::paths::{Outcome, Paths, Recursion, inner};
use crate::random::Stream;
use crate::tally::Tally;

/// A mismatch counts in the gradient up to this many units, so that one runaway path cannot undo the training.
const LARGEST_MISMATCH: f64 = 10.0;

/// Under which law X is drawn. The two are the same unless the driver uses z.
#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    /// As the equation states it. The loss is measured on these paths.
    Stated,
    /// [Tilted](Paths::tilt) by the driver. u0 is estimated on these.
    Tilted,
}

pub struct Sampler<'a> {
    equation: &'a Equation,
    pilot: &'a Pilot,
    /// Idle workers. There are never more than threads at work.
    workers: Mutex<Vec<Worker>>,
}

/// The memory to run one tile.
struct Worker {
    paths: Paths,
    recursion: Recursion,
    inputs: Inputs,
    kernel: Kernel,
    z: Vec<Lanes>,
    cotangents: Vec<Lanes>,
    /// The first step's noise, before any tilt.
    first_noise: Vec<Lanes>,
    guide: Evaluator,
    /// ∂mismatch/∂weight, over the unit and the sensitivity.
    rows: Vec<Lanes>,
}

impl<'a> Sampler<'a> {
    pub fn new(equation: &'a Equation, pilot: &'a Pilot) -> Self {
        Self { equation, pilot, workers: Mutex::default() }
    }

    /// Whether the two measures differ.
    pub fn tilts(&self) -> bool {
        self.equation.driver.uses(Variable::Z)
    }

    /// How each path of `tiles` tiles ends.
    pub fn outcomes(&self, values: &[f64], stream: Stream, tiles: usize, measure: Measure) -> Vec<Outcome> {
        let weights = self.weights(values);
        let groups = self.in_groups(tiles, |worker, group| {
            let walk = |tile| self.walk(worker, &weights, values[0], stream.child(tile as u64), measure, false);
            group.map(walk).collect::<Vec<_>>()
        });
        groups.concat()
    }

    /// Adds `tiles` tiles of paths to `tally`.
    pub fn sample(&self, values: &[f64], stream: Stream, tiles: usize, measure: Measure, tally: &mut Tally) {
        let (weights, empty) = (self.weights(values), tally.emptied());
        let groups = self.in_groups(tiles, |worker, group| {
            let mut tally = empty.clone();
            for tile in group {
                let outcome = self.walk(worker, &weights, values[0], stream.child(tile as u64), measure, false);
                self.count(worker, &outcome, values[0], measure, &mut tally);
            }
            tally
        });
        groups.iter().for_each(|group| tally.merge(group));
    }

    /// Overwrites `out` with the gradient of the mean squared mismatch over the unit squared, and returns that mean
    /// itself. Each tile takes the next of `measures`. The network has not seen these paths yet, so `tally` gets them too.
    pub fn train(
        &self,
        values: &[f64],
        stream: Stream,
        measures: &[Measure],
        out: &mut [f64],
        tally: &mut Tally,
    ) -> f64 {
        let (weights, empty, unit) = (self.weights(values), tally.emptied(), self.pilot.unit);
        let share = 1.0 / (measures.len() * LANES) as f64;
        let groups = self.in_groups(measures.len(), |worker, group| {
            let (mut tally, mut gradient, mut loss) = (empty.clone(), vec![0.0; values.len()], 0.0);
            for tile in group {
                let outcome = self.walk(worker, &weights, values[0], stream.child(tile as u64), measures[tile], true);
                self.count(worker, &outcome, values[0], measures[tile], &mut tally);
                let mut factors = Lanes::ZERO;
                for lane in outcome.sound_lanes() {
                    let (mismatch, sensitivity) = (outcome.mismatch[lane], f64::from(outcome.sensitivity.0[lane]));
                    let factor =
                        2.0 * share * (mismatch / unit).clamp(-LARGEST_MISMATCH, LARGEST_MISMATCH) * sensitivity;
                    factors.0[lane] = factor as f32;
                    gradient[0] += factor / unit;
                    loss += share * mismatch * mismatch;
                }
                vectorised!(|simd| {
                    for (sum, row) in gradient[1..].iter_mut().zip(&worker.rows) {
                        *sum += f64::from((row.on(simd) * factors).within(1e6).total());
                    }
                });
            }
            (tally, gradient, loss)
        });
        out.fill(0.0);
        for (group, gradient, _) in &groups {
            tally.merge(group);
            out.iter_mut().zip(gradient).for_each(|(out, entry)| *out += entry);
        }
        out[1..].iter_mut().enumerate().for_each(|(k, out)| *out *= f64::from(step_size(k, self.equation.dimension())));
        groups.iter().map(|(_, _, loss)| loss).sum()
    }

    /// The network's z at time 0, and the diffusion there.
    pub fn at_start(&self, values: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut worker = Worker::new(self.equation);
        worker.paths.restart(Stream(0));
        self.hedge(&mut worker, &self.weights(values), 0, false);
        let diffusion = worker.paths.diffusion.result();
        worker.z.iter().enumerate().map(|(i, z)| (f64::from(z.0[0]), f64::from(diffusion.at(i).0[0]))).unzip()
    }

    fn weights(&self, values: &[f64]) -> Weights {
        Weights::new(&values[1..], self.equation.dimension())
    }

    /// Runs `work` on ranges of tiles that do not depend on the number of threads, so that sums keep their order.
    fn in_groups<T: Send>(&self, tiles: usize, work: impl Fn(&mut Worker, Range<usize>) -> T + Sync) -> Vec<T> {
        // As many as 500 MB of workers allow, should each group get a thread.
        let groups = tiles.min((8_000_000 / Worker::size(self.equation)).clamp(2, 32));
        let run = |group: usize| {
            let idle = self.workers.lock().expect("no thread panics with the lock").pop();
            let mut worker = idle.unwrap_or_else(|| Worker::new(self.equation));
            let result = work(&mut worker, group * tiles / groups..(group + 1) * tiles / groups);
            self.workers.lock().expect("no thread panics with the lock").push(worker);
            result
        };
        (0..groups).into_par_iter().map(run).collect()
    }

    fn count(&self, worker: &Worker, outcome: &Outcome, u0: f64, measure: Measure, tally: &mut Tally) {
        if measure == Measure::Tilted || !self.tilts() {
            tally.add_estimates(outcome, u0, &worker.first_noise);
        }
        if measure == Measure::Stated || !self.tilts() {
            tally.add_losses(outcome);
        }
    }

    /// Draws `step`, and computes its z.
    fn hedge(&self, worker: &mut Worker, weights: &Weights, step: usize, keep: bool) {
        worker.paths.draw(step);
        // The network also serves a finer grid than its own.
        let step = step * self.pilot.features.steps / self.equation.steps();
        self.pilot.features.compute(step, &worker.paths, &mut worker.guide, &mut worker.inputs);
        worker.kernel.forward(weights, &worker.inputs, self.pilot.unit as f32, keep, &mut worker.z);
    }

    fn walk(
        &self,
        worker: &mut Worker,
        weights: &Weights,
        u0: f64,
        stream: Stream,
        measure: Measure,
        train: bool,
    ) -> Outcome {
        worker.paths.restart(stream);
        worker.recursion.restart(u0);
        if train {
            worker.rows.clear();
            worker.rows.resize(weights.len(), Lanes::ZERO);
        }
        for step in 0..self.equation.steps() {
            self.hedge(worker, weights, step, train);
            let Worker { paths, recursion, z, cotangents, .. } = worker;
            if step == 0 {
                worker.first_noise.copy_from_slice(&paths.increments);
            }
            recursion.drive(self.equation.time(step), &paths.x, z);
            if let Some(slopes) = recursion.slopes().filter(|_| measure == Measure::Tilted) {
                paths.tilt(slopes);
            }
            recursion.advance(inner(z, &paths.increments));
            if train {
                // What moves the next u moves the last by the ratio of their sensitivities. The last one's comes later.
                recursion.by_z(&paths.increments, Lanes(recursion.sensitivity.0.map(f32::recip)), cotangents);
                worker.kernel.backward(weights, &worker.inputs, cotangents, &mut worker.rows);
            }
            paths.advance();
        }
        worker.recursion.outcome(worker.paths.terminal())
    }
}

impl Worker {
    fn new(equation: &Equation) -> Self {
        let (d, paths) = (equation.dimension(), Paths::new(equation));
        Self {
            guide: paths.terminal.clone(),
            paths,
            recursion: Recursion::new(equation),
            inputs: Inputs::new(d),
            kernel: Kernel::new(d),
            z: Lanes::zeros(d),
            cotangents: Lanes::zeros(d),
            first_noise: Lanes::zeros(d),
            rows: Vec::new(),
        }
    }

    /// Roughly how many [`Lanes`] it holds.
    fn size(equation: &Equation) -> usize {
        let tapes = [&equation.drift, &equation.diffusion, &equation.driver, &equation.terminal];
        80 * equation.dimension() + tapes.iter().map(|tape| 3 * (tape.rows + tape.slope_rows)).sum::<usize>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Term;
    use crate::shared::network::*;

    #[test]
    fn gradient_matches_finite_differences() {
        let (x, u, z) = (Term::x(), Term::u(), Term::z());
        // Eleven components that differ: one full group and a part, with codes.
        let starts: Vec<f64> = (0..11).map(|i| 1.0 + 0.05 * f64::from(i)).collect();
        let equation = Equation::builder(11, 0.5, 4).start_each(starts).diffusion(0.3 * &x).correlation(0.2);
        let driver = (&z * &z).sum() - 0.3 * &u * &u + 0.2 * z.sum();
        let equation = equation.driver(driver).terminal((x.largest() - x.mean()).max(0.4)).build().unwrap();
        let pilot = Pilot::new(&equation, 1).unwrap();
        let sampler = Sampler::new(&equation, &pilot);
        let mut values = initial_values(&equation, pilot.gain, pilot.guess, 1);
        values[1..].iter_mut().enumerate().for_each(|(k, value)| *value += 0.3 * (Stream(2).uniform(k) - 0.5));
        let (mut gradient, mut tally) = (vec![0.0; values.len()], Tally::new(0.0, 11));
        let mut loss = |values: &[f64], out: &mut [f64]| {
            sampler.train(values, Stream(3), &[Measure::Stated; 8], out, &mut tally) / pilot.unit.powi(2)
        };
        loss(&values, &mut gradient);
        let layers = [CONTEXT, BRIDGE, FIRST, FIRST_BIAS, SECOND, SECOND_BIAS, OUTPUT, OUTPUT_BIAS];
        let own = [OWN..OWN + WIDTH, values.len() - 1 - WIDTH..values.len() - 1];
        for place in
            layers.into_iter().chain(own).map(|place| place.start + 1..place.end + 1).chain(std::iter::once(0..1))
        {
            // Along the layer's own gradient, where the slope is its length.
            let length = gradient[place.clone()].iter().map(|g| g * g).sum::<f64>().sqrt();
            let [above, below] = [2e-3, -2e-3].map(|step| {
                let mut moved = values.clone();
                place.clone().for_each(|k| moved[k] += step * gradient[k] / length);
                loss(&moved, &mut vec![0.0; values.len()])
            });
            // The step crosses a few of ReLU's kinks, and the loss has the rounding of f32.
            assert!(
                ((above - below) / 4e-3 / length - 1.0).abs() < 0.02,
                "{place:?}: {} {length}",
                (above - below) / 4e-3
            );
        }
    }
}
