//! What the refinements have shown of a fit, and its report.

use hjso_engine::{Estimate, Flag, Report, Status, Stop, Uncertainty, digits, quantile};

use super::assessment::Assessment;
use super::descent::dot;
use super::flaw::Flaw;
use super::problem::Problem;
use super::state::{CHANCE, QUIET, State};
use crate::diagnostics::flag_undetermined;

/// The basis may leave a parameter off by this share of its value, or of its standard error.
const SETTLED: [f64; 2] = [1e-4, 0.5];
/// By this factor more where there is no room for another. What is left joins the standard error.
const OUT_OF_ROOM: f64 = 10.0;
/// A parameter's error goes with the square of a small pull, and in proportion to a large one.
const PULL_POWER: f64 = 1.5;
/// The least and the greatest multiple of the last change that is taken to be left.
const LEFT: (f64, f64) = (0.3, 2.0);
/// A standard error that a refinement multiplies by this was held down by the basis, and not by the data.
const LOOSENED: f64 = 2.0;
/// The error, relative to its terms, up to which an equation is met.
pub(super) const MET: f64 = 0.05;
/// The bias from the noise rests on a few draws, and is known to this share.
const BIAS_KNOWN: f64 = 0.3;
/// Residuals may be this many times their stated sigmas.
const AS_STATED: f64 = 1.3;

/// What the last refinement has shown.
pub(super) struct Trend {
    /// By parameter, the error that the basis still leaves. Empty if there has been no refinement.
    left: Vec<f64>,
    /// The largest of those over what is allowed.
    excess: f64,
    /// The parameters whose standard errors it has [`LOOSENED`].
    pub loosened: Vec<usize>,
}

impl Default for Trend {
    fn default() -> Self {
        Self { left: Vec::new(), excess: f64::INFINITY, loosened: Vec::new() }
    }
}

impl Trend {
    /// For so many `parameters`, and the user's `tolerance`.
    pub fn between(coarse: &State, fine: &State, parameters: usize, tolerance: Option<f64>) -> Self {
        // The change is the difference of two errors, which fall with their pulls.
        let fall = (fine.pull() / coarse.pull()).powf(PULL_POWER);
        let share = if fine.strain(CHANCE) < QUIET { 0.0 } else { fall / (1.0 - fall).max(0.0) };
        let share = if share.is_nan() { LEFT.1 } else { share.clamp(LEFT.0, LEFT.1) };
        let left: Vec<f64> = (0..parameters).map(|k| share * (fine.values[k] - coarse.values[k]).abs()).collect();
        let allowed = |k: usize| {
            let error = fine.error_of(k)?;
            Some((tolerance.unwrap_or(SETTLED[0]) * fine.values[k].abs()).max(SETTLED[1] * error))
        };
        let ratios = fine.errors_over(coarse, parameters);
        Self {
            excess: (0..parameters).filter_map(|k| Some(left[k] / allowed(k)?)).fold(0.0, f64::max),
            loosened: (0..parameters)
                .filter(|&k| ratios[k] > LOOSENED * (fine.misfit / coarse.misfit).max(1.0))
                .collect(),
            left,
        }
    }

    /// Whether refinement may end at `state`.
    pub fn is_settled(&self, state: &State) -> bool {
        let is_still = state.is_resolved || (self.excess <= 1.0 && state.error() <= MET);
        !self.left.is_empty() && self.loosened.is_empty() && is_still
    }

    /// Whether `state` will do where no finer basis helps or has room.
    pub fn is_usable(&self, state: &State) -> bool {
        self.is_settled(state) || (self.loosened.is_empty() && self.excess <= OUT_OF_ROOM)
    }
}

pub(super) fn report(problem: &Problem, state: &State, trend: &Trend, flaw: Option<Flaw>) -> Report {
    let Some(assessment) = &state.assessment else { return Report::new(Stop::Budget) };
    let (mut report, freedom) = (Report::new(Stop::Converged), assessment.freedom.iter().sum::<f64>());
    let stated = problem.statement.series.iter().position(|series| series.sigmas.is_some());
    if let Some(flaw) = flaw {
        report.doubt(flaw.describe(state));
    } else if let Some(level) = stated.map(|series| assessment.levels[series]).filter(|&level| level > AS_STATED) {
        report.doubt(format!(
            "the model misses the data by {} times the stated noise, so the standard errors are too small",
            digits(level, 3)
        ));
    }
    for (k, (name, parameter)) in problem.statement.parameters.iter().enumerate() {
        let (value, mut estimate) = (state.values[k], Estimate::new(state.values[k]));
        let left = trend.left.get(k).copied().unwrap_or(0.0).hypot(BIAS_KNOWN * state.noise.bias[k]);
        let slackness = state.slackness.get(k).copied().unwrap_or(1.0);
        estimate.std_error = assessment.error(k).map(|error| slackness * error.hypot(left));
        let end = |half: f64| {
            let end = if parameter.is_log() { value * (half / value).exp() } else { value + half };
            end.clamp(parameter.lower(), parameter.upper())
        };
        estimate.interval = estimate.std_error.map(|error| [-error, error].map(|error| end(quantile(freedom) * error)));
        report.parameters.insert(name.clone(), estimate);
        let is_loose = !assessment.is_determined[k] || trend.loosened.contains(&k);
        if state.adrift.contains(&k) || state.wandering.contains(&k) || (assessment.is_free[k] && is_loose) {
            flag_undetermined(&mut report, k);
            report.doubt(format!("the data do not determine {name}: the rest of the model can all but make up for it"));
        } else if parameter.is_free() && !assessment.is_free[k] {
            report.parameters[k].flags.push(Flag::AtBound);
            let side = if value < parameter.upper() { "lower" } else { "upper" };
            report.warnings.push(format!("{name} is on its {side} bound, {}", digits(value, 6)));
        }
    }
    for (law, error) in problem.laws.iter().zip(&state.errors).filter(|pair| !(..=MET).contains(pair.1)) {
        let place = &problem.statement.relations[law.relation].place;
        report.doubt(format!("{place} is not met: its error is {error:.1e} of the size of its terms"));
    }
    if report.status == Status::Converged && !trend.is_usable(state) {
        report
            .doubt("the last refinement of the basis still changed the parameters, and no finer one helps or has room");
    }
    report.uncertainty = Some(uncertainty(assessment, freedom));
    report
}

fn uncertainty(assessment: &Assessment, freedom: f64) -> Uncertainty {
    let (count, mut uncertainty) = (assessment.is_free.len(), Uncertainty::default());
    let correlation = |a: usize, b: usize| {
        let value = dot(assessment.of(a), assessment.of(b)) / (assessment.error(a)? * assessment.error(b)?);
        value.is_finite().then_some(value)
    };
    uncertainty.correlation = (0..count).map(|a| (0..count).map(|b| correlation(a, b)).collect()).collect();
    (uncertainty.degrees_of_freedom, uncertainty.remaining_step) = (freedom, vec![0.0; count]);
    uncertainty
}
