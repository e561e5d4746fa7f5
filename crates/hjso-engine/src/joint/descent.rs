//! Steepest descent and L-BFGS, with bounds held by projection.

use super::line_search::{Line, Point, search};
use super::method::JointMethod;
use super::phase::{JointPhase, check_finite};
use super::state::{JointState, Memory, Pair};
use crate::evaluator::Evaluator;
use crate::vector::{add_scaled, dot, largest, norm};
use crate::{Batch, Error, Stop};

/// L-BFGS under way. Steepest descent is L-BFGS that remembers nothing.
#[derive(Clone)]
pub(super) struct Descent {
    pub capacity: usize,
    pub memory: Memory,
}

impl JointMethod for Descent {
    fn run(&mut self, phase: &mut JointPhase<'_, '_, '_>) -> Result<(), Stop> {
        run(phase, &mut self.memory, self.capacity)
    }

    fn fork<'s>(&self) -> Box<dyn JointMethod + 's>
    where
        Self: 's,
    {
        Box::new(self.clone())
    }

    fn forget(&mut self) {
        self.memory = Memory::default();
    }

    fn rescale(&mut self) {
        self.forget();
    }

    fn store(&self) -> JointState {
        JointState { descent: self.memory.clone(), ..JointState::default() }
    }

    fn restore(&mut self, state: JointState) -> Result<(), Error> {
        self.memory = state.descent;
        Ok(())
    }
}

impl Memory {
    /// Multiplies `direction` by the inverse Hessian that the pairs imply: the two-loop recursion.
    fn precondition(&self, direction: &mut [f64], shares: &mut Vec<f64>) {
        let Some(last) = self.pairs.back() else { return };
        shares.clear();
        for pair in self.pairs.iter().rev() {
            let share = dot(&pair.step, direction) / pair.curvature;
            add_scaled(direction, -share, &pair.change);
            shares.push(share);
        }
        let scale = last.curvature / dot(&last.change, &last.change);
        direction.iter_mut().for_each(|d| *d *= scale);
        for (pair, share) in self.pairs.iter().zip(shares.iter().rev()) {
            add_scaled(direction, share - dot(&pair.change, direction) / pair.curvature, &pair.step);
        }
    }
}

#[derive(Clone)]
struct Place {
    values: Vec<f64>,
    gradient: Vec<f64>,
}

/// The line from `origin` along `direction`, bent where it meets a bound.
struct Ray<'r, 'a> {
    evaluator: &'r mut Evaluator<'a>,
    units: &'r [f64],
    batch: Batch,
    origin: &'r [f64],
    direction: &'r [f64],
    trial: &'r mut Place,
    best: &'r mut Place,
}

impl Line for Ray<'_, '_> {
    fn at(&mut self, step: f64) -> Result<Point, Stop> {
        let Place { values, gradient } = self.trial;
        values.copy_from_slice(self.origin);
        add_scaled(values, step, self.direction);
        for (poi, &unit) in self.evaluator.space.interest.iter().zip(self.units) {
            values[poi.index] = poi.axis.moved(self.origin[poi.index], unit, step * self.direction[poi.index]);
        }
        self.evaluator.project(values);
        let loss = JointPhase::gradient(self.evaluator, self.units, values, self.batch, gradient)?;
        let mut slope = dot(gradient, self.direction);
        for poi in &self.evaluator.space.interest {
            let along = self.direction[poi.index];
            if poi.axis.blocks(values[poi.index], along)
                || (poi.axis.log && (step * along).abs() > crate::space::LOG_STEP)
            {
                slope -= gradient[poi.index] * along;
            }
        }
        Ok(Point { step, loss, slope })
    }

    fn keep(&mut self) {
        std::mem::swap(self.trial, self.best);
    }
}

fn run(phase: &mut JointPhase<'_, '_, '_>, memory: &mut Memory, capacity: usize) -> Result<(), Stop> {
    // A line search compares losses, so a stochastic loss keeps one batch for the whole phase.
    let batch = phase.next_batch();
    let len = phase.values.len();
    let mut gradient = vec![0.0; len];
    let mut loss = JointPhase::gradient(phase.evaluator, phase.units, phase.values, batch, &mut gradient)?;
    check_finite(loss, largest(&gradient))?;
    let mut trial = Place { values: vec![0.0; len], gradient: vec![0.0; len] };
    let (mut best, mut direction) = (trial.clone(), vec![0.0; len]);
    let (mut shares, mut interest, mut spare) = (Vec::new(), Vec::new(), Pair::default());
    loop {
        let pois = &phase.evaluator.space.interest;
        direction.iter_mut().zip(&gradient).for_each(|(d, g)| *d = -g);
        let hold = |direction: &mut [f64]| {
            for poi in pois {
                let blocks = |along: f64| poi.axis.blocks(phase.values[poi.index], along);
                if blocks(-gradient[poi.index]) || blocks(direction[poi.index]) {
                    direction[poi.index] = 0.0;
                }
            }
        };
        hold(&mut direction);
        memory.precondition(&mut direction, &mut shares);
        hold(&mut direction);

        let slope = dot(&gradient, &direction);
        let first = match (memory.pairs.is_empty(), memory.gain > 0.0) {
            (false, _) => 1.0,
            (true, true) => (2.02 * memory.gain / -slope).min(1.0 / norm(&direction)),
            (true, false) => (2.0 * loss.abs().max(f64::MIN_POSITIVE) / -slope).min(1.0 / norm(&direction)),
        };
        // A step is too short to look for once its gain is lost in rounding, or it would end the phase anyway.
        let rounding = phase.evaluator.space.epsilon() * loss.abs() / -slope;
        let resolution = rounding.max(phase.step_tolerance / largest(&direction));
        let mut ray = Ray {
            evaluator: phase.evaluator,
            units: phase.units,
            batch,
            origin: phase.values,
            direction: &direction,
            trial: &mut trial,
            best: &mut best,
        };
        let descends = slope < 0.0 && first.is_finite();
        let found =
            if descends { search(&mut ray, Point { step: 0.0, loss, slope }, first, resolution)? } else { None };
        let Some(found) = found else {
            // Old curvature can mislead. Where the plain gradient fails too, rounding is all that is left.
            let had_memory = !memory.pairs.is_empty();
            *memory = Memory::default();
            if had_memory { continue } else { return Ok(()) }
        };

        spare.step.clear();
        spare.step.extend(best.values.iter().zip(phase.values.iter()).map(|(new, old)| new - old));
        interest.clear();
        for (poi, &unit) in phase.evaluator.space.interest.iter().zip(phase.units) {
            spare.step[poi.index] = poi.axis.distance(phase.values[poi.index], best.values[poi.index], unit);
            interest.push(best.values[poi.index]);
        }
        let size = largest(&spare.step);
        if capacity > 0 {
            spare.change.clear();
            spare.change.extend(best.gradient.iter().zip(&gradient).map(|(new, old)| new - old));
            // A POI held on a bound takes no part in the curvature of the others.
            let held = phase.evaluator.space.interest.iter().filter(|poi| direction[poi.index] == 0.0);
            held.for_each(|poi| spare.change[poi.index] = 0.0);
            spare.curvature = dot(&spare.step, &spare.change);
            if spare.curvature > 1e-12 * norm(&spare.step) * norm(&spare.change) {
                let oldest = if memory.pairs.len() >= capacity { memory.pairs.pop_front() } else { None };
                memory.pairs.push_back(std::mem::replace(&mut spare, oldest.unwrap_or_default()));
            }
        }
        (memory.gain, loss) = (loss - found.loss, found.loss);
        std::mem::swap(phase.values, &mut best.values);
        std::mem::swap(&mut gradient, &mut best.gradient);
        if phase.stepped(&interest, loss, size)? {
            return Ok(());
        }
    }
}
