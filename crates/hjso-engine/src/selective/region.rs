//! Levenberg–Marquardt as a trust region, for a loss that is costly and supplies its own [`Linearisation`].
//!
//! The other solvers damp each value by its own column of the Jacobian. One that hardly matters then runs off to where it
//! matters not at all, which ruins sloppy models. Here the problem states a size for each value.

use super::phase::SelectivePhase;
use crate::jacobian::Columns;
use crate::linearisation::{Expansion, Linearisation};
use crate::space::Axis;
use crate::{Stop, vector};

/// The share of the way to a bound that one step may go. On the bound itself, a rate of zero can switch off a model.
const TOWARDS_BOUND: f64 = 0.9;
/// Within this share of its size, a value may land on the bound.
const NEAR_BOUND: f64 = 0.02;
/// Steps that may be rejected in a row. By then the radius has shrunk by 10¹⁵.
const MOST_REJECTED: usize = 30;
/// Corrections of one step for bends. Each costs the loss alone, which is little beside its derivatives.
const MOST_BENDS: usize = 2;
/// The shares of its predicted gain below which a step is poor, and above which it is good.
const POOR: f64 = 0.25;
const GOOD: f64 = 0.75;
/// A gain stands out if it is this many times its error.
const VISIBLE: f64 = 10.0;
/// After this many steps in a row that gain next to nothing, and no less each time, the rest of a valley is left alone.
const MOST_CREEPING: usize = 4;

pub(super) fn minimise(phase: &mut SelectivePhase<'_, '_, '_>, columns: &Columns) -> Result<(), Stop> {
    let evaluator = &mut *phase.evaluator;
    let axes = (0..phase.values.len()).map(|index| columns.position(index).map(|_| evaluator.space.axis(index)));
    let axes: Vec<Option<Axis>> = axes.collect();
    let Some(model) = evaluator.objective.linearisation() else { return Ok(()) };
    let mut region = Region { model, axes, radius: None, is_on_course: true, evaluations: &mut evaluator.evaluations };
    let (mut creeping, mut last_gain) = (0, f64::INFINITY);
    while phase.steps < phase.most_steps && creeping < MOST_CREEPING {
        evaluator.jacobians += 1;
        let Some(expansion) = region.model.linearise(phase.values) else { break };
        let before = *region.radius.get_or_insert(expansion.radius);
        let Some(trial) = region.advance(phase.values, &expansion, &|| phase.watch.check())? else { break };
        let is_slow = trial.gain < expansion.creeping && trial.gain > POOR * last_gain;
        let is_gathering_pace = region.radius.is_some_and(|radius| radius > 3.0 * before);
        creeping = if is_slow && !is_gathering_pace { creeping + 1 } else { 0 };
        (*phase.values, last_gain) = (trial.values, trial.gain);
        phase.steps += 1;
        phase.watch.step(phase.steps, &evaluator.space.interest_values(phase.values), trial.loss)?;
    }
    Ok(())
}

struct Region<'r> {
    model: &'r mut dyn Linearisation,
    /// `None` for a value that is held.
    axes: Vec<Option<Axis>>,
    radius: Option<f64>,
    /// Whether the last step gained as predicted, so that the next will probably be taken.
    is_on_course: bool,
    evaluations: &'r mut u64,
}

/// A step that keeps to the bounds and the radius.
struct Plan {
    step: Vec<f64>,
    damping: f64,
    /// The changes that a bound dictates.
    pinned: Vec<Option<f64>>,
}

struct Trial {
    values: Vec<f64>,
    step: Vec<f64>,
    gain: f64,
    loss: f64,
}

impl Region<'_> {
    /// Adapts the radius until a step lowers the cost. `None` if no step can gain anything that matters.
    fn advance(
        &mut self,
        values: &[f64],
        expansion: &Expansion,
        check: &dyn Fn() -> Result<(), Stop>,
    ) -> Result<Option<Trial>, Stop> {
        let ranges: Vec<[f64; 2]> = (self.axes.iter().zip(values).zip(&expansion.sizes))
            .map(|((axis, &value), &size)| axis.map_or([0.0; 2], |axis| range(&axis, value, size)))
            .collect();
        for _ in 0..MOST_REJECTED {
            check()?;
            let radius = self.radius.unwrap_or(expansion.radius);
            let plan = self.plan(expansion, &ranges, radius);
            let (predicted, reach) = (self.model.predicted(&plan.step), length(&plan.step, &expansion.sizes));
            let is_free = plan.damping == 0.0 && plan.pinned.iter().flatten().all(|&change| change == 0.0);
            if !reach.is_finite() || reach == 0.0 || (is_free && predicted <= expansion.negligible) {
                break;
            }
            // A gain that the cost's own error hides proves nothing, and would only shrink the radius further.
            if self.is_on_course && plan.damping > 0.0 && (0.0..VISIBLE * expansion.noise).contains(&predicted) {
                self.radius = Some(10.0 * radius);
                continue;
            }
            if predicted <= 0.0 {
                self.is_on_course = false;
                self.radius = Some(POOR * reach);
                continue;
            }
            let mut trial = self.attempt(values, plan.step.clone(), self.is_on_course);
            // The problem may have taken back a part of the step.
            let predicted = Some(self.model.predicted(&trial.step)).filter(|&gain| gain > 0.0).unwrap_or(predicted);
            self.is_on_course = trial.gain > GOOD * predicted;
            let is_straight = self.is_on_course;
            for _ in 0..MOST_BENDS {
                if trial.gain > GOOD * predicted || !trial.gain.is_finite() || predicted <= expansion.noise {
                    break;
                }
                let bent = within(self.model.bent(plan.damping, &plan.pinned, &trial.step), &ranges);
                let correction: Vec<f64> = bent.iter().zip(&plan.step).map(|(bent, step)| bent - step).collect();
                // A correction as long as the step shows that the bend is no parabola.
                if !(0.0..GOOD * reach).contains(&length(&correction, &expansion.sizes)) {
                    break;
                }
                match self.attempt(values, bent, false) {
                    bent if bent.gain > trial.gain => trial = bent,
                    _ => break,
                }
            }
            self.radius = Some(next_radius(radius, reach, trial.gain / predicted, is_straight));
            if trial.gain > 0.0 {
                return Ok(Some(trial));
            } else if predicted <= expansion.noise {
                break;
            }
        }
        Ok(None)
    }

    /// Cutting back one value of a coupled step would spoil the others. So those that leave their range are pinned to its
    /// end, and the rest are solved for again.
    fn plan(&mut self, expansion: &Expansion, ranges: &[[f64; 2]], radius: f64) -> Plan {
        let is_blocked = |(&[low, high], &slope): (&[f64; 2], &f64)| {
            ((low == 0.0 && slope >= 0.0) || (high == 0.0 && slope <= 0.0)).then_some(0.0)
        };
        let mut pinned: Vec<Option<f64>> = ranges.iter().zip(&expansion.gradient).map(is_blocked).collect();
        loop {
            let (free, damping) = self.damped(expansion, &pinned, radius);
            let step = within(free.clone(), ranges);
            let mut is_within = true;
            for ((pin, free), &kept) in pinned.iter_mut().zip(free).zip(&step) {
                if pin.is_none() && kept != free {
                    (*pin, is_within) = (Some(kept), false);
                }
            }
            if is_within {
                return Plan { step, damping, pinned };
            }
        }
    }

    /// The step of about the length `radius`, or the undamped one if that is shorter, with its damping.
    fn damped(&mut self, expansion: &Expansion, pinned: &[Option<f64>], radius: f64) -> (Vec<f64>, f64) {
        /// How far the length may miss the radius, and the most solves that are spent on that.
        const SLACK: f64 = 1.15;
        const MOST_SOLVES: usize = 24;
        let mut step = self.model.step(0.0, pinned);
        if length(&step, &expansion.sizes) <= SLACK * radius {
            return (step, 0.0);
        }
        let slopes = expansion.gradient.iter().zip(&expansion.sizes).zip(pinned).filter(|(_, pin)| pin.is_none());
        let mut damping = slopes.map(|((slope, size), _)| (slope * size).powi(2)).sum::<f64>().sqrt() / radius;
        let (mut too_little, mut too_much) = (0.0, f64::INFINITY);
        for solves in 1.. {
            step = self.model.step(damping, pinned);
            let share = length(&step, &expansion.sizes) / radius;
            if (1.0 / SLACK..=SLACK).contains(&share) || solves == MOST_SOLVES {
                break;
            }
            *(if share < 1.0 { &mut too_much } else { &mut too_little }) = damping;
            damping = match (too_little > 0.0, too_much.is_finite()) {
                (true, true) => too_little.sqrt() * too_much.sqrt(),
                (false, _) => damping * share.min(0.1_f64.powi(solves as i32)).max(1e-10),
                (_, false) => damping * share.max(10.0),
            };
        }
        (step, damping)
    }

    fn attempt(&mut self, from: &[f64], mut step: Vec<f64>, is_likely: bool) -> Trial {
        let moved = |((axis, &value), &change): ((&Option<Axis>, &f64), &f64)| match axis {
            Some(axis) if change != 0.0 => axis.moved(value, 1.0, change / axis.slope(value, 1.0)),
            _ => value,
        };
        let mut values: Vec<f64> = self.axes.iter().zip(from).zip(&step).map(moved).collect();
        *self.evaluations += 1;
        let (gain, loss) = self.model.gain(&mut values, &mut step, is_likely);
        Trial { values, step, gain, loss }
    }
}

/// The least and the greatest linearised change of `value` in one step.
fn range(axis: &Axis, value: f64, size: f64) -> [f64; 2] {
    [(axis.min, -1.0), (axis.max, 1.0)].map(|(bound, side): (f64, f64)| {
        let room = axis.room(value, side);
        let is_near = axis.log || (bound - value).abs() <= NEAR_BOUND * size;
        side * if is_near { room } else { TOWARDS_BOUND * room }
    })
}

fn within(mut step: Vec<f64>, ranges: &[[f64; 2]]) -> Vec<f64> {
    step.iter_mut().zip(ranges).for_each(|(change, &[low, high])| *change = change.clamp(low, high));
    step
}

fn length(step: &[f64], sizes: &[f64]) -> f64 {
    let scaled = step.iter().zip(sizes).filter(|(change, _)| **change != 0.0).map(|(change, size)| change / size);
    vector::norm(&scaled.collect::<Vec<_>>())
}

/// The radius after a step of length `reach` that gained this `ratio` of what was predicted. Doubling would take dozens of
/// steps to mend a start of the wrong magnitude, so it grows faster where the linear model is all but exact.
fn next_radius(radius: f64, reach: f64, ratio: f64, is_straight: bool) -> f64 {
    match (ratio - 1.0).abs() {
        miss if miss < 1e-4 && is_straight => radius.max(30.0 * reach),
        miss if miss < 0.02 && is_straight => radius.max(4.0 * reach),
        _ if ratio > GOOD => radius.max(2.0 * reach),
        _ if ratio > POOR => radius.min(2.0 * reach),
        _ if ratio > 0.0 => 0.5 * reach.min(radius),
        _ => 0.3 * reach.min(radius),
    }
}
