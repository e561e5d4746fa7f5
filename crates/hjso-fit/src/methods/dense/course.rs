//! The stages of a fit: the weight of the equations rises as far as the basis allows, and then the basis is refined.
//!
//! The true solution meets the equations, so no weight biases the fit, and a higher one only removes more noise. But the
//! basis leaves an error in them, and a weight that makes much of that error pulls the parameters to where it is least.

use hjso_engine::{Block, Layout, Settings};

use super::assessment::Assessment;
use super::descent::{Descent, Reduced, parameter_step, pins};
use super::problem::Problem;
use super::rows::{Residuals, Rows, Weights};
use super::tensor::{Basis, add_scaled};
use crate::diagnostics::summary::squares;
use crate::methods::meter::{Halt, Meter};
use crate::methods::runner::Runner;

/// At a weight of one, a relative error in an equation costs as much as the same relative error in all the data. Beyond
/// the highest, the standard errors hardly fall.
const RISE: f64 = 3.0;
const HIGHEST_WEIGHT: f64 = 9.0;
/// The equations' share of the weighted residuals, as a ratio of lengths: below the first their error pulls at nothing,
/// and above the second it may.
const STRAIN: (f64, f64) = (0.1, 0.25);
/// By the number of variables: below this strain a higher weight is tried, since the error may be that of the noise.
const TRIAL_STRAIN: [f64; 2] = [0.25, 0.15];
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

/// A fit on one basis.
#[derive(Clone)]
pub(super) struct State {
    pub basis: Basis,
    /// The parameters, and then the coefficients of each field.
    pub values: Vec<f64>,
    pub weight: f64,
    /// Whether the last stage ended before its steps ran out.
    pub is_finished: bool,
    /// The root mean square of the residuals over the spread of the data, and by law, that over the size of its terms.
    pub misfit: f64,
    pub errors: Vec<f64>,
    pub assessment: Option<Assessment>,
}

impl State {
    pub fn new(basis: Basis, values: Vec<f64>) -> Self {
        Self { basis, values, weight: 1.0, is_finished: false, misfit: f64::NAN, errors: Vec::new(), assessment: None }
    }

    pub fn error(&self) -> f64 {
        squares(&self.errors).sqrt()
    }

    fn strain(&self) -> f64 {
        self.weight * self.error() / self.misfit
    }

    /// Whether no finer basis could change the fit.
    pub fn is_resolved(&self) -> bool {
        self.is_finished && self.weight >= HIGHEST_WEIGHT && self.strain() < STRAIN.0
    }
}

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
                let reduced = Reduced::new(rows, &residuals, &own, meter)?;
                (own, reduced)
            }
        };
        state.assessment = Some(Assessment::new(rows, &reduced, &state.values, &residuals, &own, draws, meter));
        self.last = Some((own, reduced));
        Ok(())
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

    /// Fits at the highest weight that the basis allows, and assesses that fit.
    pub fn tighten(&mut self, state: &mut State, runner: &mut Runner<'_>) -> Result<(), Halt> {
        let mut lighter: Option<State> = None;
        loop {
            for _ in 0..MOST_REPEATS {
                let before = state.misfit;
                self.stage(state, false, runner)?;
                // Without noise, the misfit falls far on a finer basis, and the weights must follow it.
                if state.misfit > 0.1 * before && (state.is_finished || state.misfit > 0.8 * before) {
                    break;
                }
            }
            // What the noise of the data leaves in the equations falls as the weight rises; the error of the basis stays.
            let is_basis = lighter.as_ref().is_some_and(|lighter| state.error() > 0.5 * lighter.error());
            if let Some(lighter) = lighter.take().filter(|_| is_basis && state.strain() > 2.0 * STRAIN.1) {
                (*state, self.last) = (lighter, None);
                return Ok(());
            }
            self.assess(state, FEW_DRAWS, &runner.meter())?;
            self.release(state, &runner.meter());
            let has_room = state.strain() * RISE < STRAIN.1
                || (!is_basis && state.strain() < TRIAL_STRAIN[self.rows.problem.degrees.len() - 2]);
            if state.weight >= HIGHEST_WEIGHT || !has_room || self.has_strayed(state) {
                return Ok(());
            }
            lighter = Some(state.clone());
            state.weight *= RISE;
        }
    }
}
