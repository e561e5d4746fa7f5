//! One stage: the least-squares problem that a state stands for, and a run of the optimiser on it.

use std::sync::Arc;

use hjso::{Block, Hjso};

use super::runner::{Halt, PROFILES};
use super::state::{Fitness, State};
use super::task::{Scheme, Task, median, squares};
use super::{line, noise, scales};
use crate::pinn::anchor::Anchor;
use crate::pinn::points::{Points, Rule, even_breaks};
use crate::pinn::relations::Relation;
use crate::pinn::rows::{Rows, Term};
use crate::pinn::space::Unknown;
use crate::pinn::{Model, Pinn, builder};

/// Which points the relations are evaluated at.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Nodes {
    Training,
    /// Points that no stage has seen.
    Checking,
}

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

/// Each relation at its points, weighted so that the sum of its squared rows is its mean square.
pub(super) fn relation_terms(task: &Task<'_, '_>, state: &State, nodes: Nodes) -> Vec<Term> {
    let variables = &task.statement.variables;
    let extra = usize::from(nodes == Nodes::Checking);
    let rule = |&variable: &usize| {
        let joint = builder::joint_breaks(&state.unknowns, variable);
        let breaks = match task.scheme {
            Scheme::Line if joint.is_some() => state.meshes[variable].clone(),
            _ => joint.unwrap_or_else(|| even_breaks(&variables[variable], 16)),
        };
        if task.scheme == Scheme::Line && task.runs_forward && nodes == Nodes::Training {
            return (variable, Rule::radau(&breaks));
        }
        let count = if task.scheme == Scheme::Line { line::NODES } else { grid_nodes(breaks.len() - 1) };
        (variable, Rule::gauss(&breaks, count + extra))
    };
    let term = |(index, relation): (usize, &Relation)| {
        let (points, mut weights) = if task.scheme == Scheme::Network {
            let mut points = (*state.points[index]).clone();
            if nodes == Nodes::Checking {
                points = Points::scattered(variables, &relation.free, 4 * points.len, !task.solver.seed);
            }
            let weights = vec![1.0 / points.len as f64; points.len];
            (points, weights)
        } else {
            Points::product(&relation.free.iter().map(rule).collect::<Vec<_>>())
        };
        let fixed = relation.formula.fields().next().map_or_else(Default::default, |read| read.2);
        for (k, weight) in weights.iter_mut().enumerate() {
            let free = points.get(k);
            let point = std::array::from_fn(|variable| free[variable].or(fixed[variable]));
            *weight *= task.corners.weight(point, relation.is_equation());
        }
        Term::averaged(&relation.formula, (points, weights))
    };
    task.statement.relations.iter().enumerate().map(term).collect()
}

/// The Gauss points in each of this many intervals of a grid: at least half as many again as there are B-splines.
pub(super) fn grid_nodes(intervals: usize) -> usize {
    (3 * (intervals + 6)).div_ceil(2 * intervals).max(2)
}

/// The relations relative to their sizes.
pub(super) fn scaled_relations(task: &Task<'_, '_>, state: &State, nodes: Nodes) -> Rows {
    let scaled = relation_terms(task, state, nodes).into_iter().zip(&state.scales);
    state.rows(scaled.map(|(term, scale)| Term { weight: scale.size.recip(), ..term }).collect())
}

/// The relative error of each relation.
pub(super) fn errors(task: &Task<'_, '_>, state: &State, nodes: Nodes) -> Vec<f64> {
    let rows = scaled_relations(task, state, nodes);
    let residuals = rows.evaluate(&state.values);
    rows.blocks.iter().map(|block| squares(&residuals[block.rows.clone()]).sqrt()).collect()
}

/// The same at points not trained on, without the hundredth of the domain where it is worst. Conditions that clash at
/// a corner leave an error there which no mesh removes, and which matters little.
pub(super) fn bulk_errors(task: &Task<'_, '_>, state: &State) -> Vec<f64> {
    let rows = scaled_relations(task, state, Nodes::Checking);
    let residuals = rows.evaluate(&state.values);
    let error = |block: &crate::pinn::rows::Block| {
        let shares = (0..).map(|point| block.term.factor(point).powi(2));
        let mut parts: Vec<(f64, f64)> =
            residuals[block.rows.clone()].iter().map(|row| row * row).zip(shares).collect();
        parts.sort_by(|a, b| (b.0 / b.1).total_cmp(&(a.0 / a.1)));
        let mut dropped = 0.0;
        let is_dropped = |&(square, share): &(f64, f64)| {
            dropped += share;
            dropped < 0.01 && square.is_finite()
        };
        parts.into_iter().skip_while(is_dropped).map(|part| part.0).sum::<f64>().sqrt()
    };
    rows.blocks.iter().map(error).collect()
}

fn assemble(task: &Task<'_, '_>, state: &State) -> Pinn {
    let statement = &task.statement;
    let strength = noise::strength(task, state);
    let mut terms = relation_terms(task, state, Nodes::Training);
    for ((term, relation), scale) in terms.iter_mut().zip(&statement.relations).zip(&state.scales) {
        // A condition is as good as an exact measurement, even while the equations count for little.
        // With no data, conditions are all that keeps the fields from meeting the equations trivially.
        let least = match task.scheme {
            Scheme::Line if statement.series.is_empty() => 1e3,
            Scheme::Grid if statement.series.is_empty() => 30.0,
            _ => 1.0,
        };
        let weight = if relation.is_equation() { state.weight } else { state.weight.max(least) };
        term.weight = weight * strength / scale.size;
    }
    let first = terms.iter().map(|term| term.points.len).sum();
    let measured = statement.series.iter().zip(&state.levels);
    terms.extend(measured.map(|(series, level)| builder::measurement(statement, series, level.recip())));
    let mut pinn =
        Pinn::new(statement.clone(), state.rows(terms), builder::groups(statement, first, true, state.robust));
    if task.scheme == Scheme::Grid && !statement.series.is_empty() {
        pinn.anchor = anchor(state, strength / (statement.measurements() as f64).sqrt());
    }
    pinn
}

/// Ties under which moving a coefficient by some spreads of its field costs as much as missing one measurement by the
/// present error. `row` is the size of a data row that is missed by its spread.
fn anchor(state: &State, row: f64) -> Anchor {
    let tie = |(unknown, spread): (&Unknown, &f64)| {
        let coefficients = &state.values[unknown.range.clone()];
        let middle = median(coefficients.iter().copied());
        let spread = (spread / unknown.scale).max(median(coefficients.iter().map(|c| (c - middle).abs())));
        let slack = spread * (coefficients.len() as f64 / 50.0).sqrt().max(3.0);
        // There is no error yet before the first stage, and a field may have far to go.
        let weight = row * if state.fit.total.is_nan() { 1e-3 } else { state.fit.total.clamp(1e-6, 0.03) } / slack;
        coefficients.iter().map(|&centre| (weight, centre)).collect::<Vec<_>>()
    };
    Anchor { first: state.changes.len(), ties: state.unknowns.iter().zip(&state.spreads).flat_map(tie).collect() }
}

fn steps_and_tolerance(scheme: Scheme, effort: Effort) -> (usize, f64) {
    match (scheme, effort) {
        (_, Effort::Measured) => (1, 1e-15),
        (_, Effort::Probing(_)) => (3, 1e-3),
        (Scheme::Curve, Effort::Rough) => (40, 1e-6),
        (Scheme::Curve, _) => (500, 1e-15),
        (Scheme::Line, Effort::Held | Effort::Rough) => (40, 1e-5),
        (Scheme::Line, _) => (60, 1e-11),
        (Scheme::Grid, Effort::Held | Effort::Rough) => (12, 1e-3),
        (Scheme::Grid, _) => (12, 1e-6),
        (Scheme::Network, _) => (20, 1e-6),
    }
}

/// Levenberg–Marquardt on everything. With splines the problem is nearly linear, and first-order steps add nothing.
pub(super) fn optimiser(task: &Task<'_, '_>, effort: Effort) -> Hjso {
    let hjso = Hjso::new(Model::interest_group()).joint_steps(0).block(Block::All).seed(task.solver.seed);
    let (steps, tolerance) = steps_and_tolerance(task.scheme, effort);
    // Only the last stage is put to the optimiser's own test of having settled, which costs a factorisation.
    let hjso = match effort {
        Effort::Final => hjso.cycles(8).patience(1).tolerance(task.tolerance()),
        _ => hjso.cycles(1).settle(false),
    };
    let hjso = hjso.selective_steps(steps).selective_tolerance(tolerance);
    let hjso = hjso.uncertainty(matches!(effort, Effort::Assessed | Effort::Final | Effort::Measured));
    task.statement.configure(hjso.profile(effort == Effort::Final && task.solver.profile), effort == Effort::Held)
}

/// Fits `state` at its weight, on its bases.
pub(super) fn solve(task: &mut Task<'_, '_>, state: &mut State, effort: Effort) -> Result<(), Halt> {
    let mut hjso = optimiser(task, effort);
    for (k, (name, parameter)) in task.statement.parameters.iter().enumerate() {
        if effort == Effort::Probing(k) {
            hjso = hjso.poi(name.clone(), parameter.fixed().poi());
        } else if parameter.is_log && !matches!(effort, Effort::Held | Effort::Final) && !task.is_exact() {
            // A coarse basis may want it at zero. Every step would then be cut short on its account.
            let floor = (1e-5 * state.natural_size(k).unwrap_or(0.0)).min(state.values[k]);
            hjso = hjso.poi(name.clone(), parameter.min(parameter.lower.max(floor)).poi());
        }
    }
    // Splines that a stage has just fitted are within reach of undamped steps.
    let is_warm = state.fit.finished && matches!(task.scheme, Scheme::Line | Scheme::Grid);
    let hjso = match effort {
        Effort::Measured => hjso.damping(1.0),
        _ if is_warm => hjso.damping(f64::MIN_POSITIVE),
        _ => hjso,
    };
    let label = match (effort, task.scheme) {
        (Effort::Final, _) if task.solver.profile => PROFILES.to_owned(),
        (Effort::Final, _) => "standard errors".to_owned(),
        (_, Scheme::Curve) => "fitting".to_owned(),
        (_, Scheme::Network) => format!("weight {:.0e}, networks", state.weight),
        _ => format!("weight {:.0e}, {} coefficients", state.weight, state.coefficients()),
    };
    let mut pinn = assemble(task, state);
    let outcome = task.runner.run(&label, &hjso, &mut pinn, &mut state.values);
    let residuals = pinn.rows.evaluate(&state.values);
    let strength = noise::strength(task, state);
    let [total, misfit] =
        [0, residuals.len() - task.statement.measurements()].map(|first| squares(&residuals[first..]));
    state.fit = Fitness {
        loss: 0.5 * total,
        total: total.sqrt() / strength,
        misfit: misfit.sqrt() / strength,
        finished: false,
        report: None,
    };
    // A probe has moved a parameter off its optimum on purpose, so it is no result.
    if !matches!(outcome, Err(Halt::Broken)) && !matches!(effort, Effort::Probing(_)) {
        task.latest = Some(state.clone());
    }
    let report = outcome?;
    let steps = steps_and_tolerance(task.scheme, effort).0 as u64;
    state.fit.finished = report.selective.steps < steps;
    state.fit.report = Some(Arc::new(report));
    Ok(())
}

/// Fits `state` until the sizes of its relations agree with those that it was weighted by.
pub(super) fn balance(task: &mut Task<'_, '_>, state: &mut State, effort: Effort) -> Result<(), Halt> {
    for _ in 0..6 {
        solve(task, state, effort)?;
        if scales::update(task, state) < 3.0 {
            break;
        }
    }
    Ok(())
}
