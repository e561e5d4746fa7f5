//! Levenberg–Marquardt for wide blocks, over a dense or a sparse factorisation.

use super::phase::SelectivePhase;
use crate::evaluator::Evaluator;
use crate::jacobian::{Columns, Sink};
use crate::space::Axis;
use crate::weighting::Residuals;
use crate::{Quantity, Stop, vector};

/// The least-squares problem linearised at one point. It is filled as a [`Sink`], between `begin` and `end`.
pub(crate) trait Linearised: Sink {
    /// μ at the start of a run, and the least that rounding leaves any meaning.
    const DAMPING: [f64; 2];

    fn begin(&mut self, residuals: &[f64]);

    /// Takes in the Jacobian at `values`.
    fn fill(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        values: &[f64],
        columns: &Columns,
        slopes: &[f64],
    ) -> Result<(), Stop>
    where
        Self: Sized,
    {
        evaluator.jacobian(values, columns, slopes, self)
    }

    /// Returns Jᵀr and the diagonal of JᵀJ.
    fn end(&mut self) -> (Vec<f64>, Vec<f64>);

    /// Changes the diagonal of JᵀJ to the weights D by which μ damps each column that is no POI.
    fn weigh_rest(diagonal: &mut [&mut f64]);

    /// Factorises JᵀJ + diag(`damping`), where infinite damping holds a variable. `None` if that breaks down.
    fn factor<'s>(&'s mut self, damping: &'s [f64]) -> Option<Box<dyn Factor + 's>>;
}

/// The damped problem, factorised.
pub(crate) trait Factor {
    /// The step that minimises ‖r + J·step‖² + Σ damping·step².
    fn step(&mut self) -> Vec<f64>;

    /// The same with `reached` − J·`step` in place of r, where `reached` is the residual that `step` led to: the step
    /// that allows for the bend which this one met. `None` if J was too large to keep.
    fn bent(&mut self, step: &[f64], reached: &[f64]) -> Option<Vec<f64>>;
}

/// Corrections of one step for bends. Each costs a residual and a solve, which is little beside a factorisation.
const MOST_BENDS: usize = 4;
/// Steps that may be rejected in a row. By then μ has grown by 2⁹⁰.
const MOST_REJECTED: usize = 12;

pub(super) fn minimise<L: Linearised>(
    phase: &mut SelectivePhase<'_, '_, '_>,
    columns: &Columns,
    axes: &[Axis],
    linearised: &mut L,
    damping: &mut f64,
) -> Result<(), Stop> {
    let mut residuals = phase.evaluator.residuals(phase.values)?;
    let first_cost = residuals.cost();
    if !first_cost.is_finite() {
        return Err(Stop::non_finite(Quantity::Residual));
    }
    *damping = if *damping > 0.0 { damping.max(L::DAMPING[1]) } else { L::DAMPING[0] };
    let pois: Vec<usize> = phase.evaluator.space.free().filter_map(|(_, poi)| columns.position(poi.index)).collect();
    while phase.steps < phase.most_steps && residuals.cost() > 0.0 {
        linearised.begin(&residuals.entries);
        linearised.fill(phase.evaluator, phase.values, columns, &residuals.slopes)?;
        let (gradient, mut weights) = linearised.end();
        if !(vector::all_finite(&gradient) && vector::all_finite(&weights)) {
            return Ok(());
        }
        // Each POI keeps its own diagonal, which makes its unit irrelevant.
        let rest = weights.iter_mut().enumerate().filter(|(column, _)| pois.binary_search(column).is_err());
        L::weigh_rest(&mut rest.map(|(_, weight)| weight).collect::<Vec<_>>());
        for (column, weight) in weights.iter_mut().enumerate() {
            if *weight == 0.0 || axes[column].blocks(phase.values[columns.indices[column]], -gradient[column]) {
                *weight = f64::INFINITY;
            }
        }
        let mut iteration = Iteration { phase, columns, axes, pois: &pois, gradient, weights, cost: residuals.cost() };
        let Some((trial, last)) = iteration.find_step(linearised, damping)? else { return Ok(()) };
        let last = last || trial.gain < phase.least_gain * residuals.cost();
        (*phase.values, residuals) = (trial.values, trial.residuals);
        phase.steps += 1;
        let interest = phase.evaluator.space.interest_values(phase.values);
        phase.watch.step(phase.steps, &interest, phase.loss * residuals.cost() / first_cost)?;
        if last {
            break;
        }
    }
    Ok(())
}

struct Iteration<'p, 'r, 'a, 'c> {
    phase: &'p mut SelectivePhase<'r, 'a, 'c>,
    columns: &'p Columns,
    axes: &'p [Axis],
    /// The columns that are POIs.
    pois: &'p [usize],
    gradient: Vec<f64>,
    weights: Vec<f64>,
    cost: f64,
}

/// One step, taken.
struct Trial {
    values: Vec<f64>,
    residuals: Residuals,
    /// The gain that the linear model predicts, and the one found.
    predicted: f64,
    gain: f64,
    /// ‖J·step‖² over Σ D·step².
    curvature: f64,
    /// Whether it was shortened to keep a POI in range, and whether it is lost in rounding.
    shortened: bool,
    lost: bool,
}

impl Iteration<'_, '_, '_, '_> {
    /// Adapts `damping` until a step lowers the cost. Returns the step, and whether no further one can matter.
    fn find_step<L: Linearised>(
        &mut self,
        linearised: &mut L,
        damping: &mut f64,
    ) -> Result<Option<(Trial, bool)>, Stop> {
        let least = L::DAMPING[1];
        let negligible = self.phase.tolerance.max(16.0 * self.phase.evaluator.space.epsilon()) * self.cost;
        let (mut mu, mut growth, mut rejected) = (*damping, 4.0, 0);
        while rejected < MOST_REJECTED {
            self.phase.watch.check()?;
            if let Some(trial) = self.attempt(linearised, mu)? {
                // A step too small to matter shows an optimum only if neither damping nor a bound keeps it small.
                let small = !trial.shortened && (trial.predicted <= negligible || trial.lost);
                if small && mu > least && rejected == 0 {
                    mu = (mu * 1e-6).max(least);
                    continue;
                }
                if trial.gain > 0.0 || (trial.shortened && trial.gain == 0.0) {
                    *damping = (mu * factor(trial.gain / trial.predicted)).max(least);
                    return Ok(Some((trial, small)));
                }
                // Rounding can hide a gain that is merely small. With a loose tolerance, the step was just too long.
                if small || (!trial.shortened && trial.predicted <= (1e3 * negligible).min(1e-8 * self.cost)) {
                    break;
                }
                // A μ far below the curvature along the step would give the same step again.
                mu = mu.max(0.03 * trial.curvature);
            }
            rejected += 1;
            mu *= growth;
            growth *= 2.0;
        }
        self.phase.watch.check()?;
        // Next time the point will have moved, so what failed here says little.
        *damping = mu.min(L::DAMPING[0]);
        Ok(None)
    }

    /// Takes the step at `mu`, or returns `None` if there is none.
    fn attempt(&mut self, linearised: &mut impl Linearised, mu: f64) -> Result<Option<Trial>, Stop> {
        let mut damping: Vec<f64> = self.weights.iter().map(|weight| mu * weight).collect();
        // Where only a combination of POIs counts, rounding alone would drive an undamped step along the rest.
        for &column in self.pois {
            let reach = (2.0 * self.cost / self.weights[column]).sqrt() / self.value(column).abs();
            damping[column] = self.weights[column] * mu.max((100.0 * f64::EPSILON * reach).min(1e-12));
        }
        // Cutting back one POI of a coupled step would spoil the others. So those on a bound are held, and the rest solved
        // for again; then the whole step is shortened to end on the first bound in its way.
        loop {
            let Some(mut factor) = linearised.factor(&damping) else { return Ok(None) };
            let step = factor.step();
            if !vector::all_finite(&step) {
                return Ok(None);
            }
            let blocked: Vec<_> = self.pois.iter().filter(|&&c| self.axes[c].blocks(self.value(c), step[c])).collect();
            if blocked.is_empty() {
                return self.take(&mut *factor, step, &damping).map(Some);
            }
            drop(factor);
            blocked.into_iter().for_each(|&column| damping[column] = f64::INFINITY);
        }
    }

    fn take(&mut self, factor: &mut dyn Factor, mut step: Vec<f64>, damping: &[f64]) -> Result<Trial, Stop> {
        let share = self.pois.iter().map(|&c| self.axes[c].room(self.value(c), step[c])).fold(1.0, f64::min);
        let damped = step.iter().zip(damping).filter(|(s, _)| **s != 0.0).map(|(s, d)| d * s * s).sum::<f64>();
        let descent = -vector::dot(&step, &self.gradient);
        // The damped equations give ‖J·step‖² = descent − damped.
        let predicted = share * descent - 0.5 * share * share * (descent - damped);
        let length = step.iter().zip(&self.weights).filter(|(s, _)| **s != 0.0).map(|(s, d)| d * s * s).sum::<f64>();
        let (straight, curvature) = (step.clone(), (descent - damped) / length);
        step.iter_mut().for_each(|s| *s *= share);
        let values = self.moved(&step);
        let residuals = self.phase.evaluator.residuals(&values)?;
        let (gain, lost) = (self.cost - residuals.cost(), self.is_lost_in_rounding(&step));
        let mut trial = Trial { values, residuals, predicted, gain, curvature, shortened: share < 1.0, lost };
        // Stiff equations make narrow, curved valleys, which a straight step leaves however good its direction is.
        for _ in 0..MOST_BENDS {
            // Working residuals of predictions have another scale at each point, and so show no bend.
            if trial.residuals.loss.is_some() || trial.gain >= 0.9 * predicted || !trial.gain.is_finite() || lost {
                break;
            }
            let Some(mut bent) = factor.bent(&step, &trial.residuals.entries).filter(|bent| vector::all_finite(bent))
            else {
                break;
            };
            vector::add_scaled(&mut bent, share - 1.0, &straight);
            let values = self.moved(&bent);
            let residuals = self.phase.evaluator.residuals(&values)?;
            let gain = self.cost - residuals.cost();
            if gain.is_nan() || gain <= trial.gain {
                break;
            }
            (step, trial) = (bent, Trial { values, residuals, gain, ..trial });
        }
        Ok(trial)
    }

    fn value(&self, column: usize) -> f64 {
        self.phase.values[self.columns.indices[column]]
    }

    fn moved(&self, step: &[f64]) -> Vec<f64> {
        let mut values = self.phase.values.clone();
        for ((&index, axis), step) in self.columns.indices.iter().zip(self.axes).zip(step) {
            values[index] = axis.moved(values[index], 1.0, step / axis.slope(values[index], 1.0));
        }
        values
    }

    fn is_lost_in_rounding(&self, step: &[f64]) -> bool {
        let (mut moved, mut size) = (0.0, 0.0);
        for ((&index, weight), step) in self.columns.indices.iter().zip(&self.weights).zip(step) {
            if weight.is_finite() {
                moved += weight * step * step;
                size += weight * self.phase.values[index].powi(2);
            }
        }
        moved <= (16.0 * self.phase.evaluator.space.epsilon()).powi(2) * size
    }
}

/// How μ changes after a step that gained this `ratio` of what was predicted.
///
/// The usual factor of 3 would take dozens of steps to reach the tiny μ that a stiff problem needs, so μ falls faster
/// where the linear model is all but exact.
fn factor(ratio: f64) -> f64 {
    match (ratio - 1.0).abs() {
        miss if miss < 1e-3 => 0.01,
        miss if miss < 0.05 => 0.1,
        _ => (1.0 - (2.0 * ratio - 1.0).powi(3)).max(1.0 / 3.0),
    }
}
