//! Conditions that a system without data lacks, so that many solutions meet it.

use super::structure::{generic_input, generic_parameters};
use crate::data::Statement;
use crate::model::{Input, Relation, VARIABLES};

/// A leading coefficient that falls below this share of the others at an end makes that end singular.
const SINGULAR: f64 = 1e-6;

/// What is missing, as sentences. Data may supply any condition, so with data the methods must find out.
///
/// Equations of order n along a variable need n conditions along it. Where they are singular at an end, as at the centre
/// of a disc, staying finite stands in for half of the conditions. A shape's edges, which serve several variables at
/// once, are left to the finite elements.
pub(crate) fn missing_conditions(statement: &Statement) -> Vec<String> {
    if !statement.series.is_empty() || !statement.edges.is_empty() {
        return Vec::new();
    }
    let equations: Vec<&Relation> = statement.relations.iter().filter(|relation| relation.is_equation()).collect();
    let determining = statement.relations.iter().filter(|relation| !relation.free.is_empty() && relation.is_equation());
    if determining.count() < statement.unknown.len() {
        let (fields, equations) = (statement.unknown.len(), equations.len());
        return vec![format!("the solution is not determined: {fields} unknown fields have {equations} equations")];
    }
    (0..statement.variables.len()).filter_map(|variable| missing_along(statement, &equations, variable)).collect()
}

fn missing_along(statement: &Statement, equations: &[&Relation], variable: usize) -> Option<String> {
    let (mut orders, mut held) = (vec![0; statement.fields.len()], Vec::new());
    let mut by_equations = 0;
    for equation in equations {
        let reads = || equation.formula.fields().filter(|read| read.2[variable].is_none());
        reads().for_each(|(field, order, _)| orders[field] = orders[field].max(usize::from(order[variable])));
        by_equations += reads().map(|read| usize::from(read.1[variable])).max().unwrap_or(0);
    }
    // A pressure has a slope in the equations, and yet no condition of its own.
    let is_flow = statement.variables.len() > 1 && orders.contains(&1) && orders.contains(&2);
    let needed = by_equations.min(orders.iter().filter(|&&order| !is_flow || order > 1).sum());
    let mut stated = 0;
    for condition in statement.relations.iter().filter(|relation| !relation.is_equation()) {
        let reads = statement.terms.reads(&condition.formula);
        let fixed = condition.formula.fields().filter(|read| read.2[variable].is_some());
        let before = held.len();
        held.extend(fixed.map(|(field, order, _)| (field, usize::from(order[variable]))));
        stated += usize::from(held.len() > before || reads.iter().any(|input| matches!(input, Input::Probe(_))));
    }
    if stated >= needed {
        return None;
    }
    let ends = [0.0, 1.0].map(|end| equations.iter().filter(|one| is_singular(statement, one, variable, end)).count());
    let lacking = (needed - stated).checked_sub(ends[0] + ends[1]).filter(|&lacking| lacking > 0)?;
    let range = &statement.variables[variable];
    let wanted = orders.iter().enumerate().flat_map(|(field, &order)| (0..order).map(move |below| (field, below)));
    let example = wanted.into_iter().find(|wanted| !held.contains(wanted)).map_or(String::new(), |(field, order)| {
        let (name, suffix) = (&statement.fields[field].name, range.name.repeat(order));
        let start = format!("`{name}{}{suffix}({}={})`", if order == 0 { "" } else { "_" }, range.name, range.low);
        let end = if order > 0 { format!(", or for `{name}` at the other end") } else { String::new() };
        format!(", such as one for {start}{end}")
    });
    Some(format!(
        "the solution is not determined: the equations need {needed} condition{} along `{}`, and have {stated}; add {lacking}{example}",
        if needed == 1 { "" } else { "s" },
        range.name,
    ))
}

/// Whether an equation in one variable, of second or higher order, is singular at an end. Its solution is then meant to
/// stay finite there, which no integration from the other end can see to.
pub(crate) fn has_singular_end(statement: &Statement) -> bool {
    let is_at_risk = |relation: &&Relation| {
        let formula = &relation.formula;
        relation.is_equation()
            && formula.inputs.contains(&Input::Variable(0))
            && formula.fields().any(|read| read.1[0] > 1)
    };
    let mut equations = statement.relations.iter().filter(is_at_risk);
    equations.any(|equation| [0.0, 1.0].into_iter().any(|end| is_singular(statement, equation, 0, end)))
}

/// Whether the highest derivative along `variable` loses its hold on the equation at this `end`, 0 or 1.
fn is_singular(statement: &Statement, equation: &Relation, variable: usize, end: f64) -> bool {
    let (formula, interest) = (&equation.formula, generic_parameters(statement));
    let order = |input: &Input| match *input {
        Input::Field { order, at, .. } if at == [None; VARIABLES] => Some(order[variable]),
        _ => None,
    };
    let Some((1.., highest)) =
        formula.inputs.iter().enumerate().filter_map(|(k, input)| Some((order(input)?, k))).max()
    else {
        return false;
    };
    let share = |fraction: f64| {
        let value = |(k, &input): (usize, &Input)| match input {
            Input::Variable(own) if own == variable => statement.variables[variable].at(fraction),
            _ => generic_input(statement, &interest, input, k),
        };
        let values: Vec<f64> = formula.inputs.iter().enumerate().map(value).collect();
        let slope = |k: usize| formula.expr.derivative(k).value(&values).abs();
        slope(highest) / (0..values.len()).filter(|&k| order(&formula.inputs[k]).is_some()).map(slope).sum::<f64>()
    };
    share((end - SINGULAR * SINGULAR).abs()) < SINGULAR * share(0.382)
}
