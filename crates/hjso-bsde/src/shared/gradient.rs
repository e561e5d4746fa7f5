//! The loss's gradient on a batch of fresh paths, from the kernels or from a trainer.

use std::ops::Range;
use std::sync::Arc;

use super::network::{initial_values, step_size};
use super::pilot::Pilot;
use super::recording::{Recording, Trainer};
use super::sampler::Sampler;
use super::walk::{Measure, Task, Worker};
use crate::equation::Equation;
use crate::error::BsdeError;
use crate::lanes::{LANES, Lanes, vectorised};
use crate::random::Stream;
use crate::tally::Tally;

/// A mismatch counts in the gradient up to this many units, so that one runaway path cannot undo the training.
const LARGEST_MISMATCH: f64 = 10.0;

impl Sampler<'_> {
    /// Overwrites `out` with the gradient of the mean squared mismatch over the unit squared, and returns that mean
    /// itself. Each tile takes the next of `measures`. The network has not seen these paths yet, so `tally` gets them too.
    pub fn train(
        &self,
        values: &[f64],
        stream: Stream,
        measures: &[Measure],
        out: &mut [f64],
        tally: &mut Tally,
        trainer: Option<&dyn Trainer>,
    ) -> f64 {
        let (weights, empty, unit) = (self.weights(values), tally.emptied(), self.course.pilot.unit);
        let (share, d) = (1.0 / (measures.len() * LANES) as f64, self.grid().dimension());
        let work = |worker: &mut Worker, group: Range<usize>| {
            let (mut tally, mut gradient, mut loss) = (empty.clone(), vec![0.0; values.len()], 0.0);
            let mut recording = Recording { dimension: d, ..Recording::default() };
            for tile in group {
                let (measure, start, mut hedged) =
                    (self.drawn_for(measures[tile]), recording.cotangents.len(), Lanes::ZERO);
                let task = if trainer.is_some() { Task::Record(&mut recording, &mut hedged) } else { Task::Train };
                let outcome = worker.walk(&self.course, &weights, stream.child(tile as u64), measure, task);
                self.count(worker, &outcome, values[0], measure, &mut tally);
                let (mismatch, mut factors) = (outcome.reflected.map(|reflected| values[0] - reflected), Lanes::ZERO);
                for lane in (0..LANES).filter(|&lane| mismatch[lane].is_finite()) {
                    let factor = 2.0 * share * (mismatch[lane] / unit).clamp(-LARGEST_MISMATCH, LARGEST_MISMATCH);
                    factors.0[lane] = factor as f32;
                    gradient[0] += factor / unit;
                    loss += share * mismatch[lane].powi(2);
                }
                if trainer.is_some() {
                    recording
                        .close(start, std::array::from_fn(|lane| (mismatch[lane] - f64::from(hedged.0[lane])) / unit));
                    continue;
                }
                vectorised!(|simd| {
                    for (sum, row) in gradient[1..].iter_mut().zip(&worker.rows) {
                        *sum += f64::from((row.on(simd) * factors).within(1e6).total());
                    }
                });
            }
            if let Some(trainer) = trainer {
                let by_weight = trainer.gradient(weights.all(), &recording, LARGEST_MISMATCH as f32);
                gradient[1..].iter_mut().zip(by_weight).for_each(|(out, entry)| *out = entry.into());
            }
            (tally, gradient, loss)
        };
        let groups = match trainer {
            // A device wants the whole batch at once.
            Some(_) => vec![work(&mut Worker::new(self.grid()), 0..measures.len())],
            None => self.in_groups(measures.len(), work),
        };
        out.fill(0.0);
        for (group, gradient, _) in &groups {
            tally.merge(group);
            out.iter_mut().zip(gradient).for_each(|(out, entry)| *out += entry);
        }
        out[1..].iter_mut().enumerate().for_each(|(k, out)| *out *= f64::from(step_size(k, d)));
        groups.iter().map(|(_, _, loss)| loss).sum()
    }
}

/// The gradient on one fixed batch at weights that use every layer, so that a `trainer` can be held against the kernels.
pub fn trial_gradient(equation: &Equation, trainer: Option<&dyn Trainer>) -> Result<Vec<f64>, BsdeError> {
    let pilot = Pilot::new(equation, 0)?;
    let (sampler, values) = (Sampler::new(equation.clone(), &pilot), stirred(equation, &pilot));
    let value = equation.needs_value().then(|| Arc::new(sampler.learn_value(&values, Stream(4), 8)));
    let (mut gradient, mut tally) = (vec![0.0; values.len()], Tally::new(0.0, equation.dimension()));
    let measures = [Measure::Tilted, Measure::Stated];
    sampler.with_value(value).train(&values, Stream(3), &measures, &mut gradient, &mut tally, trainer);
    Ok(gradient)
}

fn stirred(equation: &Equation, pilot: &Pilot) -> Vec<f64> {
    let mut values = initial_values(equation, pilot.gain, pilot.guess, 1);
    values[1..].iter_mut().enumerate().for_each(|(k, value)| *value += 0.3 * (Stream(2).uniform(k) - 0.5));
    values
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
        let driver = (&z * &z).sum() - 0.01 * &u + 0.2 * z.sum();
        let equation = equation.driver(driver).terminal((x.largest() - x.mean()).max(0.4));
        let equation = equation.build().unwrap().split_into(2);
        let pilot = Pilot::new(&equation, 1).unwrap();
        let sampler = Sampler::new(equation.clone(), &pilot);
        let values = stirred(&equation, &pilot);
        let (mut gradient, mut tally) = (vec![0.0; values.len()], Tally::new(0.0, 11));
        let mut loss = |values: &[f64], out: &mut [f64]| {
            sampler.train(values, Stream(3), &[Measure::Stated; 8], out, &mut tally, None) / pilot.unit.powi(2)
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
