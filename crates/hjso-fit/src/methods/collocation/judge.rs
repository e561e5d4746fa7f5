//! What the stages together have shown, added to the report of the last one.

use std::sync::Arc;

use hjso_engine::Report;

use super::fields::{self, Fields};
use super::problem::Problem;
use super::scheme::Nodes;
use super::state::State;
use super::{influence, noise, relations};
use crate::data::Series;
use crate::diagnostics::{flag_undetermined, structure};
use crate::error::Place;
use crate::methods::method::Finding;
use crate::model::Input;

/// Parameters that have all fallen to this share of their starts have switched their equation off.
const COLLAPSED: f64 = 1e-4;

pub(super) fn finding(problem: &Problem, state: &State, mut report: Report) -> Finding {
    let statement = &problem.statement;
    let errors = relations::errors(problem, state, Nodes::Checking);
    state.doubts.iter().for_each(|doubt| report.doubt(doubt));
    check_relations(problem, state, &errors, &mut report);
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
