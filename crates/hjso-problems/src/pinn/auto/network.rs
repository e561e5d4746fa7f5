//! Fields as networks: their start, and their collocation points.

use std::sync::Arc;

use hjso::Data;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::runner::Halt;
use super::smoothing;
use super::stage::{self, Effort};
use super::state::State;
use super::task::{Task, squares};
use crate::pinn::builder::{self, NETWORK_POINTS};
use crate::pinn::points::Points;
use crate::pinn::relations::Relation;
use crate::pinn::rows::Term;
use crate::pinn::space::{Form, Unknown};
use crate::pinn::{Error, Pinn, Space};

/// Networks that follow their data, or are nearly constant if they have none.
pub(super) fn start(task: &mut Task<'_, '_>, interest: &[f64], attempt: usize) -> Result<State, Halt> {
    let statement = task.statement.clone();
    // A factorisation costs the square of all weights, so several fields share what one would get.
    let width = (20.0 / (task.orders.iter().flatten().count().max(1) as f64).powf(0.4)).max(6.0) as usize;
    let field = |(index, &field): (usize, &usize)| -> Result<_, Error> {
        let default = if task.orders[index].is_some() { vec![width; 3] } else { vec![8] };
        let form = Space::network(task.solver.hidden.as_ref().unwrap_or(&default)).form(&statement, field, false)?;
        let mut weights = Vec::new();
        if let Form::Network { architecture, .. } = &form {
            weights = architecture.glorot(task.solver.seed.wrapping_add(((attempt * 64 + index) as u64) << 32));
            weights[architecture.output_layer()].iter_mut().for_each(|weight| *weight *= 0.1);
        }
        let (offset, scale) = smoothing::guess(task, index, interest);
        Ok((Unknown { offset, scale, ..Unknown::new(&statement, field, form) }, weights))
    };
    let fields = statement.unknown.iter().enumerate().map(field).collect::<Result<_, _>>()?;
    let mut state = State::new(task, fields);
    builder::check_size(&state.unknowns)?;
    state.values[..interest.len()].copy_from_slice(interest);
    state.points = statement.relations.iter().map(|relation| Arc::new(scattered(task, relation, 1, 0))).collect();
    if !statement.series.is_empty() {
        let measured = statement.series.iter().zip(&state.levels);
        let terms = measured.map(|(series, level)| builder::measurement(&statement, series, level.recip())).collect();
        let mut pinn = Pinn::new(statement.clone(), state.rows(terms), vec![Data::rows(0..statement.measurements())]);
        let hjso = stage::optimiser(task, Effort::Held).joint_steps(300).selective(false);
        task.runner.run("smoothing the data", &hjso, &mut pinn, &mut state.values)?;
    }
    Ok(state)
}

fn scattered(task: &Task<'_, '_>, relation: &Relation, multiple: usize, round: usize) -> Points {
    let given = task.solver.points.filter(|_| relation.is_equation());
    let count = given.unwrap_or(NETWORK_POINTS[relation.free.len()] / if relation.is_equation() { 1 } else { 2 });
    let seed = task.solver.seed.wrapping_add((round as u64) << 32);
    Points::scattered(&task.statement.variables, &relation.free, multiple * count, seed)
}

/// Draws new points, half of them where the relations fail most.
pub(super) fn resample(task: &Task<'_, '_>, state: &mut State, round: usize) {
    const CANDIDATES: usize = 10;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(task.solver.seed.wrapping_add(round as u64));
    for (index, relation) in task.statement.relations.iter().enumerate().filter(|(_, r)| !r.free.is_empty()) {
        let candidates = Arc::new(scattered(task, relation, CANDIDATES, round));
        let residuals = state.rows(vec![Term::new(&relation.formula, candidates.clone())]).evaluate(&state.values);
        let (count, total) = (candidates.len / CANDIDATES, squares(&residuals));
        // Any run of the candidates is evenly spread.
        let even = count - count / 4;
        let chance = |k: usize| 0.5 * count as f64 * residuals[k].powi(2) / total;
        let kept: Vec<usize> =
            (0..candidates.len).filter(|&k| k < even || random.random::<f64>() < chance(k)).collect();
        state.points[index] = Arc::new(candidates.select(&kept));
    }
}
