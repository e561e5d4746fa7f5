//! A problem on its next finer basis.

use std::sync::Arc;

use super::problem::{Point, Problem};
use super::solved::Solved;
use crate::methods::forward::Refinement;
use crate::methods::meter::{Halt, Meter};

/// See [`Refinement`].
pub(super) enum Finer {
    Exact,
    /// With its solution at the same parameters.
    Solved(Arc<Problem>, Point),
    OutOfRoom,
}

/// The basis suits the solution at `point`.
pub(super) fn finer(problem: &Arc<Problem>, point: &Point, meter: &Meter) -> Result<Finer, Halt> {
    let inputs: Vec<_> = (0..point.solves.len()).map(|k| problem.unknowns.inputs(k, &point.values)).collect();
    let forward = match problem.forward.refined(&inputs, meter)? {
        Refinement::Finer(forward) => forward,
        Refinement::Exact => return Ok(Finer::Exact),
        Refinement::OutOfRoom => return Ok(Finer::OutOfRoom),
    };
    let hint = Solved::new(problem, &point.values, point.tolerance);
    let finer = Arc::new(Problem::new(&problem.statement, &forward, Some(&hint))?);
    let values = finer.unknowns.start(&point.values[..finer.unknowns.parameters]);
    let point = finer.solve_near(&values, point.tolerance, meter)?;
    Ok(Finer::Solved(finer, point))
}
