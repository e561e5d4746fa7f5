//! The times at which a formula switches, which the steps of an equation in continuous time must not miss.

use std::sync::Arc;

use crate::equation::Equation;
use crate::formula::{Evaluator, Op, Point, Tape, Variable};
use crate::lanes::Lanes;

/// The times that are looked at. Months, quarters, tenths and powers of two all fall on them.
const TIMES: usize = 5760;

/// The fewest steps from `fewest` to `most` that resolve the switches in time, and if possible fall on them.
///
/// A step must be no longer than any spell of the drift, the diffusion or the driver. For exercise it is enough that
/// each spell holds a step's start, so that dates which are stated as short windows cost nothing.
pub(super) fn resolving_steps(equation: &Equation, fewest: usize, most: usize) -> Option<usize> {
    let rates = [&equation.drift, &equation.diffusion, &equation.driver].map(|tape| changes(equation, tape));
    let dates = equation.exercise.as_ref().map_or(Vec::new(), |tape| changes(equation, tape));
    let resolves = |&steps: &usize| {
        let holds_a_step = |spell: &[usize]| (spell[0] * steps).next_multiple_of(TIMES) <= (spell[1] - 1) * steps;
        rates.iter().flat_map(|changes| changes.windows(2)).all(|spell| (spell[1] - spell[0] + 1) * steps >= TIMES)
            && dates.windows(2).all(holds_a_step)
    };
    let least = (fewest..=most).find(resolves)?;
    let falls_on = |steps: &usize| rates.iter().flatten().all(|change| change * steps % TIMES <= *steps);
    Some((least..=most.min(least + 16)).filter(resolves).find(falls_on).unwrap_or(least))
}

/// The times, of those looked at, at which a comparison of `t` with constants differs from the time before.
fn changes(equation: &Equation, tape: &Arc<Tape>) -> Vec<usize> {
    let is_clock =
        |k: &usize| matches!(tape.nodes[*k].op, Op::Jump(..)) && tape.nodes[*k].variables == Variable::T as u8;
    let clocks: Vec<usize> = (0..tape.nodes.len()).filter(is_clock).collect();
    let (mut evaluator, mut before, mut changes) = (Evaluator::new(tape), Vec::new(), Vec::new());
    for time in (1..TIMES).filter(|_| !clocks.is_empty()) {
        let point = Point { t: (equation.horizon * time as f64 / TIMES as f64) as f32, ..Point::default() };
        for (k, _) in tape.nodes.iter().enumerate().filter(|(_, node)| node.variables & !(Variable::T as u8) == 0) {
            evaluator.forward(k..k + 1, &point);
        }
        let now: Vec<Lanes> = clocks.iter().flat_map(|&clock| evaluator.value(clock)).copied().collect();
        if time > 1 && now != before {
            changes.push(time);
        }
        before = now;
    }
    changes
}
