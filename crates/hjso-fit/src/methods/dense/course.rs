//! The stages of a fit: the weight of the equations rises as far as the basis allows, and then the basis is refined.
//!
//! The true solution meets the equations, so no weight biases the fit, and a higher one only removes more noise. But the
//! basis leaves an error in them, and a weight that makes much of that error pulls the parameters to where it is least.

use hjso_engine::{Block, Layout, Settings};

use super::assessment::Assessment;
use super::blocks::Shape;
use super::descent::{Descent, Reduced, parameter_step, pins};
use super::problem::Problem;
use super::response::{NoiseEffect, Response};
use super::rows::{Residuals, Rows, Weights};
use super::state::{CHANCE, QUIET, State};
use super::tensor::{Basis, add_scaled};
use crate::diagnostics::summary::squares;
use crate::methods::meter::{Halt, Meter, SECOND};
use crate::methods::runner::Runner;

/// At a weight of one, a relative error in an equation costs as much as the same relative error in all the data. Beyond
/// the highest, the standard errors hardly fall.
const RISE: f64 = 3.0;
const HIGHEST_WEIGHT: f64 = 9.0;
/// The weight is high enough once a rise leaves every standard error above this share of what it was.
const GAIN: f64 = 0.85;
/// Where one factorisation takes more work, the weight rises only against a bias of so many standard errors.
const AFFORDABLE: f64 = 0.3 * SECOND;
const BIASED: f64 = 2.0;
/// Noise that moves a parameter by this share of its standard error in the second order is what determines it. A few
/// draws show that only roughly, so the parameter then counts as adrift until the share is below the second.
const ADRIFT: (f64, f64) = (0.5, 0.25);
/// A rise that leaves a higher [strain](State::strain) is taken back, whatever it does for the standard errors.
const UNBEARABLE: f64 = 0.5;
/// The least share of their curvature that the normal equations are taken to keep.
const LEAST_FIRMNESS: f64 = 0.1;
/// A misfit of this many times that of free splines comes from the basis, or from a wrong equation.
const STRAYED: f64 = 1.5;
/// The steps of one stage, and the stages at one weight.
const STEPS: usize = 8;
const MOST_REPEATS: usize = 4;
/// What a step must promise: for each measurement while only a start is sought, and else in all, as half a χ².
const NEGLIGIBLE: (f64, f64) = (5e-3, 0.1);
/// The steps that take back the pull of the basis's error.
const RELEASES: usize = 3;
/// Residuals below this share of the spread are rounding.
const LEAST_MISFIT: f64 = 1e-8;
/// The draws of the noise that count the degrees of freedom on the way.
const FEW_DRAWS: usize = 4;

/// The weights that give the data's residuals a mean square of one, and the misfit.
fn weights(rows: &Rows<'_>, residuals: &Residuals, weight: f64) -> (Weights, f64) {
    let problem = rows.problem;
    let counts: Vec<f64> = residuals.gaps.iter().map(|gaps| gaps.len() as f64).collect();
    let signals: Vec<f64> =
        rows.data.iter().zip(&problem.spreads).map(|(data, spread)| squares(&data.1) * spread * spread).collect();
    let floored =
        residuals.gaps.iter().zip(&signals).map(|(gaps, signal)| squares(gaps) + LEAST_MISFIT.powi(2) * signal);
    let series: Vec<f64> =
        problem.pooled(&floored.collect::<Vec<_>>(), &counts).iter().map(|variance| variance.sqrt().recip()).collect();
    let count: f64 = counts.iter().sum();
    // The geometric mean, so that one field which is measured very well does not set it for all.
    let logs = series
        .iter()
        .zip(&signals)
        .zip(&counts)
        .map(|((weight, signal), count)| count * (weight * (signal / count).sqrt()).ln());
    let misfit = (-logs.sum::<f64>() / count).exp();
    let law =
        |size: &f64| if *size > 0.0 { weight * count.sqrt() / (misfit * size) } else { weight * count.sqrt() / misfit };
    (Weights { series, laws: rows.sizes(residuals).iter().map(law).collect() }, misfit)
}

/// The stages on one basis.
pub(super) struct Course<'a> {
    pub rows: Rows<'a>,
    /// The misfit of splines that obey no equation.
    noise: f64,
    /// Of the last stage, if that gave the present state.
    last: Option<(Weights, Reduced)>,
}

impl<'a> Course<'a> {
    pub fn new(problem: &'a Problem, basis: Basis, noise: f64) -> Self {
        Self { rows: Rows::new(problem, basis), noise, last: None }
    }

    /// Fits `state` at its weight, with the parameters held or not.
    pub fn stage(&mut self, state: &mut State, is_held: bool, runner: &mut Runner<'_>) -> Result<(), Halt> {
        self.last = None;
        let (rows, problem, meter, count) =
            (&self.rows, self.rows.problem, runner.meter(), self.rows.problem.parameters());
        let (own, _) = weights(rows, &rows.residuals(&state.values, &meter), state.weight);
        let settings = Settings::new(["parameters"]).block(Block::All).joint_steps(0).selective_steps(STEPS);
        let settings =
            problem.statement.configure(settings.cycles(1).settle(false).rollback(false).uncertainty(false), is_held);
        let layout = Layout::new().with("parameters", &[count]).with("coefficients", &[state.values.len() - count]);
        let negligible = if is_held || state.weight < 1.0 {
            NEGLIGIBLE.0 * problem.statement.measurements() as f64
        } else {
            NEGLIGIBLE.1
        };
        let mut descent = Descent::new(rows, &own, negligible, is_held, &meter);
        let label = format!("weight {:.0e}, {} coefficients", state.weight, state.values.len() - count);
        let outcome = runner.run(&label, &settings, layout, &mut state.values, &mut descent);
        let steps = descent.halt.take().map_or(outcome, Err)?.selective.steps;
        let (reduced, residuals) = (descent.reduced.take(), rows.residuals(&state.values, &meter));
        let relative = |(error, size): (&f64, f64)| if *error == 0.0 { 0.0 } else { error / size };
        state.errors = rows.errors(&residuals).iter().zip(rows.sizes(&residuals)).map(relative).collect();
        (state.misfit, state.assessment) = (weights(rows, &residuals, state.weight).1, None);
        state.is_finished = steps < STEPS as u64;
        self.last = reduced.map(|reduced| (own, reduced));
        Ok(())
    }

    /// Gives `state` its errors, from so many `draws` of the noise.
    pub fn assess(&mut self, state: &mut State, draws: usize, meter: &Meter) -> Result<(), Halt> {
        let (rows, residuals) = (&self.rows, self.rows.residuals(&state.values, meter));
        let (own, reduced) = match self.last.take() {
            Some(last) => last,
            None => {
                let own = weights(rows, &residuals, state.weight).0;
                let reduced = Reduced::new(rows, &state.values, &residuals, &own, meter)?;
                (own, reduced)
            }
        };
        let response = Response::new(rows, &reduced, &state.values, &residuals, &own, meter);
        state.assessment = Some(Assessment::new(&response, &state.values, &residuals, draws));
        self.last = Some((own, reduced));
        Ok(())
    }

    /// By parameter, the factor by which the normal equations understate how far the noise moves it.
    pub fn slackness(&self, state: &State, meter: &Meter) -> Vec<f64> {
        let (Some((weights, reduced)), Some(assessment), rows) = (&self.last, &state.assessment, &self.rows) else {
            return Vec::new();
        };
        let response =
            Response::new(rows, reduced, &state.values, &rows.residuals(&state.values, meter), weights, meter);
        let one = |k: usize| {
            let firmness = assessment.error(k).map_or(1.0, |error| response.firmness(k, error));
            if firmness.is_nan() { 1.0 } else { firmness.clamp(LEAST_FIRMNESS, 1.0).recip() }
        };
        (0..rows.problem.parameters()).map(one).collect()
    }

    /// Works out what the noise does to `state`, which has just been assessed.
    fn weigh_noise(&self, state: &mut State, meter: &Meter) {
        let (Some((weights, reduced)), Some(assessment), rows) = (&self.last, &state.assessment, &self.rows) else {
            return;
        };
        let (all, residuals) = (&rows.problem.statement.parameters, rows.residuals(&state.values, meter));
        let was_adrift = std::mem::take(&mut state.adrift);
        let limit = |k: usize| if was_adrift.contains(&k) { ADRIFT.1 } else { ADRIFT.0 };
        let adrift = |assessment: &Assessment, noise: &NoiseEffect| {
            (0..all.len())
                .filter(|&k| assessment.error(k).is_some_and(|error| noise.wobble[k] > limit(k) * error))
                .collect()
        };
        let mut response = Response::new(rows, reduced, &state.values, &residuals, weights, meter);
        state.noise = response.effect(&residuals);
        // A parameter that is adrift may well end on a bound, which then seems to steady the others.
        let unbounded: Vec<Option<f64>> = all.iter().map(|(_, own)| (!own.is_free()).then_some(0.0)).collect();
        state.adrift = if std::mem::replace(&mut response.pinned, unbounded) == response.pinned {
            adrift(assessment, &state.noise)
        } else {
            adrift(&Assessment::new(&response, &state.values, &residuals, FEW_DRAWS), &response.effect(&residuals))
        };
    }

    /// Takes back the pull of the part of the equations' residuals that no spline could cancel. Least squares shrinks
    /// whatever causes that part, such as the factor of a product of fields; Galerkin's conditions do not see it.
    fn release(&self, state: &mut State, meter: &Meter) {
        let (Some((weights, reduced)), rows, count) = (&self.last, &self.rows, self.rows.problem.parameters()) else {
            return;
        };
        let mut best = (f64::INFINITY, state.values.clone());
        for steps_left in (0..=RELEASES).rev() {
            let mut residuals = rows.residuals(&state.values, meter);
            rows.project(&mut residuals);
            let cost = rows.cost(&residuals, weights);
            let mut parameters = rows.problem.statement.parameters.iter().zip(&state.values);
            if !(cost < best.0 && parameters.all(|((_, parameter), &value)| parameter.admits(value))) {
                break;
            }
            best = (cost, state.values.clone());
            if steps_left > 0 {
                let mut gradient = rows.gradient(&residuals, weights, None, meter);
                let slopes = reduced.slopes(&gradient);
                let change = parameter_step(reduced, &slopes, &vec![0.0; count], &pins(rows, &state.values, &slopes));
                reduced.blocks.solve(&mut gradient[count..], 1, meter);
                let (parameters, coefficients) = state.values.split_at_mut(count);
                add_scaled(parameters, 1.0, &change);
                add_scaled(coefficients, -1.0, &gradient[count..]);
                change
                    .iter()
                    .zip(&reduced.follows)
                    .for_each(|(&change, follows)| add_scaled(coefficients, change, follows));
            }
        }
        state.values = best.1;
    }

    /// Whether the equations have pulled the fields off the data.
    pub fn has_strayed(&self, state: &State) -> bool {
        state.misfit > STRAYED * self.noise
    }

    /// Takes the bias that the noise gives the parameters out of `state`, unless a bound is in the way.
    fn debias(&self, state: &mut State) {
        let (Some((_, reduced)), Some(assessment)) = (&self.last, &state.assessment) else { return };
        let (all, bias) = (&self.rows.problem.statement.parameters, &state.noise.bias);
        let (parameters, coefficients) = state.values.split_at_mut(all.len());
        let is_sound = |k: usize| assessment.is_determined[k] && all[k].1.admits(parameters[k] - bias[k]);
        if (0..all.len()).all(|k| !assessment.is_free[k] || is_sound(k)) {
            add_scaled(parameters, -1.0, bias);
            bias.iter().zip(&reduced.follows).for_each(|(bias, follows)| add_scaled(coefficients, -bias, follows));
        }
    }

    /// Whether a higher weight could pay for its factorisations. A large bias is always worth removing.
    fn affords_more(&self, state: &State) -> bool {
        let is_biased = |k: usize| state.error_of(k).is_some_and(|error| state.noise.bias[k].abs() > BIASED * error);
        Shape::new(&self.rows.basis, self.rows.fields()).work() < AFFORDABLE
            || !state.adrift.is_empty()
            || (0..self.rows.problem.parameters()).any(is_biased)
    }

    /// Fits at the highest weight that pays and that the basis allows, and assesses that fit.
    pub fn tighten(&mut self, state: &mut State, runner: &mut Runner<'_>) -> Result<(), Halt> {
        let (mut lighter, meter): (Option<State>, _) = (None, runner.meter());
        loop {
            for _ in 0..MOST_REPEATS {
                let before = state.misfit;
                self.stage(state, false, runner)?;
                // Without noise, the misfit falls far on a finer basis, and the weights must follow it.
                if state.misfit > 0.1 * before && (state.is_finished || state.misfit > 0.8 * before) {
                    break;
                }
            }
            self.assess(state, FEW_DRAWS, &meter)?;
            self.weigh_noise(state, &meter);
            if state.adrift.is_empty() {
                self.release(state, &meter);
                self.debias(state);
            }
            let (strain, count) = (state.strain(CHANCE), self.rows.problem.parameters());
            if lighter.as_ref().is_some_and(|lighter| state.note_wandering(lighter)) {
                return Ok(());
            }
            let is_futile =
                lighter.as_ref().is_some_and(|lighter| state.errors_over(lighter, count).iter().all(|&own| own > GAIN));
            if let Some(lighter) = lighter.filter(|_| strain > if is_futile { QUIET } else { UNBEARABLE }) {
                let agrees = (0..count).all(|k| state.errors_apart(&lighter, k) < CHANCE);
                let is_resolved = lighter.is_finished && is_futile && agrees;
                (*state, self.last) = (State { is_tight: is_futile, is_resolved, ..lighter }, None);
                return Ok(());
            }
            state.is_tight |= is_futile || state.weight >= HIGHEST_WEIGHT;
            let (is_quiet, is_last) = (strain < QUIET, state.is_tight || !self.affords_more(state));
            state.is_resolved = state.is_finished && is_last && is_quiet;
            if is_last || !is_quiet || self.has_strayed(state) {
                return Ok(());
            }
            lighter = Some(state.clone());
            state.weight *= RISE;
        }
    }
}
