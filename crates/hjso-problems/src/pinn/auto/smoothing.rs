//! The fields to start from: measured ones follow their data, and hidden ones are constant.

use std::sync::Arc;

use hjso::Data;

use super::runner::Halt;
use super::stage::{self, Effort};
use super::state::State;
use super::structure::stated_value;
use super::task::{Scheme, Task, mean_and_deviation, squares};
use super::{mesh, misfit};
use crate::pinn::Pinn;
use crate::pinn::formula::{Formula, Input, VARIABLES};
use crate::pinn::points::{Points, Rule, even_breaks};
use crate::pinn::rows::{Rows, Term};
use crate::pinn::space::{Form, Unknown};
use crate::pinn::spline::Axis;

/// A constant for unknown number `index`, and a guess at how much it varies.
pub(super) fn guess(task: &Task<'_, '_>, index: usize, interest: &[f64]) -> (f64, f64) {
    let statement = &task.statement;
    let field = statement.unknown[index];
    if let Some((k, series)) = task.series_of(field).max_by_key(|(_, series)| series.len()) {
        return (mean_and_deviation(&series.measured).0, task.spreads[k]);
    }
    let typical = statement.series.first().map(|series| (mean_and_deviation(&series.measured).0, task.spreads[0]));
    let (level, spread) = match task.orders[index] {
        Some(_) => typical.unwrap_or((0.0, 1.0)),
        None => (1.0, 1.0),
    };
    let middle = |variable: usize| statement.variables[variable].at(0.5);
    let stated: Vec<f64> =
        statement.relations.iter().filter_map(|r| stated_value(&r.formula, field, interest, middle)).collect();
    match mean_and_deviation(&stated) {
        _ if stated.is_empty() => (level, spread),
        (0.0, _) => (0.0, spread),
        (mean, deviation) => (mean, deviation.max(mean.abs())),
    }
}

/// Unknown number `index` as a constant spline. With `nudged` it is not zero, where roots and logarithms break.
pub(super) fn constant(task: &Task<'_, '_>, index: usize, interest: &[f64], nudged: bool) -> (Unknown, Vec<f64>) {
    let (statement, (level, spread)) = (&task.statement, guess(task, index, interest));
    let field = statement.unknown[index];
    let axis = |&variable: &usize| Axis::smooth(even_breaks(&statement.variables[variable], 1), 0);
    let form = Form::Splines(statement.fields[field].variables.iter().map(axis).collect());
    let value = if nudged && level == 0.0 { 0.1 } else { level / spread };
    (Unknown { scale: spread, ..Unknown::new(statement, field, form) }, vec![value])
}

/// Unknown number `index` as a spline through its data, with as many intervals as cross-validation favours.
pub(super) fn smooth(task: &mut Task<'_, '_>, index: usize) -> Result<Option<(Unknown, Vec<f64>)>, Halt> {
    let (plain, _) = constant(task, index, &task.statement.starts(), false);
    let count: usize = task.series_of(plain.field).map(|(_, series)| series.len()).sum();
    let degree = if task.orders[index].unwrap_or(0) < 2 && task.scheme == Scheme::Line { 3 } else { 5 };
    let most = [512, 16, 4, 1][plain.variables.len() - 1];
    let mut best: Option<(f64, Unknown, Vec<f64>)> = None;
    for intervals in (0..).map(|power| 1 << power).take_while(|&intervals| intervals <= most && count > 0) {
        let axis = |&variable: &usize| Axis::smooth(mesh::following_data(&task.statement, variable, intervals), degree);
        let axes: Vec<Axis> = plain.variables.iter().map(axis).collect();
        let unknown = Unknown { form: Form::Splines(axes.clone()), ..plain.clone() };
        if best.is_some() && unknown.form.len() >= count {
            break;
        }
        let (residuals, coefficients) = fit(task, &unknown, &axes)?;
        let score = squares(&residuals) / (count.saturating_sub(unknown.form.len()).max(1) as f64).powi(2);
        if best.as_ref().is_none_or(|best| score < 0.9 * best.0) {
            best = Some((score, unknown, coefficients));
        }
        // More intervals cannot help once the residuals are negligible, or are small and plain noise.
        let relative = (squares(&residuals) / count as f64).sqrt();
        if relative < 1e-3 || (relative < 0.2 && axes.len() == 1 && misfit::roughness(&residuals) > 0.9) {
            break;
        }
    }
    Ok(best.map(|(_, unknown, coefficients)| (unknown, coefficients)))
}

/// The data rows and the coefficients of a least-squares spline. A light penalty on bends and a lighter one on slopes
/// fill the gaps between the data.
fn fit(task: &mut Task<'_, '_>, unknown: &Unknown, axes: &[Axis]) -> Result<(Vec<f64>, Vec<f64>), Halt> {
    let value = Formula::of(Input::value_of(unknown.field));
    let measured = task.series_of(unknown.field).map(|(_, series)| Term {
        weight: unknown.scale.recip(),
        target: Some(series.measured.clone()),
        ..Term::new(&value, series.points.clone())
    });
    let mut terms: Vec<Term> = measured.collect();
    let count: usize = terms.iter().map(|term| term.points.len).sum();
    let rule = |(&variable, axis): (&usize, &Axis)| (variable, Rule::gauss(&axis.breaks, 2 + 3 / axis.intervals()));
    let points = Arc::new(Points::product(&unknown.variables.iter().zip(axes).map(rule).collect::<Vec<_>>()).0);
    for (&variable, axis) in unknown.variables.iter().zip(axes) {
        for (power, lightness) in [(2, 5e-3), (1, 1e-3)] {
            let order = std::array::from_fn(|other| if other == variable { power } else { 0 });
            let width = |&x: &f64| (axis.breaks[axis.first(x) + 1] - axis.breaks[axis.first(x)]).powi(power.into());
            terms.push(Term {
                weight: lightness * (count as f64 / points.len as f64).sqrt() / unknown.scale,
                factors: Some(points.columns[variable].iter().map(width).collect()),
                ..Term::new(
                    &Formula::of(Input::Field { field: unknown.field, order, at: [None; VARIABLES] }),
                    points.clone(),
                )
            });
        }
    }
    let mut values = task.statement.starts();
    let rows = Rows::new(values.len(), vec![unknown.clone()], terms);
    values.resize(rows.columns, 0.0);
    let mut pinn = Pinn::new(task.statement.clone(), rows, vec![Data::rows(0..count)]);
    let hjso = stage::optimiser(task, Effort::Held).selective_steps(2).damping(1e-12);
    task.runner.run("smoothing the data", &hjso, &mut pinn, &mut values)?;
    let mut residuals = pinn.rows.evaluate(&values);
    residuals.truncate(count);
    Ok((residuals, values.split_off(pinn.rows.interest)))
}

/// The state that a start begins with: the `smoothed` fields where there are any, on the first mesh.
pub(super) fn start(
    task: &Task<'_, '_>,
    smoothed: &[Option<(Unknown, Vec<f64>)>],
    interest: &[f64],
    flat: bool,
) -> State {
    let field = |(index, smoothed): (usize, &Option<_>)| {
        smoothed.clone().filter(|_| !flat).unwrap_or_else(|| constant(task, index, interest, flat))
    };
    let mut state = State::new(task, smoothed.iter().enumerate().map(field).collect());
    state.values[..interest.len()].copy_from_slice(interest);
    let intervals = |(unknown, _): &(Unknown, Vec<f64>)| match &unknown.form {
        Form::Splines(axes) => axes[0].intervals(),
        Form::Network { .. } => 1,
    };
    let needed = smoothed.iter().flatten().map(intervals).max().unwrap_or(1);
    let least = if task.scheme == Scheme::Line { 12 } else { [4, 4, 2, 1][task.statement.variables.len() - 1] };
    let intervals = task.solver.intervals.unwrap_or(needed.max(least));
    if task.scheme != Scheme::Curve {
        state.meshes = (0..state.meshes.len()).map(|v| mesh::following_data(&task.statement, v, intervals)).collect();
        state.rebase(task);
    }
    state
}
