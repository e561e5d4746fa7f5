//! The position at the start of a solve.

use super::agenda::Agenda;
use super::jumps::Position;
use super::machine::{Machine, Sides};
use super::task::Task;
use super::watch::Watch;
use crate::methods::integration::compiled::{Depth, Function, Implicit, Stage};
use crate::methods::meter::Halt;
use crate::methods::roots::Root;
use crate::methods::stepping::Piece;

/// The clock at the start.
pub fn origin(task: &Task<'_>, machine: &Machine<'_>) -> f64 {
    let low = task.part.direction * task.experiment.variables[0].low;
    task.part.origin.map_or(low, |origin| machine.slots[origin.slot])
}

/// The position at `time`, before anything has happened there.
pub fn start<'a>(task: &Task<'a>, mut machine: Machine<'a>, time: f64) -> Result<Position<'a>, Halt> {
    let (part, n) = (task.part, task.part.states());
    let (agenda, watch, block) =
        (Agenda::new(task, &mut machine, time)?, Watch::new(&machine), vec![0.0; n * (1 + machine.lanes)]);
    let mut position = Position { task: *task, machine, watch, agenda, time, block, rates: vec![0.0; n] };
    let shift = position.shift(part.origin.and_then(|origin| origin.row).filter(|_| n > 0));
    position.block = position.evaluate(&part.initial, shift.as_deref());
    if let Some(state) = position.block[..n].iter().position(|value| !value.is_finite()) {
        let what = format!("the conditions give `{}` no finite value", part.names[state]);
        return Err(task.broken(&what, time));
    }
    for delay in &part.delays {
        if delay
            .lag
            .is_some_and(|lag| position.machine.slots[lag.slot].partial_cmp(&0.0).is_none_or(|order| order.is_lt()))
        {
            return Err(task.broken(&format!("the delay of `{}` is negative", part.names[delay.state]), time));
        }
    }
    if position.machine.history.is_needed() {
        position.machine.history.push(&Piece::constant(time, &position.block), time);
    }
    for (k, block) in part.implicits.iter().enumerate() {
        if let Some(seeds) = &block.seeds {
            let values = position.evaluate(seeds, None);
            position.machine.run(&block.numbers, Depth::Values, Sides::Live);
            position.machine.followers[k].seed(&mut position.machine.slots, &values[..seeds.outputs.len()]);
        }
    }
    position.place();
    position.watch.settle(&mut position.machine, None);
    position.drift(shift.as_deref(), -1.0);
    position.machine.history.cut(time, 1, None, &position.block);
    Ok(position)
}

/// The roots of each block of implicit equations at the start, or at `time` if the part has no states.
pub fn roots_at_start(task: &Task<'_>, time: f64) -> Vec<(usize, Vec<Root>)> {
    let (part, machine) = (task.part, Machine::new(task));
    let time = if part.states() == 0 { time } else { origin(task, &machine) };
    let Ok(mut position) = start(task, machine, time) else { return Vec::new() };
    let roots = |(k, block): (usize, &Implicit)| {
        position.evaluate(
            &Function { stages: [&block.numbers.stages[..], &[Stage::Implicit(k)]].concat(), ..Function::default() },
            None,
        );
        (block.block, position.machine.followers[k].roots(&mut position.machine.slots))
    };
    part.implicits.iter().enumerate().filter(|(_, block)| block.seeds.is_none()).map(roots).collect()
}
