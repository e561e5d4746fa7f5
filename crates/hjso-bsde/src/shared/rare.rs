//! Finds the [shifts](crate::shifts) that lead to a payoff which few paths reach, by the cross-entropy method.
//!
//! A search moves its shift to the mean motion of the paths that pay. While none does, it goes where the guide's blurred
//! payoff is steep. A payoff may lie on several sides, so searches start in other directions until they find nothing further.

use rayon::prelude::*;

use super::guide::Guide;
use super::pilot::{Pilot, steer};
use crate::dense::dot;
use crate::driver::Driver;
use crate::equation::Equation;
use crate::formula::Variable;
use crate::lanes::{LANES, Lanes};
use crate::motion::Motion;
use crate::random::{Purpose, Stream};
use crate::shifts::Shift;

/// A payoff is rare if its mean rests on a smaller share of the paths than this.
const RARE: f64 = 0.05;
/// Each iteration moves some 1.7 deviations, and beyond ten the blurred payoff is flat.
const ITERATIONS: usize = 10;
/// With more sides than this, some are likely to be missing, and what they add would be lost without a sign.
const MOST_SHIFTS: usize = 8;
/// The searches in a row that must find nothing further.
const PATIENCE: usize = 4;
/// A side that adds less than this share is left to chance.
const NEGLIGIBLE: f64 = 1e-5;
/// The paths that must pay before the payoff itself leads the search.
const ENOUGH_HITS: usize = 30;

/// The share of the `weights` that their mean rests on.
fn evenness(weights: &[f64]) -> f64 {
    let sum: f64 = weights.iter().map(|weight| weight.abs()).sum();
    if sum > 0.0 { sum * sum / (dot(weights, weights) * weights.len() as f64) } else { 0.0 }
}

struct Search<'a> {
    equation: &'a Equation,
    guide: &'a Guide,
    stream: Stream,
    tiles: usize,
}

/// Paths under some shifts.
struct Sample {
    /// Each tile's sum of dW.
    motions: Vec<Vec<Lanes>>,
    /// The magnitude of each path's weighted payoff, and of the blurred payoff's gradient.
    paid: Vec<f64>,
    blurred: Vec<f64>,
}

/// The shifts for an equation whose `pilot` met a rare payoff, unless they would gain little.
///
/// Weights serve only where u0 is a mean of the terminal value: for a linear driver without income, and no exercise.
pub(crate) fn towards_payoff(equation: &Equation, pilot: &Pilot, seed: u64) -> Option<Vec<Shift>> {
    let (guide, before) = (&pilot.guide, evenness(&pilot.values));
    let is_mean = !equation.is_biased() && !pilot.has_income && equation.terminal.uses(Variable::X);
    if !(is_mean && pilot.is_random && before < RARE) {
        return None;
    }
    let (d, stream) = (equation.dimension(), Stream::new(seed, Purpose::Search));
    let tiles = (400_000 / (d * equation.substeps)).clamp(16, 128);
    let search = |attempt: usize| Search { equation, guide, stream: stream.child(attempt as u64), tiles };
    let (mut found, mut idle) = (vec![search(0).climb(vec![0.0; d])?], 0);
    // Where all components are alike, a shift is the same for all, and has only its opposite to try.
    let patience = if equation.is_symmetric() { 1 } else { PATIENCE };
    for attempt in 1.. {
        let last = &found[found.len() - 1];
        let random = |i| stream.child(attempt as u64).uniform(i) - 0.5;
        let start: Vec<f64> =
            if idle == 0 { last.slopes.iter().map(|s| -s).collect() } else { (0..d).map(random).collect() };
        let length = (found[0].energy() / Shift::new(start.clone(), &equation.correlation).energy()).sqrt();
        let is_apart = |a: &Shift, b: &Shift| {
            (a.energy() + b.energy() - 2.0 * dot(&a.slopes, &b.drift)) * equation.horizon > 1.0 + d as f64 / 50.0
        };
        match search(attempt).climb(start.iter().map(|slope| slope * length).collect()) {
            Some(shift) if shift.share > NEGLIGIBLE * found[0].share && found.iter().all(|b| is_apart(&shift, b)) => {
                found.push(shift);
                idle = 0;
            }
            _ => idle += 1,
        }
        if idle == patience || found.len() > MOST_SHIFTS {
            break;
        }
    }
    // Shares in proportion to what each adds, but none so small that its paths would stand out.
    let most = found.iter().map(|shift| shift.share).fold(0.0, f64::max);
    found.iter_mut().for_each(|shift| shift.share = (shift.share / most).max(0.02));
    let total: f64 = found.iter().map(|shift| shift.share).sum();
    found.iter_mut().for_each(|shift| shift.share /= total);
    let after = evenness(&search(0).sample(found.clone(), ITERATIONS).paid);
    (found.len() <= MOST_SHIFTS && after > 3.0 * before && after > RARE / 10.0).then_some(found)
}

impl Search<'_> {
    /// The shift that these `slopes` lead to. Its share is the payoff's mean as seen from there.
    fn climb(&self, mut slopes: Vec<f64>) -> Option<Shift> {
        let (equation, correlation) = (self.equation, &*self.equation.correlation);
        let (d, mut reached) = (equation.dimension() as f64, None);
        for iteration in 0..ITERATIONS {
            let shift = Shift::new(slopes.clone(), correlation);
            let Sample { motions, paid, blurred } = self.sample(vec![shift.clone()], iteration);
            let pays = paid.iter().filter(|&&paid| paid > 0.0).count() >= ENOUGH_HITS;
            let weights = if pays { &paid } else { &blurred };
            let (total, paths) = (weights.iter().sum::<f64>(), evenness(weights) * weights.len() as f64);
            if !(total > 0.0 && total.is_finite()) {
                return reached;
            }
            let mean = |i: usize| {
                let motions = motions.iter().flat_map(|tile| tile[i].0).map(f64::from);
                motions.zip(weights).map(|(motion, weight)| motion * weight).sum::<f64>() / (total * equation.horizon)
            };
            let mut change: Vec<f64> = shift.drift.iter().enumerate().map(|(i, drift)| mean(i) - drift).collect();
            let mut noise = (d - 2.0).max(0.0) / paths;
            if equation.is_symmetric() {
                (change, noise) = (vec![change.iter().sum::<f64>() / d; change.len()], 0.0);
            }
            let step = correlation.solve(1e-6, change.clone());
            // In many dimensions, much of a step is the noise of its mean (James and Stein).
            let length = dot(&step, &change) * equation.horizon;
            let factor = (1.0 - noise / length).max(0.0);
            slopes.iter_mut().zip(step).for_each(|(slope, step)| *slope += factor * step);
            if pays {
                reached = Some(Shift { share: total / paid.len() as f64, ..Shift::new(slopes.clone(), correlation) });
                if factor * factor * length < 0.05 {
                    break;
                }
            }
        }
        reached
    }

    fn sample(&self, shifts: Vec<Shift>, iteration: usize) -> Sample {
        let equation = Equation { shifts: shifts.into(), ..self.equation.clone() };
        let zeros = Lanes::zeros(equation.dimension());
        let fly = |tile: usize| {
            let (mut motion, mut driver) = (Motion::new(&equation), Driver::new(&equation));
            motion.restart(self.stream.child(iteration as u64).child(tile as u64));
            for substep in 0..equation.substeps {
                motion.paths.draw(substep);
                steer(&equation, substep, &mut motion, &mut driver, &zeros);
            }
            let (terminal, weights) = (motion.paths.terminal(), motion.weights());
            self.guide.evaluate(&mut motion.paths.terminal, 0, &motion.paths.x);
            let size = |value: f64| if value.is_finite() { value.abs() } else { 0.0 };
            let paid: [f64; LANES] = std::array::from_fn(|lane| size(weights[lane] * f64::from(terminal.0[lane])));
            let guide = &mut motion.paths.terminal;
            guide.backward(&[(guide.tape.nodes.len() - 1, 1.0)], Variable::X as u8);
            let slopes = guide.tape.find(Variable::X).map_or(&[][..], |state| guide.adjoint(state));
            let blurred: [f64; LANES] =
                std::array::from_fn(|lane| slopes.iter().map(|row| size(row.0[lane].into())).sum());
            (motion.total, paid, blurred)
        };
        let tiles: Vec<_> = (0..self.tiles).into_par_iter().map(fly).collect();
        let (paid, blurred) = (tiles.iter().flat_map(|t| t.1).collect(), tiles.iter().flat_map(|t| t.2).collect());
        Sample { motions: tiles.into_iter().map(|tile| tile.0).collect(), paid, blurred }
    }
}
