//! The last checks, and the solution that they are reported with.

use hjso::{Estimate, Flag, Quantity, Report, Stop};

use super::misfit::{self, Severity};
use super::runner::Halt;
use super::stage::{self, Nodes};
use super::state::State;
use super::task::{Scheme, Task, median};
use super::{influence, noise, region, scales, smoothing, structure};
use crate::pinn::dataset::Series;
use crate::pinn::formula::Input;
use crate::pinn::rows::Term;
use crate::pinn::space::{Form, Unknown};
use crate::pinn::statement::STAND_IN;
use crate::pinn::{Error, Observation, Place, Solution};

pub(super) fn conclude(mut task: Task<'_, '_>, ending: Result<State, Halt>) -> Result<Solution, Error> {
    task.statement = task.whole.clone();
    let (state, halt) = match ending {
        Ok(state) => (state, None),
        Err(Halt::Refused(error)) => return Err(error),
        Err(Halt::Stopped(stop)) => (best_so_far(&mut task), Some(stop)),
        Err(Halt::Broken) => (best_so_far(&mut task), Some(Stop::non_finite(Quantity::Residual))),
    };
    task.runner.save();
    let errors = stage::errors(&task, &state, Nodes::Checking);
    let mut report = match (halt, &state.fit.report) {
        (None, Some(last)) => judged(&task, &state, &errors, Report::clone(last)),
        (halt, _) => unfinished(&task, &state, &errors, halt.unwrap_or(Stop::Budget)),
    };
    if let Some(total) = task.runner.total.take() {
        (report.history, report.cycles, report.joint, report.selective) =
            (total.history, total.cycles, total.joint, total.selective);
    }
    report.seconds = task.runner.seconds();
    report.warnings.append(&mut task.notes);
    report.warnings.extend(task.runner.save_error.take().map(|error| format!("the checkpoint was not saved: {error}")));
    if report.parameters.shift_remove(STAND_IN).is_some() {
        report.uncertainty = None;
        report.history.iter_mut().for_each(|record| record.interest.clear());
    }
    let mut equation_errors = vec![0.0; task.statement.equations];
    for (relation, error) in task.statement.relations.iter().zip(errors) {
        if let Place::Equation(index) = relation.place {
            equation_errors[index] = error;
        }
    }
    let (observations, method) = (observations(&task, &state, &report), method(&state));
    let State { unknowns, values, .. } = state;
    Ok(Solution { report, statement: task.whole, unknowns, values, observations, equation_errors, method })
}

fn best_so_far(task: &mut Task<'_, '_>) -> State {
    let state = task.best.take().or(task.latest.take());
    let has_networks = state.as_ref().is_some_and(|state| !state.points.is_empty());
    if task.scheme == Scheme::Network && !has_networks {
        task.scheme = Scheme::Grid;
    }
    state.unwrap_or_else(|| {
        let starts = task.statement.starts();
        let mut state =
            State::new(task, (0..task.orders.len()).map(|k| smoothing::constant(task, k, &starts, true)).collect());
        scales::update(task, &mut state);
        state
    })
}

fn unfinished(task: &Task<'_, '_>, state: &State, errors: &[f64], stop: Stop) -> Report {
    let mut report = Report::new(stop);
    let names = task.statement.parameters.iter().map(|(name, _)| name.clone());
    report.parameters = names.zip(state.interest()).map(|(name, &value)| (name, Estimate::new(value))).collect();
    report.loss = state.fit.loss;
    report.no_uncertainty = Some("the fit did not finish".to_owned());
    match stop {
        Stop::Budget => report.reason = "all stages were used".to_owned(),
        Stop::NonFinite { .. } => {
            let relation = task.statement.relations.iter().zip(errors).find(|(_, error)| !error.is_finite());
            let mut series = task.statement.series.iter().zip(noise::residuals(task, state));
            let culprit = (relation.map(|(relation, _)| relation.place.to_string()))
                .or_else(|| series.find_map(|(series, residuals)| first_broken(task, series, &residuals)))
                .unwrap_or_else(|| "an equation, or its derivative,".to_owned());
            report.fail(format!(
                "{culprit} is not finite from any start that was tried: look for a division by zero, an overflow, or a \
                 root or logarithm of a negative number, and give other starts or bounds"
            ));
        }
        _ => {}
    }
    report
}

/// The field and the place of the first measurement at which the model is not finite.
fn first_broken(task: &Task<'_, '_>, series: &Series, residuals: &[f64]) -> Option<String> {
    let (field, point) = (&task.statement.fields[series.field], residuals.iter().position(|row| !row.is_finite())?);
    let place = |&v: &usize| format!("{}={}", task.statement.variables[v].name, series.points.columns[v][point]);
    Some(format!("`{}({})`", field.name, field.variables.iter().map(place).collect::<Vec<_>>().join(", ")))
}

/// The report of the last stage, with what the stages together have shown.
fn judged(task: &Task<'_, '_>, state: &State, errors: &[f64], mut report: Report) -> Report {
    state.doubts.iter().for_each(|doubt| report.doubt(doubt));
    check_relations(task, state, errors, &mut report);
    if let Some(symmetry) = &task.symmetry {
        symmetry.members.iter().for_each(|&k| flag_undetermined(&mut report, k));
        report.doubt(&symmetry.finding);
    }
    for k in (0..state.changes.len()).filter(|&k| influence::is_undetermined(task, state, k)) {
        if report.parameters[k].flags.is_empty() {
            flag_undetermined(&mut report, k);
            let name = &task.statement.parameters[k].0;
            report.doubt(format!("the data do not determine {name}: the rest of the model can all but make up for it"));
        }
    }
    let is_on_bound = report.parameters.values().any(|estimate| estimate.flags.contains(&Flag::AtBound));
    for misfit in misfit::of(task, state) {
        let (subject, percent) = (&misfit.subject, 100.0 * misfit.size);
        match misfit.severity() {
            // A bound that holds the fit away from the data is the user's own choice, unless nothing of them is left.
            Severity::Gross if !is_on_bound || misfit.size > 0.7 => report.doubt(format!(
                "the fit misses {subject} by {percent:.0}% of their spread, and not as noise would: the model may be \
                 wrong, or the starts too far from the best fit"
            )),
            Severity::Gross | Severity::Pattern => report.warnings.push(format!(
                "the residuals of {subject} follow a pattern, so the standard errors, which assume independent noise, \
                 may be too small"
            )),
            Severity::Exact | Severity::Noise => {}
        }
    }
    // With exact data, what is left of the error comes from the basis.
    let estimates = report.parameters.values_mut().zip(&state.changes).zip(&task.statement.parameters);
    for ((estimate, change), (_, parameter)) in estimates {
        if let Some(error) = estimate.std_error.as_mut().filter(|error| **error > 0.0) {
            let factor = error.hypot(*change) / *error;
            let widened =
                |end: f64| (estimate.value + factor * (end - estimate.value)).clamp(parameter.lower, parameter.upper);
            *error *= factor;
            estimate.interval = estimate.interval.map(|ends| ends.map(widened));
        }
    }
    report
}

fn flag_undetermined(report: &mut Report, k: usize) {
    report.parameters[k] = Estimate::new(report.parameters[k].value);
    report.parameters[k].flags.push(Flag::NotIdentifiable);
}

fn check_relations(task: &Task<'_, '_>, state: &State, errors: &[f64], report: &mut Report) {
    let trained = stage::errors(task, state, Nodes::Training);
    let is_fitted_on_grid = task.scheme == Scheme::Grid && !task.statement.series.is_empty();
    let between_points = if is_fitted_on_grid { stage::bulk_errors(task, state) } else { errors.to_vec() };
    let (on_points, between) = match (task.scheme, task.statement.series.is_empty()) {
        (Scheme::Curve | Scheme::Line, true) => (1e-7, 1e-2),
        (Scheme::Curve | Scheme::Line, false) => (1e-4, 1e-2),
        (Scheme::Grid | Scheme::Network, true) => (2e-3, 2e-3),
        (Scheme::Grid | Scheme::Network, false) => (0.1, region::MET),
    };
    for (index, relation) in task.statement.relations.iter().enumerate() {
        let place =
            if relation.place == Place::System { "the added condition".to_owned() } else { relation.place.to_string() };
        if !(trained[index] <= on_points && between_points[index] <= between) {
            report.doubt(format!("{place} is not met: its error is {:.1e} of the size of its terms", errors[index]));
        }
        // `symmetry` prevents most collapses, but not that of parameters which a condition ties together.
        if structure::can_vanish(&task.statement, relation) && has_collapsed(task, state, index) {
            report.doubt(format!(
                "every term of {place} holds a parameter, so only their ratios can be known: fix one of them"
            ));
            for input in &relation.formula.inputs {
                if let Input::Parameter(k) = *input
                    && task.statement.parameters[k].1.is_free()
                {
                    flag_undetermined(report, k);
                }
            }
        }
    }
}

/// Whether the parameters have made a relation hold by making all of it small.
fn has_collapsed(task: &Task<'_, '_>, state: &State, relation: usize) -> bool {
    let is_tiny = |input: &Input| match *input {
        Input::Parameter(k) if task.statement.parameters[k].1.is_free() => {
            state.values[k].abs() <= 1e-4 * task.statement.parameters[k].1.start.abs()
        }
        _ => true,
    };
    task.statement.relations[relation].formula.inputs.iter().all(is_tiny)
}

fn observations(task: &Task<'_, '_>, state: &State, report: &Report) -> Vec<Observation> {
    let statement = &task.statement;
    let residuals = noise::residuals(task, state);
    // The fit has used up some of the measurements.
    let count = statement.measurements() as f64;
    let left = report.uncertainty.as_ref().map_or(count, |uncertainty| uncertainty.degrees_of_freedom);
    let mut observations = Vec::new();
    for group in noise::groups(&statement.series) {
        let shown =
            noise::deviation(&statement.series[group.clone()], &residuals[group.clone()]) * (count / left).sqrt();
        for series in &statement.series[group] {
            let term = Term::new(&statement.values[series.field], series.points.clone());
            let own = &statement.fields[series.field].variables;
            observations.push(Observation {
                dataset: series.set,
                field: series.field,
                rows: series.rows.clone(),
                coordinates: own.iter().map(|&variable| series.points.columns[variable].clone()).collect(),
                measured: series.measured.to_vec(),
                fitted: state.rows(vec![term]).evaluate(&state.values),
                sigma: Some(series.sigmas.as_ref().map_or(shown, |sigmas| median(sigmas.iter().copied())))
                    .filter(|s| s.is_finite()),
            });
        }
    }
    observations.sort_by_key(|observation| (observation.dataset, observation.field));
    observations
}

fn method(state: &State) -> String {
    let joined = |numbers: Vec<usize>, between| numbers.iter().map(usize::to_string).collect::<Vec<_>>().join(between);
    let count = state.coefficients();
    match state.unknowns.iter().map(|unknown: &Unknown| &unknown.form).max_by_key(|form| form.len()) {
        None => "a curve fit: every field is given outright".to_owned(),
        Some(Form::Splines(axes)) => {
            let intervals = joined(axes.iter().map(|axis| axis.intervals()).collect(), " × ");
            format!("B-splines on {intervals} intervals, {count} coefficients in all")
        }
        Some(Form::Network { architecture, .. }) => {
            format!("{} networks, {count} weights in all", joined(architecture.widths().to_vec(), "-"))
        }
    }
}
