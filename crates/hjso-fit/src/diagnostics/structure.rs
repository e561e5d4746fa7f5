//! What the form of the equations says, before any number is fitted.

use super::summary::golden;
use crate::data::Statement;
use crate::model::{Fixed, Formula, Input, Parameter, Relation, VARIABLES, Variable, total};

/// For each unknown field, its order in the equation that determines it. A field that no equation is left for, such as
/// an unknown coefficient, has `None`: only the data determine it.
pub(crate) fn orders(statement: &Statement) -> Vec<Option<usize>> {
    let ranging: Vec<&Relation> = statement.relations.iter().filter(|relation| !relation.free.is_empty()).collect();
    let order = |field: usize, relation: &Relation| {
        let own = &statement.fields[field].variables;
        let spans = relation.free.iter().all(|variable| own.contains(variable));
        let reads = relation.formula.fields().filter(|read| spans && read.0 == field && read.2 == [None; VARIABLES]);
        reads.map(|read| total(read.1)).max()
    };
    // As many fields as possible get an equation, then the orders are as high as possible. A tie goes to a field that
    // is measured, and then to one that has conditions.
    let scores = |&field: &usize| {
        let is_measured = statement.series.iter().any(|series| series.field == field);
        let reads = |relation: &Relation| relation.formula.fields().any(|read| read.0 == field);
        let has_condition = statement.relations.iter().any(|relation| !relation.is_equation() && reads(relation));
        let bonus = 2 * i64::from(is_measured) + i64::from(has_condition);
        let score = |relation: &&Relation| order(field, relation).map_or(0, |order| 10_000 + 4 * order as i64 + bonus);
        ranging.iter().map(score).chain(statement.unknown.iter().map(|_| 0)).collect()
    };
    let chosen = assignment(&statement.unknown.iter().map(scores).collect::<Vec<_>>());
    statement.unknown.iter().zip(chosen).map(|(&field, column)| order(field, ranging.get(column)?)).collect()
}

/// A distinct column for each row, with the greatest total score, by the Hungarian method.
fn assignment(scores: &[Vec<i64>]) -> Vec<usize> {
    let columns = scores.first().map_or(0, Vec::len);
    // The extra column holds the row that is being placed.
    let (mut owner, mut price) = (vec![None; columns + 1], vec![0; columns + 1]);
    let mut profit = vec![0; scores.len()];
    for row in 0..scores.len() {
        owner[columns] = Some(row);
        let (mut slack, mut from, mut seen) =
            (vec![i64::MAX; columns], vec![columns; columns], vec![false; columns + 1]);
        let mut column = columns;
        while let Some(holder) = owner[column] {
            seen[column] = true;
            for next in (0..columns).filter(|&next| !seen[next]) {
                let gap = profit[holder] + price[next] - scores[holder][next];
                if gap < slack[next] {
                    (slack[next], from[next]) = (gap, column);
                }
            }
            column = (0..columns).filter(|&next| !seen[next]).min_by_key(|&next| slack[next]).unwrap_or(columns);
            let step = slack[column];
            for other in 0..=columns {
                match owner[other].filter(|_| seen[other]) {
                    Some(holder) => (profit[holder], price[other]) = (profit[holder] - step, price[other] + step),
                    None => slack[other] -= step,
                }
            }
        }
        while column != columns {
            (owner[column], column) = (owner[from[column]], from[column]);
        }
    }
    (0..scores.len()).filter_map(|row| owner[..columns].iter().position(|&holder| holder == Some(row))).collect()
}

/// Values near the starts, within the bounds, that are special in no way.
pub(crate) fn generic_parameters(statement: &Statement) -> Vec<f64> {
    let value = |k: usize| {
        let (parameter, step) = (&statement.parameters[k].1, 0.05 + 0.1 * golden(k));
        let size = if parameter.start == 0.0 { 1.0 } else { parameter.start.abs() };
        let (up, down) =
            ((parameter.upper() - parameter.start).min(size), (parameter.start - parameter.lower()).min(size));
        parameter.start + if parameter.is_free() { step * if up >= down { up } else { -down } } else { 0.0 }
    };
    (0..statement.parameters.len()).map(value).collect()
}

/// A value for input number `position` of a formula that is special in no way, given those of the flat parameters.
pub(crate) fn generic_input(statement: &Statement, parameters: &[f64], input: Input, position: usize) -> f64 {
    let (fraction, experiment) = (0.3 + 0.5 * golden(position), &statement.experiments[0]);
    match input {
        Input::Parameter(k) => parameters[experiment.parameters[k]],
        Input::Variable(variable) => statement.variables[variable].at(fraction),
        Input::Constant(k) => experiment.constants[k],
        _ => fraction,
    }
}

/// The formula at such a point, with the fields and the free parameters there scaled.
pub(crate) fn generic_value(statement: &Statement, formula: &Formula, fields: f64, parameters: f64) -> f64 {
    let scaled = |(k, (_, parameter)): (usize, &(String, Parameter))| {
        if parameter.is_free() { parameters * (0.3 + 0.5 * golden(k + 1)) } else { parameter.start }
    };
    let parameters: Vec<f64> = statement.parameters.iter().enumerate().map(scaled).collect();
    let value = |(position, &input): (usize, &Input)| {
        let factor = if statement.terms.field_of(input).is_some() { fields } else { 1.0 };
        factor * generic_input(statement, &parameters, input, position)
    };
    formula.expr.value(&formula.inputs.iter().enumerate().map(value).collect::<Vec<f64>>())
}

/// Whether every multiple of a solution is one too, so that nothing sets its size. Data would.
pub(crate) fn is_homogeneous(statement: &Statement) -> bool {
    let is_kept = |relation: &Relation| {
        let [once, twice] = [1.0, 2.0].map(|fields| generic_value(statement, &relation.formula, fields, 1.0));
        (twice - 2.0 * once).abs() <= 1e-12 * once.abs()
    };
    statement.series.is_empty() && !statement.unknown.is_empty() && statement.relations.iter().all(is_kept)
}

/// Whether the relation holds for any fields once its parameters are all zero, as `m*x_tt + k*x = 0` does.
pub(crate) fn can_vanish(statement: &Statement, relation: &Relation) -> bool {
    [1.0, -0.7].iter().all(|&fields| generic_value(statement, &relation.formula, fields, 0.0) == 0.0)
}

/// The value that a condition such as `u(t=0) = 5` gives `field`, where the other variables are `at`.
pub(crate) fn stated_value(
    formula: &Formula,
    field: usize,
    interest: &[f64],
    at: impl Fn(usize) -> f64,
) -> Option<f64> {
    let reads: Vec<_> = formula.fields().collect();
    if !matches!(reads[..], [(only, [0, 0, 0, 0], fixed)] if only == field && fixed != [None; VARIABLES]) {
        return None;
    }
    let at_zero = |input: &Input| match *input {
        Input::Parameter(k) => interest[k],
        Input::Variable(variable) => at(variable),
        _ => 0.0,
    };
    let inputs: Vec<f64> = formula.inputs.iter().map(at_zero).collect();
    let position = formula.inputs.iter().position(|input| matches!(input, Input::Field { .. }))?;
    Some(-formula.expr.value(&inputs) / formula.expr.derivative(position).value(&inputs))
        .filter(|value| value.is_finite())
}

/// Whether some equation is parabolic or elliptic for `field`, in the two variables that `corner` fixes.
pub(crate) fn smooths(statement: &Statement, field: usize, corner: &Fixed, interest: &[f64]) -> bool {
    statement.relations.iter().filter(|relation| relation.is_equation()).any(|relation| {
        let Formula { expr, inputs } = &relation.formula;
        let value = |input: &Input| match *input {
            Input::Parameter(k) => interest[k],
            Input::Variable(variable) => statement.variables[variable].at(0.382),
            _ => 0.5,
        };
        let values: Vec<f64> = inputs.iter().map(value).collect();
        // The order of the highest derivative by this variable alone, and its coefficient.
        let highest = |variable: usize| {
            let order = |(position, input): (usize, &Input)| match *input {
                Input::Field { field: read, order, .. }
                    if read == field && total(order) == usize::from(order[variable]) =>
                {
                    Some((order[variable], position))
                }
                _ => None,
            };
            let found = inputs.iter().enumerate().filter_map(order).max();
            found.map_or((0, 0.0), |(order, position)| (order, expr.derivative(position).value(&values)))
        };
        match (0..VARIABLES).filter(|&variable| corner[variable].is_some()).map(highest).collect::<Vec<_>>()[..] {
            [(1, _), (2 | 4, _)] | [(2 | 4, _), (1, _)] => true,
            [(2, first), (2, second)] | [(4, first), (4, second)] => first.signum() == second.signum(),
            _ => false,
        }
    })
}

/// Whether the system is of first order, with any conditions at the start of its range.
pub(crate) fn runs_forward(statement: &Statement) -> bool {
    let is_initial = |(variable, at): (&Variable, Option<f64>)| at.is_none_or(|at| at <= variable.low);
    let mut reads = statement.relations.iter().flat_map(|relation| relation.formula.fields());
    reads.all(|(_, order, at)| total(order) <= 1 && statement.variables.iter().zip(at).all(is_initial))
}

/// The value of `field` at a point, as the user would write it: `` `u(x=0.5, t=2)` ``.
pub(crate) fn value_name(statement: &Statement, field: usize, point: Fixed) -> String {
    let field = &statement.fields[field];
    let place = |&v: &usize| Some(format!("{}={}", statement.variables[v].name, point[v]?));
    format!("`{}({})`", field.name, field.variables.iter().filter_map(place).collect::<Vec<_>>().join(", "))
}

/// The most variables that an unknown field or a relation ranges over.
pub(crate) fn dimension(statement: &Statement) -> usize {
    let widths = statement.unknown.iter().map(|&field| statement.fields[field].variables.len());
    widths.chain(statement.relations.iter().map(|relation| relation.free.len())).max().unwrap_or(0)
}

/// The first of the experiments with the most measurements.
pub(crate) fn best_measured(statement: &Statement) -> usize {
    let count =
        |&k: &usize| statement.experiments[k].series.iter().map(|&one| statement.series[one].len()).sum::<usize>();
    (0..statement.experiments.len()).rev().max_by_key(count).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_assignment_gives_up_a_first_choice_for_a_better_total() {
        assert_eq!(assignment(&[vec![9, 8, 0], vec![8, 1, 0], vec![7, 7, 2]]), [1, 0, 2]);
    }
}
