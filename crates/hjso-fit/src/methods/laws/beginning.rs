//! What the user has not said of an unknown function: how large it is, and over what range it is needed.

use std::sync::Arc;

use hjso_engine::digits;

use super::rewrite::Rewriter;
use super::wrappers::{Found, WithLaws};
use crate::data::{Points, Statement};
use crate::diagnostics::{spreads, structure};
use crate::methods::fitted::{Fitted, Query};
use crate::methods::forward::{Forward, Prediction, Request};
use crate::methods::meter::{Halt, Meter, SECOND};
use crate::model::{Formula, Input};

/// Constants are tried from 10 to the minus this, to 10 to this. Diffusivities in SI units are down at 10⁻¹².
const DECADES: i32 = 14;
/// The work of one trial.
const TRIAL: f64 = 0.2 * SECOND;
/// The points of the domain at which an argument is read, and the most experiments.
const POINTS: usize = 400;
const MOST_EXPERIMENTS: usize = 32;
/// A function may be read beyond its range by this share of that.
const OVERHANG: f64 = 0.05;

/// The constants that fit the data best at these `parameters`: zero, or a power of ten.
pub(super) fn scan(forward: &WithLaws, parameters: &[f64], meter: &Meter) -> Result<Rewriter, Halt> {
    let (statement, laws) = (&forward.statement, &forward.laws);
    let index = structure::best_measured(statement);
    let series: Vec<_> = statement.experiments[index].series.iter().map(|&k| statement.series[k].clone()).collect();
    let queries: Vec<Query> = series
        .iter()
        .map(|one| Query { formula: statement.values[one.field].clone(), points: one.points.clone() })
        .collect();
    let (plan, spreads, mut inputs) =
        (forward.plan(index, &queries)?, spreads(&series), statement.experiments[index].own(parameters));
    inputs.extend(forward.extras(index, None).iter().map(|extra| extra.start));
    let misfit = |inputs: &[f64]| {
        let (own, mut found) = (meter.branch(TRIAL), Prediction::default());
        let solved = plan.predict(inputs, Request { tolerance: 1e-3, derivatives: false }, &own, &mut found);
        let measured =
            series.iter().zip(&spreads).flat_map(|(one, spread)| one.measured.iter().map(move |value| (value, spread)));
        let sum: f64 =
            measured.zip(&found.values).map(|((measured, spread), fit)| ((fit - measured) / spread).powi(2)).sum();
        meter.spend(own.spent()).map(|()| if solved.is_ok() && sum.is_finite() { sum } else { f64::INFINITY })
    };
    let mut best = misfit(&inputs)?;
    for place in laws.first(0)..laws.first(laws.splines.len()) {
        let mut trial = inputs.clone();
        for direction in [-1, 1] {
            let (mut last, mut rises) = (best, 0);
            for value in (1..=DECADES).map(|k| 10_f64.powi(direction * k)) {
                trial[place] = value;
                let own = misfit(&trial)?;
                // On a plateau, the value nearest to where the data respond is the best start.
                if own < 0.99 * best {
                    (best, inputs[place]) = (own, value);
                }
                (rises, last) =
                    (if own > 1.01 * last || (own.is_infinite() && best.is_finite()) { rises + 1 } else { 0 }, own);
                if rises == 2 {
                    break;
                }
            }
        }
    }
    Ok(laws.with(&inputs[laws.first(0)..]))
}

/// By function and argument, the range that the solution and the data give it.
pub(super) fn ranges(statement: &Statement, found: &Found) -> Vec<Vec<[f64; 2]>> {
    let widen = |[low, high]: [f64; 2], &value: &f64| {
        if value.is_finite() { [low.min(value), high.max(value)] } else { [low, high] }
    };
    let (mut formulas, mut all) = (Vec::<(usize, usize, &Formula)>::new(), Vec::new());
    for (index, function) in statement.functions.iter().enumerate() {
        all.push(vec![[f64::INFINITY, f64::NEG_INFINITY]; function.arguments.len()]);
        formulas.extend(
            (0..function.arguments.len())
                .flat_map(|k| found.laws.arguments(index, k).map(move |formula| (index, k, formula))),
        );
    }
    // Where a derived quantity reads the function, the data need not have seen it.
    let is_varying = |formula: &Formula| {
        statement.terms.reads(formula).iter().any(|input| !matches!(input, Input::Parameter(_) | Input::Function(_)))
    };
    let can_be_read = |formula: &Formula| {
        !statement.terms.reads(formula).iter().any(|input| {
            matches!(input, Input::Probe(_) | Input::Integral(_) | Input::Column(_) | Input::Normal { .. })
        })
    };
    formulas.retain(|(.., formula)| is_varying(formula) && can_be_read(formula));
    let every: Vec<usize> = (0..statement.variables.len()).collect();
    for (index, experiment) in
        statement.experiments.iter().enumerate().step_by(statement.experiments.len().div_ceil(MOST_EXPERIMENTS))
    {
        let mut points = Points::scattered(&experiment.variables, &every, POINTS, 0);
        // The extremes are often at the start, or on the boundary.
        for (k, (variable, column)) in experiment.variables.iter().zip(&mut points.columns).enumerate() {
            column.iter_mut().skip(2 * k).step_by(20).for_each(|place| *place = variable.low);
            column.iter_mut().skip(2 * k + 1).step_by(20).for_each(|place| *place = variable.high);
        }
        let points = Arc::new(points);
        let queries: Vec<Query> =
            formulas.iter().map(|&(.., formula)| Query { formula: formula.clone(), points: points.clone() }).collect();
        for (&(function, argument, _), values) in formulas.iter().zip(found.predict(index, &queries)) {
            all[function][argument] = values.iter().fold(all[function][argument], widen);
        }
    }
    for &(function, argument, formula) in formulas.iter().filter(|(.., formula)| formula.expr.as_input().is_some()) {
        for series in statement.series.iter().filter(|series| formula.inputs == [Input::value_of(series.field)]) {
            all[function][argument] = series.measured.iter().fold(all[function][argument], widen);
        }
    }
    for range in
        all.iter_mut().flatten().filter(|[low, high]| !(high - low).is_normal() || high - low < 1e-9 * high.abs())
    {
        let middle = if range[0].is_finite() { range[0] } else { 0.0 };
        let half = if middle == 0.0 { 1.0 } else { 0.5 * middle.abs() };
        *range = [middle - half, middle + half];
    }
    all
}

/// A sentence for each place at which a derived quantity reads a function where the data say nothing of it.
pub(super) fn beyond_range(statement: &Statement, found: &Found) -> Vec<String> {
    let mut doubts = Vec::new();
    for input in statement.derived.iter().flat_map(|derived| statement.terms.reads(&derived.formula)) {
        let Input::Function(k) = input else { continue };
        let application = &statement.terms.applications[k];
        let is_fixed = |formula: &Formula| formula.inputs.iter().all(|input| matches!(input, Input::Parameter(_)));
        let arguments = application.arguments.iter().zip(&found.laws.splines[application.function].ranges);
        for (formula, &[low, high]) in arguments.filter(|pair| is_fixed(pair.0)) {
            let place = found.evaluate(0, &Query { formula: formula.clone(), points: Arc::new(Points::empty(1)) })[0];
            if (low - place).max(place - high) > OVERHANG * (high - low) {
                let (name, [place, low, high]) =
                    (&statement.functions[application.function].name, [place, low, high].map(|value| digits(value, 3)));
                doubts.push(format!("`{name}` is read at {place}, but the data show it only from {low} to {high}"));
            }
        }
    }
    doubts.dedup();
    doubts
}
