//! One stage: the least-squares problem that a state stands for, and a run of the optimiser on it.

use std::sync::Arc;

use hjso_engine::{Block, Report, Settings};

use super::problem::Problem;
use super::scheme::{Limits, Nodes};
use super::state::{Fitness, State};
use super::{noise, relations, scales};
use crate::diagnostics::summary::squares;
use crate::methods::meter::Halt;
use crate::methods::pinn::builder;
use crate::methods::pinn::objective::{INTEREST, Pinn};
use crate::methods::runner::Runner;

/// Weights are in balance once the sizes that they rest on change by less than this factor.
pub(super) const BALANCED: f64 = 3.0;
/// Noise levels have settled once they change by less than this share.
const LEVELS_SETTLED: f64 = 1e-4;

/// What a stage is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effort {
    /// Fits the fields to the parameters as they are.
    Held,
    /// Gets near enough to the optimum to go on from.
    Rough,
    Exact,
    /// As `Exact`, with standard errors and the diagnosis.
    Assessed,
    /// As `Assessed`, with profiles if they are asked for.
    Final,
    /// The standard errors and the diagnosis where the fit is, with no step to speak of.
    Measured,
    /// Refits all else to this parameter as it is.
    Probing(usize),
}

pub(super) fn assemble(problem: &Problem, state: &State) -> Pinn {
    let statement = &problem.statement;
    let strength = noise::strength(problem, state);
    let mut terms = relations::terms(problem, state, Nodes::Training);
    for ((term, relation), scale) in terms.iter_mut().zip(&statement.relations).zip(&state.scales) {
        let least = if relation.is_equation() { 0.0 } else { problem.rules.condition_weight };
        term.weight = state.weight.max(least) * strength / scale.size;
    }
    let first = terms.iter().map(|term| term.points.len).sum();
    let measured = statement.series.iter().zip(&state.levels);
    terms.extend(measured.map(|(series, level)| builder::measurement(statement, series, level.recip())));
    let groups = builder::groups(statement, first, true, state.robust);
    let mut pinn = Pinn::new(statement.clone(), state.rows(terms), groups);
    pinn.anchor = problem.scheme.anchor(state, strength / (statement.measurements() as f64).sqrt());
    pinn
}

fn limits(problem: &Problem, effort: Effort) -> Limits {
    match effort {
        Effort::Measured => (1, 1e-15),
        Effort::Probing(_) => (3, 1e-3),
        Effort::Held | Effort::Rough => problem.rules.rough,
        Effort::Exact | Effort::Assessed | Effort::Final => problem.rules.exact,
    }
}

/// Levenberg–Marquardt on everything. With splines the problem is nearly linear, and first-order steps add nothing.
pub(super) fn optimiser(problem: &Problem, effort: Effort) -> Settings {
    let settings = Settings::new([INTEREST]).joint_steps(0).block(Block::All).seed(problem.options.seed);
    let (steps, tolerance) = limits(problem, effort);
    // Only the last stage is put to the optimiser's own test of having settled, which costs a factorisation.
    let settings = match effort {
        Effort::Final => settings.cycles(8).patience(1).tolerance(problem.rules.tolerance),
        _ => settings.cycles(1).settle(false),
    };
    let settings = (settings.selective_steps(steps).selective_tolerance(tolerance))
        .uncertainty(matches!(effort, Effort::Assessed | Effort::Final | Effort::Measured))
        .profile(effort == Effort::Final && problem.options.profile);
    problem.statement.configure(settings, effort == Effort::Held)
}

/// One run of the optimiser on `pinn`, in which a step costs `work`.
pub(super) fn run(
    runner: &mut Runner<'_>,
    label: &str,
    settings: &Settings,
    pinn: &mut Pinn,
    values: &mut [f64],
    work: f64,
) -> Result<Report, Halt> {
    /// Building a stage and judging it cost about as much as this many steps.
    const OVERHEAD: u64 = 3;
    let report = runner.run(label, settings, pinn.layout(), values, pinn)?;
    runner.meter().book((report.selective.jacobians + OVERHEAD) as f64 * work);
    Ok(report)
}

/// Fits `state` at its weight, on its bases.
pub(super) fn solve(problem: &Problem, runner: &mut Runner<'_>, state: &mut State, effort: Effort) -> Result<(), Halt> {
    let mut settings = optimiser(problem, effort);
    for (k, (name, parameter)) in problem.statement.parameters.iter().enumerate() {
        if effort == Effort::Probing(k) {
            settings = settings.poi(name.clone(), parameter.fixed().poi());
        } else if parameter.is_log() && !matches!(effort, Effort::Held | Effort::Final) {
            let floor = (problem.rules.log_floor * state.natural_size(k).unwrap_or(0.0)).min(state.values[k]);
            settings = settings.poi(name.clone(), parameter.min(parameter.lower().max(floor)).poi());
        }
    }
    let settings = match effort {
        Effort::Measured => settings.damping(1.0),
        _ if state.fit.finished && problem.rules.is_nearly_linear => settings.damping(f64::MIN_POSITIVE),
        _ => settings,
    };
    let label = match effort {
        Effort::Final => "standard errors".to_owned(),
        _ => format!("weight {:.0e}, {} coefficients", state.weight, state.coefficients()),
    };
    let mut pinn = assemble(problem, state);
    let work = problem.scheme.work(state, &pinn.rows);
    let outcome = run(runner, &label, &settings, &mut pinn, &mut state.values, work);
    let (residuals, strength) = (pinn.rows.evaluate(&state.values), noise::strength(problem, state));
    let firsts = [0, residuals.len() - problem.statement.measurements()];
    let [total, misfit] = firsts.map(|first| squares(&residuals[first..]).sqrt() / strength);
    state.fit = Fitness { total, misfit, finished: false, report: None };
    let report = outcome?;
    state.fit.finished = report.selective.steps < limits(problem, effort).0 as u64;
    state.fit.report = Some(Arc::new(report));
    Ok(())
}

/// Fits `state` until the sizes of its relations agree with those that it was weighted by.
pub(super) fn balance(
    problem: &Problem,
    runner: &mut Runner<'_>,
    state: &mut State,
    effort: Effort,
) -> Result<(), Halt> {
    const MOST_ROUNDS: usize = 6;
    for _ in 0..MOST_ROUNDS {
        solve(problem, runner, state, effort)?;
        if scales::update(problem, state) < BALANCED {
            break;
        }
    }
    Ok(())
}

/// Alternates between the fit and the noise levels, which maximises the likelihood of both.
pub(super) fn settle(problem: &Problem, runner: &mut Runner<'_>, state: &mut State, rounds: usize) -> Result<(), Halt> {
    for _ in 0..rounds {
        if noise::estimate(problem, state) < LEVELS_SETTLED {
            break;
        }
        solve(problem, runner, state, Effort::Exact)?;
    }
    Ok(())
}
