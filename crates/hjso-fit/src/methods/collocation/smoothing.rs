//! The fields to start from: measured ones follow their data, and hidden ones are constant.

use std::sync::Arc;

use hjso_engine::Data;

use super::problem::Problem;
use super::stage::{self, Effort};
use super::state::{Shape, State};
use super::{mesh, noise};
use crate::data::{Points, Rule, even_breaks};
use crate::diagnostics::roughness;
use crate::diagnostics::structure::stated_value;
use crate::diagnostics::summary::{mean_and_deviation, squares};
use crate::methods::meter::Halt;
use crate::methods::pinn::objective::Pinn;
use crate::methods::pinn::rows::{Rows, Term};
use crate::methods::pinn::space::{Form, Unknown};
use crate::methods::pinn::spline::Axis;
use crate::methods::runner::Runner;
use crate::model::{Formula, Input, VARIABLES};

/// The most intervals of a spline through the data, by the number of its variables.
const MOST_INTERVALS: [usize; VARIABLES] = [512, 16, 4, 1];
/// Residuals below this share of the field's spread are negligible, and below this one small.
const NEGLIGIBLE: f64 = 1e-3;
const SMALL: f64 = 0.2;
/// The work of a least-squares spline, for each entry of its matrix.
const ENTRY_WORK: usize = 50;

/// A spline through the data of each measured field.
pub(super) struct Smoothed {
    /// By unknown.
    shapes: Vec<Option<Shape>>,
    /// The intervals in each variable of the first mesh.
    intervals: usize,
}

impl Smoothed {
    /// `degree` gives that of a field's spline from the order of its equation. The first mesh has the `wished` intervals,
    /// or else as many as the data need and at least `least`.
    pub fn new(
        problem: &Problem,
        runner: &mut Runner<'_>,
        degree: impl Fn(usize) -> usize,
        wished: Option<usize>,
        least: usize,
    ) -> Result<Self, Halt> {
        let shape =
            |(index, order): (usize, &Option<usize>)| smooth(problem, runner, index, degree(order.unwrap_or(0)));
        let shapes: Vec<Option<Shape>> = problem.orders.iter().enumerate().map(shape).collect::<Result<_, _>>()?;
        let needed = shapes.iter().flatten().filter_map(|(unknown, _)| match &unknown.form {
            Form::Splines(axes) => Some(axes[0].intervals()),
            Form::Network { .. } => None,
        });
        Ok(Self { intervals: wished.unwrap_or(needed.fold(least, usize::max)), shapes })
    }

    /// The state that a start begins with: the smoothed fields where there are any, on the first mesh.
    pub fn start(&self, problem: &Problem, interest: &[f64], is_flat: bool) -> State {
        let field = |(index, smoothed): (usize, &Option<_>)| {
            smoothed.clone().filter(|_| !is_flat).unwrap_or_else(|| constant(problem, index, interest, is_flat))
        };
        let (statement, fields) = (&problem.statement, self.shapes.iter().enumerate().map(field).collect());
        let mut state = State::new(statement, interest, fields, noise::first_levels(problem));
        state.meshes = (0..state.meshes.len()).map(|v| mesh::following_data(statement, v, self.intervals)).collect();
        problem.rebase(&mut state);
        state
    }
}

/// A constant for unknown number `index`, and a guess at how much it varies.
pub(super) fn guess(problem: &Problem, index: usize, interest: &[f64]) -> (f64, f64) {
    let statement = &problem.statement;
    let field = statement.unknown[index];
    if let Some((k, series)) = problem.series_of(field).max_by_key(|(_, series)| series.len()) {
        return (mean_and_deviation(&series.measured).0, problem.spreads[k]);
    }
    let typical = statement.series.first().map(|series| (mean_and_deviation(&series.measured).0, problem.spreads[0]));
    let (level, spread) = match problem.orders[index] {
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
fn constant(problem: &Problem, index: usize, interest: &[f64], nudged: bool) -> Shape {
    let (statement, (level, spread)) = (&problem.statement, guess(problem, index, interest));
    let field = statement.unknown[index];
    let axis = |&variable: &usize| Axis::smooth(even_breaks(&statement.variables[variable], 1), 0);
    let form = Form::Splines(statement.fields[field].variables.iter().map(axis).collect());
    let value = if nudged && level == 0.0 { 0.1 } else { level / spread };
    (Unknown { scale: spread, ..Unknown::new(statement, field, form) }, vec![value])
}

/// Unknown number `index` as a spline through its data, with as many intervals as cross-validation favours.
fn smooth(problem: &Problem, runner: &mut Runner<'_>, index: usize, degree: usize) -> Result<Option<Shape>, Halt> {
    let (plain, _) = constant(problem, index, &problem.statement.starts(), false);
    let count: usize = problem.series_of(plain.field).map(|(_, series)| series.len()).sum();
    let most = MOST_INTERVALS[plain.variables.len() - 1];
    let mut best: Option<(f64, Unknown, Vec<f64>)> = None;
    for intervals in (0..).map(|power| 1 << power).take_while(|&intervals| intervals <= most && count > 0) {
        let axis =
            |&variable: &usize| Axis::smooth(mesh::following_data(&problem.statement, variable, intervals), degree);
        let axes: Vec<Axis> = plain.variables.iter().map(axis).collect();
        let unknown = Unknown { form: Form::Splines(axes.clone()), ..plain.clone() };
        if best.is_some() && unknown.form.len() >= count {
            break;
        }
        let (residuals, coefficients) = fit(problem, runner, &unknown, &axes)?;
        let score = squares(&residuals) / (count.saturating_sub(unknown.form.len()).max(1) as f64).powi(2);
        if best.as_ref().is_none_or(|best| score < 0.9 * best.0) {
            best = Some((score, unknown, coefficients));
        }
        // More intervals cannot help once the residuals are negligible, or are small and plain noise.
        let relative = (squares(&residuals) / count as f64).sqrt();
        if relative < NEGLIGIBLE || (relative < SMALL && axes.len() == 1 && roughness(&residuals) > 0.9) {
            break;
        }
    }
    Ok(best.map(|(_, unknown, coefficients)| (unknown, coefficients)))
}

/// The data rows and the coefficients of a least-squares spline. A light penalty on bends and a lighter one on slopes
/// fill the gaps between the data.
fn fit(
    problem: &Problem,
    runner: &mut Runner<'_>,
    unknown: &Unknown,
    axes: &[Axis],
) -> Result<(Vec<f64>, Vec<f64>), Halt> {
    let value = Formula::of(Input::value_of(unknown.field));
    let measured = problem.series_of(unknown.field).map(|(_, series)| Term {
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
    let mut values = problem.statement.starts();
    let rows = Rows::new(values.len(), vec![unknown.clone()], terms);
    values.resize(rows.columns, 0.0);
    let mut pinn = Pinn::new(problem.statement.clone(), rows, vec![Data::rows(0..count)]);
    let settings = stage::optimiser(problem, Effort::Held).selective_steps(2).damping(1e-12);
    let work = ENTRY_WORK * pinn.rows.len() * axes.iter().map(Axis::width).product::<usize>();
    stage::run(runner, "smoothing the data", &settings, &mut pinn, &mut values, work as f64)?;
    let mut residuals = pinn.rows.evaluate(&values);
    residuals.truncate(count);
    Ok((residuals, values.split_off(pinn.rows.interest)))
}
