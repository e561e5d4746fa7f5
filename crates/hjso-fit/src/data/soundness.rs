//! The checks that need the whole statement, and what the user should hear about it.

use std::collections::HashSet;

use super::experiment::Experiment;
use super::ranges::known;
use super::schedule::Scheduled;
use super::series::{Noise, Series};
use super::statement::Statement;
use crate::error::{Error, Place};
use crate::model::{Distribution, Formula, Input, Resolution, System, number};

/// Times are often rounded, so an event may precede the start by this part of the range, and then happens at it.
const SLACK: f64 = 1e-9;

/// Refuses a field that nothing determines.
pub fn check_use(statement: &Statement) -> Result<(), Error> {
    let mut is_measured = vec![false; statement.fields.len()];
    statement.series.iter().for_each(|series| is_measured[series.field] = true);
    let measured =
        statement.values.iter().zip(is_measured).filter_map(|(value, is_measured)| is_measured.then_some(value));
    let mut is_read = vec![false; statement.fields.len()];
    for formula in statement.relations.iter().map(|relation| &relation.formula).chain(measured) {
        let inputs = statement.terms.reads(formula);
        inputs.into_iter().filter_map(|input| statement.terms.field_of(input)).for_each(|field| is_read[field] = true);
    }
    statement.unknown.iter().find(|&&field| !is_read[field]).map_or(Ok(()), |&field| {
        let message = format!("no equation, condition or measurement determines `{}`", statement.fields[field].name);
        Err(Error::at(Place::Field(field), message))
    })
}

/// Refuses series that would share a noise level, but not its meaning.
pub fn check_noise(statement: &Statement) -> Result<(), Error> {
    let clash = statement.series.array_windows().find(|[a, b]| a.noise == b.noise && a.distribution != b.distribution);
    let Some([_, series]) = clash else { return Ok(()) };
    let field = statement.fields[series.field].name.clone();
    let (message, help) = match series.noise {
        Noise::Pooled => {
            (format!("`{field}` is pooled with a field whose noise is of another kind"), "do not pool them")
        }
        _ => (
            format!("`{field}` has noise of two kinds, but one level"),
            "state the same noise in each data set, or a sigma",
        ),
    };
    Err(Error::at(Place::Noise { set: series.set, field }, message).with_help(help))
}

/// The formula's value at the starts, if it reads nothing but parameters and constants.
fn at_start(formula: &Formula, statement: &Statement, experiment: &Experiment) -> Option<f64> {
    let value = |input: &Input| match *input {
        Input::Constant(k) => Some(experiment.constants[k]),
        Input::Parameter(k) => Some(statement.parameters[experiment.parameters[k]].1.start),
        _ => None,
    };
    Some(formula.expr.value(&formula.inputs.iter().map(value).collect::<Option<Vec<f64>>>()?))
}

pub fn check_delays(statement: &Statement, mention: impl Fn(usize) -> String) -> Result<(), Error> {
    for (k, delay) in statement.terms.delays.iter().enumerate() {
        for (index, experiment) in statement.experiments.iter().enumerate() {
            let Some(lag) = at_start(&delay.lag, statement, experiment).filter(|lag| *lag < 0.0) else { continue };
            let reads = |formula| statement.terms.reads(formula).contains(&Input::Delayed(k));
            let relation = statement.relations.iter().find(|relation| reads(&relation.formula));
            let (field, mention) = (&statement.fields[delay.field].name, mention(index));
            let message = format!("the delay of `{field}` is negative ({lag}){mention}, so it looks ahead");
            let help = "subtract the delay from the time, and give a parameter in it a start above 0 and `min = 0`";
            return Err(Error::at(relation.map_or(Place::System, |one| one.place.clone()), message).with_help(help));
        }
    }
    Ok(())
}

/// Refuses an event before the start, and tells of a list that lies wholly past the end.
pub fn check_events(
    statement: &mut Statement,
    scheduled: &[Vec<Scheduled>],
    mention: impl Fn(usize) -> String,
) -> Result<(), Error> {
    let mut is_within = vec![None; statement.actions.len()];
    for (index, (experiment, scheduled)) in statement.experiments.iter_mut().zip(scheduled).enumerate() {
        let range = experiment.variables[statement.time].clone();
        for (position, (event, row)) in scheduled.iter().enumerate() {
            let lag = statement.actions[event.action].lag.as_ref().map_or(Some(0.0), |lag| known(lag, experiment));
            let time = lag.map(|lag| event.time + lag);
            *is_within[event.action].get_or_insert(false) |= time.is_none_or(|time| time <= range.high);
            let Some(time) = time.filter(|time| *time < range.low) else { continue };
            if time < range.low - SLACK * range.length() {
                let (name, start) = (&range.name, number(range.low));
                let message = format!(
                    "this event, at {name} = {}{}, precedes the start at {start}",
                    number(time),
                    mention(index)
                );
                let error = Error::at(Place::event(event.action, name, Some(*row)), message);
                return Err(error.with_help("state the conditions at an earlier time, or remove the event"));
            }
            experiment.events[position].time += range.low - time;
        }
    }
    for list in (0..is_within.len()).filter(|&list| is_within[list] == Some(false)) {
        statement
            .warnings
            .push(format!("list {} of the events has no effect: all of them lie past the end of the domain", list + 1));
    }
    Ok(())
}

/// Says of each derived quantity whether it differs between experiments.
pub fn mark_derived(statement: &mut Statement, declared_constants: usize) {
    let Some([first, others @ ..]) = Some(&statement.experiments[..]) else { return };
    let differs = |input: &Input| match *input {
        Input::Parameter(k) => statement.parameters[first.parameters[k]].0 != statement.declared[k],
        Input::Constant(k) => {
            k < declared_constants || others.iter().any(|other| other.constants[k] != first.constants[k])
        }
        Input::Variable(_) | Input::Function(_) | Input::Integral(_) => false,
        _ => true,
    };
    let is_each = |formula| first.label.is_some() && statement.terms.reads(formula).iter().any(differs);
    let marks: Vec<bool> = statement.derived.iter().map(|derived| is_each(&derived.formula)).collect();
    statement.derived.iter_mut().zip(marks).for_each(|(derived, is_each)| derived.is_each = is_each);
}

/// What was stated and has no effect, or another one than the user is likely to expect.
pub fn remarks(statement: &Statement, system: &System, resolution: &Resolution<'_>) -> Vec<String> {
    let mut remarks = Vec::new();
    for &field in &resolution.logarithmic {
        let is_plain =
            |one: &Series| one.field == field && one.distribution == Distribution::Normal && one.sd.is_none();
        if statement.series.iter().any(is_plain) {
            let name = &statement.fields[field].name;
            remarks.push(format!(
                "the misfit is measured in `{name}`, not in its logarithm; for that, add `noise = \"lognormal\"` to the data"
            ));
        }
    }
    for name in resolution.switched.iter().map(|&field| &statement.fields[field].name) {
        remarks.push(format!(
            "the derivative of `{name}` is that of its branches, so a jump of `{name}` has no effect; if it has one, \
             write the derivative of a bracket, as in `(k*T_x)_x`, or an event"
        ));
    }
    if statement.experiments[0].label.is_none() && !statement.series.is_empty() {
        let each = system.parameters.iter().filter(|(_, parameter)| parameter.is_each);
        remarks.extend(
            each.map(|(name, _)| format!("`{name}` has one value, since no `by` parts the data into experiments")),
        );
    }
    if !system.inputs.is_empty() {
        let assigned = statement.actions.iter().flat_map(|action| &action.assignments).map(|one| &one.value);
        let formulas = (statement.relations.iter().map(|relation| &relation.formula))
            .chain(&statement.values)
            .chain(assigned)
            .chain(statement.derived.iter().map(|derived| &derived.formula));
        let direct = formulas.flat_map(|formula| statement.terms.reads(formula)).filter_map(|input| match input {
            Input::Signal(k) => Some(k),
            Input::Reading(k) => Some(statement.terms.readings[k].signal),
            Input::Constant(k) => resolution.sampled(k),
            _ => None,
        });
        let used: HashSet<usize> = direct.chain(resolution.shifts.iter().map(|shift| shift.signal)).collect();
        let unused = system.inputs.iter().enumerate().filter(|(k, _)| !used.contains(k));
        remarks.extend(unused.map(|(_, (name, _))| format!("no equation uses the input `{name}`")));
    }
    remarks
}
