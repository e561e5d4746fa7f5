//! Checks that the edges leave a domain, that each of them borders it, and that the measurements lie in it.

use hjso_formula::{Expr, Program};

use super::experiment::Experiment;
use super::points::{Points, Rule, even_breaks};
use super::statement::Statement;
use crate::error::{Error, Place};
use crate::model::{Formula, Input};

/// About how many points each round of a search tries.
const POINTS: f64 = 4096.0;
/// Each round looks at a few cells around the best point so far, so that a hole far smaller than a cell is found.
const ROUNDS: usize = 12;
/// Coordinates are often written with few digits, so a measurement may lie outside by this part of the box.
const SLACK: f64 = 1e-3;

/// An edge that depends on parameters is checked at their starts, and may leave measurements outside.
pub fn check(statement: &Statement, mention: impl Fn(usize) -> String) -> Result<(), Error> {
    let is_own = |input: &Input| !matches!(input, Input::Variable(_));
    let differs = statement.edges.iter().any(|edge| edge.level.inputs.iter().any(is_own));
    for (index, experiment) in statement.experiments.iter().enumerate().filter(|_| !statement.edges.is_empty()) {
        let levels: Vec<Expr> =
            statement.edges.iter().map(|edge| at_start(&edge.level, statement, experiment)).collect();
        if index == 0 || differs {
            check_edges(&levels, statement, &if differs { mention(index) } else { String::new() })?;
        }
        for (edge, level) in statement.edges.iter().zip(&levels).filter(|(edge, _)| !edge.level.has_parameter()) {
            let program = Program::with_partials(level, &edge.variables, |_| false);
            for series in experiment.series.iter().map(|&k| &statement.series[k]) {
                let (points, count) = (&series.points, series.len());
                if edge.variables.iter().any(|&variable| points.columns[variable].is_empty()) {
                    continue;
                }
                let out = evaluate(&program, points);
                let reach = |k: usize| {
                    let slopes =
                        (1..).zip(&edge.variables).map(|(n, &v)| out[n * count + k] * statement.variables[v].length());
                    SLACK * slopes.map(f64::abs).filter(|slope| slope.is_finite()).fold(0.0, f64::max)
                };
                if let Some(k) = (0..count).filter(|&k| out[k] > reach(k)).min_by_key(|&k| series.rows[k]) {
                    let name = |variable: usize| &statement.variables[variable].name;
                    let at: Vec<_> =
                        edge.variables.iter().map(|&v| format!("{} = {}", name(v), points.columns[v][k])).collect();
                    let message = format!("the measurement at {} lies outside the edge `{}`", at.join(", "), edge.name);
                    let error =
                        Error::at(Place::cell(series.set, name(edge.variables[0]), Some(series.rows[k])), message);
                    return Err(
                        error.with_help("correct its coordinates or the edge, or leave the row out with `where`")
                    );
                }
            }
        }
    }
    Ok(())
}

fn check_edges(levels: &[Expr], statement: &Statement, mention: &str) -> Result<(), Error> {
    let mut variables: Vec<usize> = statement.edges.iter().flat_map(|edge| edge.variables.clone()).collect();
    variables.sort_unstable();
    variables.dedup();
    let is_somewhere = |parts: Vec<Expr>| {
        parts.into_iter().reduce(|a, b| a.max(b)).is_some_and(|level| is_negative(level, &variables, statement))
    };
    let fault = |index: usize, message: String| Error::at(Place::Edge(statement.edges[index].name.clone()), message);
    if !is_somewhere(levels.to_vec()) {
        let index = (0..levels.len()).find(|&last| !is_somewhere(levels[..=last].to_vec())).unwrap_or(0);
        let name = &statement.edges[index].name;
        let others = if is_somewhere(vec![levels[index].clone()]) { " where the edges before it do" } else { "" };
        let error = fault(index, format!("the shape is empty{mention}: `{name}` holds nowhere in the box{others}"));
        return Err(
            error.with_help("the domain is where all edges hold; check the direction of each inequality, and the box")
        );
    }
    for (index, edge) in statement.edges.iter().enumerate() {
        // An edge that runs along a face of the box is exactly zero there.
        let mut beyond = levels.to_vec();
        beyond[index] = -&levels[index] - f64::MIN_POSITIVE;
        if !is_somewhere(beyond) {
            let error = fault(index, format!("the edge `{}` does not touch the domain{mention}", edge.name));
            return Err(error
                .with_help("it holds wherever the box and the other edges do; move it, widen the box, or remove it"));
        }
    }
    Ok(())
}

/// The formula as an expression of the variables.
fn at_start(formula: &Formula, statement: &Statement, experiment: &Experiment) -> Expr {
    formula.expr.substitute(|k| match formula.inputs[k] {
        Input::Variable(variable) => Expr::input(variable),
        Input::Constant(k) => Expr::constant(experiment.constants[k]),
        Input::Parameter(k) => Expr::constant(statement.parameters[experiment.parameters[k]].1.start),
        _ => Expr::constant(f64::NAN),
    })
}

fn evaluate(program: &Program, points: &Points) -> Vec<f64> {
    let mut out = vec![0.0; program.outputs() * points.len];
    program.eval(&mut program.workspace(), points.len, |variable| &points.columns[variable], &mut out);
    out
}

/// Whether a search of the box finds a point at which `level` is negative.
fn is_negative(level: Expr, variables: &[usize], statement: &Statement) -> bool {
    let program = Program::new(&[level], |_| false);
    let cells = POINTS.powf(1.0 / variables.len() as f64).round() as usize;
    let mut window: Vec<_> = variables.iter().map(|&variable| statement.variables[variable].clone()).collect();
    for _ in 0..ROUNDS {
        let rule =
            |(&variable, range)| (variable, Rule { nodes: even_breaks(range, cells), weights: vec![1.0; cells + 1] });
        let points = Points::product(&variables.iter().zip(&window).map(rule).collect::<Vec<_>>()).0;
        let levels = evaluate(&program, &points);
        let lowest = (0..points.len).filter(|&k| !levels[k].is_nan()).min_by(|&a, &b| levels[a].total_cmp(&levels[b]));
        let Some(best) = lowest.filter(|&best| levels[best] >= 0.0) else { return lowest.is_some() };
        for (range, &variable) in window.iter_mut().zip(variables) {
            let (centre, reach) = (points.columns[variable][best], 2.0 * range.length() / cells as f64);
            let whole = &statement.variables[variable];
            (range.low, range.high) = ((centre - reach).max(whole.low), (centre + reach).min(whole.high));
        }
    }
    false
}
