//! Linear eigenvalue problems, in which one condition only sets the size of the solution.

use super::runner::Halt;
use super::stage::{self, Nodes};
use super::state::State;
use super::structure::generic_value;
use super::task::Task;
use crate::pinn::Place;
use crate::pinn::formula::{Formula, Input, VARIABLES};
use crate::pinn::relations::Relation;
use crate::pinn::statement::Statement;

/// The relations that a multiple of a solution would not meet. `None` with data, which have a size of their own.
fn sizing(statement: &Statement) -> Option<Vec<usize>> {
    let is_sizing = |&index: &usize| {
        let formula = &statement.relations[index].formula;
        let [once, twice] = [1.0, 2.0].map(|fields| generic_value(statement, formula, fields, 1.0));
        (twice - 2.0 * once).abs() > 1e-12 * once.abs() || once.is_nan()
    };
    let applies = statement.series.is_empty() && !statement.unknown.is_empty();
    applies.then(|| (0..statement.relations.len()).filter(is_sizing).collect())
}

/// The first unknown field is 1 at a point that is no simple fraction of the domain, where a node would be likely.
fn unit_value(statement: &Statement) -> (Relation, String) {
    let (field, mut at, mut places) = (statement.unknown[0], [None; VARIABLES], Vec::new());
    for &index in &statement.fields[field].variables {
        let variable = &statement.variables[index];
        at[index] = Some(variable.at(0.4383));
        places.push(format!("{}={}", variable.name, variable.at(0.4383) as f32));
    }
    let mut formula = Formula::of(Input::Field { field, order: [0; VARIABLES], at });
    formula.expr = formula.expr - 1.0;
    let text = format!("{}({}) = 1", statement.fields[field].name, places.join(", "));
    (Relation::new(Place::System, formula, &statement.fields), text)
}

/// A problem that does not fix the size of its solution is also solved by zero. Fixes it, and returns a note saying so.
pub(super) fn normalise(statement: &mut Statement) -> Option<String> {
    let (relation, text) = sizing(statement).filter(Vec::is_empty).map(|_| unit_value(statement))?;
    statement.relations.push(relation);
    Some(format!("no condition fixes the size of the solution, so {text} was added"))
}

/// A size that is set where the wanted mode is small, as in its tail, favours other modes. So `solve` is run again with
/// the size set inside the domain. Returns its result at the stated size, if that is nearer to the start.
pub(super) fn nearer<'a, 'c>(
    task: &mut Task<'a, 'c>,
    found: &State,
    solve: impl FnOnce(&mut Task<'a, 'c>) -> Result<Option<State>, Halt>,
) -> Result<Option<State>, Halt> {
    let stated = task.statement.clone();
    let Some(&[index]) = sizing(&stated).as_deref() else { return Ok(None) };
    if !stated.relations[index].free.is_empty() || stated.relations[index].formula.has_parameter() {
        return Ok(None);
    }
    let mut inner = Statement::clone(&stated);
    inner.relations[index] = unit_value(&stated).0;
    task.statement = inner.into();
    let outcome = solve(task);
    task.statement = stated;
    let starts = task.statement.starts();
    let distance = |state: &State| state.interest().iter().zip(&starts).map(|(a, b)| (a - b).abs()).sum::<f64>();
    let Some(mut state) = outcome?.filter(|state| state.fit.total < 1e-3 && distance(state) < 0.99 * distance(found))
    else {
        return Ok(None);
    };
    let condition = state.rows(vec![stage::relation_terms(task, &state, Nodes::Training).swap_remove(index)]);
    let zero = [state.interest(), &vec![0.0; state.coefficients()][..]].concat();
    let [without, with] = [&zero, &state.values].map(|values| condition.evaluate(values)[0]);
    let factor = without / (without - with);
    state.values[starts.len()..].iter_mut().for_each(|value| *value *= factor);
    super::scales::update(task, &mut state);
    // A mode that vanishes where its size is set cannot be the one meant.
    Ok((without.abs() > 1e-7 * state.scales[index].size && factor.is_finite()).then_some(state))
}
