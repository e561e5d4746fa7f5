//! What the stages together have shown, added to the report of the last one.

use std::sync::Arc;

use hjso_engine::Report;

use super::fields::{self, Fields};
use super::problem::Problem;
use super::scheme::Nodes;
use super::state::State;
use super::{influence, noise, relations};
use crate::data::Series;
use crate::diagnostics::{Severity, flag_undetermined, structure};
use crate::error::Place;
use crate::methods::method::Finding;
use crate::model::Input;

/// Parameters that have all fallen to this share of their starts have switched their equation off.
const COLLAPSED: f64 = 1e-4;
/// Residuals below this share of the spread of the data may be those of the basis.
const LEAST_MISFIT: f64 = 0.01;

pub(super) fn finding(problem: &Problem, state: &State, mut report: Report) -> Finding {
    let statement = &problem.statement;
    let errors = relations::errors(problem, state, Nodes::Checking);
    state.doubts.iter().for_each(|doubt| report.doubt(doubt));
    check_relations(problem, state, &errors, &mut report);
    check_data(problem, state, &mut report);
    for k in (0..state.changes.len()).filter(|&k| influence::is_undetermined(problem, state, k)) {
        if report.parameters[k].flags.is_empty() {
            flag_undetermined(&mut report, k);
            let name = &statement.parameters[k].0;
            report.doubt(format!("the data do not determine {name}: the rest of the model can all but make up for it"));
        }
    }
    // With exact data, what is left of the error comes from the basis.
    for ((estimate, change), (_, parameter)) in
        report.parameters.values_mut().zip(&state.changes).zip(&statement.parameters)
    {
        if let Some(error) = estimate.std_error.as_mut().filter(|error| **error > 0.0) {
            let (value, factor) = (estimate.value, error.hypot(*change) / *error);
            let widened = |end: f64| (value + factor * (end - value)).clamp(parameter.lower(), parameter.upper());
            *error *= factor;
            estimate.interval = estimate.interval.map(|ends| ends.map(widened));
        }
    }
    let mut equation_errors = vec![0.0; statement.equations];
    for (relation, error) in statement.relations.iter().zip(errors) {
        if let Place::Equation(index) = relation.place {
            equation_errors[index] = error;
        }
    }
    let fitted = Arc::new(Fields::finished(problem, state, &report));
    Finding { report, fitted, method: fields::describe(state), equation_errors }
}

/// In several variables, fields that no conditions pin down can bend towards almost any data. So signs that are mild for
/// a solved model here mean that the equations are wrong, or that the data are too coarse to show the fields.
fn check_data(problem: &Problem, state: &State, report: &mut Report) {
    let statement = &problem.statement;
    if structure::dimension(statement) < 2 || statement.series.is_empty() {
        return;
    }
    let advice = "the data may be too coarse, or a condition or a term may be missing";
    let free = || (0..state.changes.len()).filter(|&k| statement.parameters[k].1.is_free());
    let has_collapsed = |k: usize| state.values[k].abs() < COLLAPSED * statement.parameters[k].1.start.abs();
    if free().next().is_some() && free().all(has_collapsed) && state.fit.misfit > LEAST_MISFIT {
        report.doubt(format!("every parameter has fallen to zero, which switches its term off: {advice}"));
    } else if state.fit.misfit > LEAST_MISFIT && noise::severity(problem, state) == Severity::Pattern {
        report.doubt(format!("the residuals follow a pattern that the fields cannot take up: {advice}"));
    }
}

fn check_relations(problem: &Problem, state: &State, errors: &[f64], report: &mut Report) {
    let (statement, (on_points, between)) = (&problem.statement, problem.rules.met);
    let trained = relations::errors(problem, state, Nodes::Training);
    let checked = relations::bulk_errors(problem, state, problem.rules.spared);
    for (index, relation) in statement.relations.iter().enumerate() {
        let place =
            if relation.place == Place::System { "the added condition".to_owned() } else { relation.place.to_string() };
        if !(trained[index] <= on_points && checked[index] <= between) {
            report.doubt(format!("{place} is not met: its error is {:.1e} of the size of its terms", errors[index]));
        }
        let free = relation.formula.inputs.iter().filter_map(|input| match *input {
            Input::Parameter(k) if statement.parameters[k].1.is_free() => Some(k),
            _ => None,
        });
        let is_tiny = |k: usize| state.values[k].abs() <= COLLAPSED * statement.parameters[k].1.start.abs();
        // Holding a symmetry prevents most collapses, but not that of parameters which a condition ties together.
        if structure::can_vanish(statement, relation) && free.clone().all(is_tiny) {
            report.doubt(format!(
                "every term of {place} holds a parameter, so only their ratios can be known: fix one of them"
            ));
            free.for_each(|k| flag_undetermined(report, k));
        }
    }
}

/// Says what is not finite in `state`.
pub(super) fn breakdown(problem: &Problem, state: &State) -> String {
    let statement = &problem.statement;
    let errors = relations::errors(problem, state, Nodes::Checking);
    let relation = statement.relations.iter().zip(errors).find(|(_, error)| !error.is_finite());
    let measurement = |(series, residuals): (&Series, Vec<f64>)| {
        let point = residuals.iter().position(|row| !row.is_finite())?;
        Some(structure::value_name(statement, series.field, series.points.get(point)))
    };
    let culprit = (relation.map(|(relation, _)| relation.place.to_string()))
        .or_else(|| statement.series.iter().zip(noise::residuals(problem, state)).find_map(measurement))
        .unwrap_or_else(|| "an equation, or its derivative,".to_owned());
    format!("{culprit} is not finite")
}
