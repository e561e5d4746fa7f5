//! The range of each variable: as stated, or as the data and conditions give it.

use std::collections::HashMap;
use std::sync::Arc;

use super::experiment::{Experiment, Signal};
use super::statement::Statement;
use crate::error::{Error, Place};
use crate::model::{Formula, Input, Pending, Resolution, System, Variable, number};

/// Data on a boundary such as pi are often written with few digits, so they may pass it by this part of the range.
const SLACK: f64 = 1e-5;

/// The smallest range that holds some values.
#[derive(Clone, Copy, PartialEq)]
struct Hull(f64, f64);

impl Hull {
    const EMPTY: Self = Self(f64::INFINITY, f64::NEG_INFINITY);

    fn with(self, values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().fold(self, |Self(low, high), value| Self(low.min(value), high.max(value)))
    }

    fn holds(self, value: f64) -> bool {
        let slack = SLACK * (self.1 - self.0);
        value >= self.0 - slack && value <= self.1 + slack
    }
}

/// A value that a variable takes, and what asks for it.
type Position = (usize, f64, Place);

pub struct Ranges<'a> {
    system: &'a System,
    resolution: &'a Resolution<'a>,
    /// For each experiment, where its own constants put conditions.
    own: Vec<Vec<Position>>,
    /// Of each signal, by its address, since many experiments may share a long one.
    spans: HashMap<*const Signal, Hull>,
}

impl<'a> Ranges<'a> {
    pub fn new(system: &'a System, resolution: &'a Resolution<'a>, statement: &Statement) -> Self {
        let relations = statement.relations.iter().filter(|_| !statement.terms.probes.is_empty());
        let probes: Vec<_> = relations
            .flat_map(|one| statement.terms.reads(&one.formula).into_iter().map(|input| (input, &one.place)))
            .collect();
        let own = |experiment: &Experiment| {
            let moved = probes.iter().filter(|(input, _)| matches!(input, Input::Probe(_)));
            moved.flat_map(|(input, place)| positions(*input, statement, experiment, place, false)).collect()
        };
        let mut spans = HashMap::new();
        for signal in statement.experiments.iter().flat_map(|experiment| &experiment.signals) {
            spans.entry(Arc::as_ptr(signal)).or_insert_with(|| Hull::EMPTY.with(signal.span()));
        }
        Self { system, resolution, own: statement.experiments.iter().map(own).collect(), spans }
    }

    fn stated(&self, variable: usize) -> Option<Hull> {
        let name = self.resolution.declarations.variables[variable];
        self.system.domains.iter().rfind(|domain| domain.0 == name).map(|domain| Hull(domain.1, domain.2))
    }

    fn conditions(&self, variable: usize) -> impl Iterator<Item = &Position> {
        self.resolution.positions.iter().chain(self.own.iter().flatten()).filter(move |position| position.0 == variable)
    }

    /// Gives the statement and its experiments their variables.
    pub fn settle(&self, statement: &mut Statement, is_fitted: bool) -> Result<(), Error> {
        for (index, &name) in self.resolution.declarations.variables.iter().enumerate() {
            let Hull(low, high) = match self.stated(index) {
                Some(stated) => self.check_within(stated, index, statement, is_fitted).map(|()| stated)?,
                None => self.implied(index, statement)?,
            };
            statement.variables.push(Variable { name: name.to_owned(), low, high });
        }
        let (time, shared) = (statement.time, self.resolution.positions.iter());
        let shared = Hull::EMPTY.with(shared.filter(|position| position.0 == time).map(|position| position.1));
        let is_stated = self.stated(time).is_some();
        for (experiment, own) in statement.experiments.iter_mut().zip(&self.own) {
            experiment.variables.clone_from(&statement.variables);
            let starts: Vec<f64> =
                own.iter().filter(|position| position.0 == time).map(|position| position.1).collect();
            if is_stated || (starts.is_empty() && experiment.signals.is_empty()) {
                continue;
            }
            let measured =
                experiment.series.iter().flat_map(|&k| statement.series[k].points.columns[time].iter().copied());
            let needed = shared.with(starts.iter().copied()).with(measured);
            let spans = || experiment.signals.iter().map(|signal| self.spans[&Arc::as_ptr(signal)]);
            let range = &mut experiment.variables[time];
            if needed.0 < needed.1 && (!starts.is_empty() || spans().any(|span| !span.holds(range.low))) {
                range.low = needed.0;
            }
            if needed.0 < needed.1 && spans().any(|span| !span.holds(range.high)) {
                range.high = needed.1;
            } else if experiment.series.is_empty() {
                range.high = spans().map(|span| span.1).filter(|&end| end > range.low).fold(range.high, f64::min);
            }
        }
        Ok(())
    }

    fn check_within(&self, stated: Hull, variable: usize, statement: &Statement, is_fitted: bool) -> Result<(), Error> {
        let name = self.resolution.declarations.variables[variable];
        let help = "widen the domain, or leave it out to use the range of the data and conditions";
        if let Some((_, value, place)) = self.conditions(variable).find(|position| !stated.holds(position.1)) {
            return Err(outside(place.clone(), name, *value, stated).with_help(help));
        }
        for series in statement.series.iter().filter(|_| is_fitted) {
            let column = &series.points.columns[variable];
            if let Some(k) = (0..column.len()).filter(|&k| !stated.holds(column[k])).min_by_key(|&k| series.rows[k]) {
                return Err(outside(Place::cell(series.set, name, Some(series.rows[k])), name, column[k], stated)
                    .with_help(help));
            }
        }
        Ok(())
    }

    fn implied(&self, variable: usize, statement: &Statement) -> Result<Hull, Error> {
        let name = self.resolution.declarations.variables[variable];
        let fixed = Hull::EMPTY.with(self.conditions(variable).map(|position| position.1));
        let mut hull =
            fixed.with(statement.series.iter().flat_map(|series| series.points.columns[variable].iter().copied()));
        let experiments = || statement.experiments.iter().filter(|_| variable == statement.time);
        if fixed == Hull::EMPTY && hull != Hull::EMPTY {
            let events = experiments().flat_map(|experiment| &experiment.events);
            let dated = events.filter(|event| self.system.events[event.action].formula.is_none());
            hull.0 = dated.map(|event| event.time).fold(hull.0, f64::min);
        }
        if statement.series.is_empty() {
            let wanted = self.system.wanted.iter().filter(|wanted| wanted.0 == name && wanted.1 <= wanted.2);
            let is_bounded = fixed.0 < fixed.1;
            hull = hull.with(wanted.filter(|_| !is_bounded).flat_map(|wanted| [wanted.1, wanted.2]));
            if hull.0 >= hull.1 {
                let signals = experiments().flat_map(|experiment| &experiment.signals);
                let rows = Hull::EMPTY.with(signals.flat_map(|own| [own.times[0], own.times[own.times.len() - 1]]));
                hull = Hull(if fixed == Hull::EMPTY { rows.0 } else { fixed.0 }, hull.1.max(rows.1));
            }
        }
        let place = || Place::Domain(name.to_owned());
        if !(hull.1 - hull.0).is_finite() || (hull.0 == hull.1 && is_solved_along(variable, statement)) {
            let message = format!("the data and conditions do not give `{name}` a range");
            return Err(Error::at(place(), message).with_help("state its domain"));
        }
        // The range of the sensors would cut the shape off, in silence.

        match statement.edges.iter().find(|edge| edge.variables.contains(&variable)) {
            Some(edge) if hull != fixed => {
                let message =
                    format!("the edge `{}` needs a box around it, and `{name}` has no stated range", edge.name);
                Err(Error::at(place(), message).with_help("state its domain"))
            }
            _ => Ok(hull),
        }
    }

    /// Stretches the ranges to the points that derived quantities and the user ask for, where that changes nothing.
    pub fn stretch(&self, statement: &mut Statement) -> Result<(), Error> {
        let reads: Vec<_> = statement
            .derived
            .iter()
            .map(|one| (statement.terms.reads(&one.formula), Place::Derived(one.name.clone())))
            .collect();
        let mut wanted = Vec::new();
        for (name, low, high) in self.system.wanted.iter().filter(|wanted| wanted.1 <= wanted.2) {
            let place = Place::Points { column: name.clone() };
            let variable = self.resolution.declarations.variable(name, &place)?;
            wanted.extend([(variable, *low, place.clone()), (variable, *high, place)]);
        }
        let may_stretch: Vec<[bool; 2]> =
            (0..statement.variables.len()).map(|v| self.may_stretch(v, statement)).collect();
        let whole = statement.variables.clone();
        for index in 0..statement.experiments.len() {
            let experiment = &statement.experiments[index];
            let asked = reads.iter().flat_map(|(inputs, place)| inputs.iter().map(move |input| (*input, place)));
            let mut asked: Vec<Position> =
                asked.flat_map(|(input, place)| positions(input, statement, experiment, place, true)).collect();
            // The points may be meant for other experiments than one whose inputs end early.
            asked.extend(wanted.iter().filter(|wanted| experiment.variables[wanted.0] == whole[wanted.0]).cloned());
            for (variable, value, place) in asked {
                let range = &mut statement.experiments[index].variables[variable];
                let hull = Hull(range.low, range.high);
                if may_stretch[variable][usize::from(value > range.high)] && value.is_finite() {
                    (range.low, range.high) = (range.low.min(value), range.high.max(value));
                    let all = &mut statement.variables[variable];
                    (all.low, all.high) = (all.low.min(value), all.high.max(value));
                } else if !hull.holds(value) {
                    return Err(outside(place, &range.name, value, hull)
                        .with_help("widen the domain, or choose a point inside it"));
                }
            }
        }
        Ok(())
    }

    /// Whether the range may grow downwards, and upwards.
    fn may_stretch(&self, variable: usize, statement: &Statement) -> [bool; 2] {
        let range = &statement.variables[variable];
        if !is_solved_along(variable, statement) {
            return [true; 2];
        }
        let is_open = variable == statement.time && self.stated(variable).is_none();
        let is_reversible =
            statement.variables.len() == 1 && statement.actions.is_empty() && statement.terms.delays.is_empty();
        let is_held = |end: f64| self.conditions(variable).any(|position| position.1 == end);
        [is_open && is_reversible && !is_held(range.low), is_open && !is_held(range.high)]
    }

    /// Refuses an input that does not cover the range of time.
    pub fn check_signals(&self, statement: &Statement, mention: impl Fn(usize) -> String) -> Result<(), Error> {
        let sampled = self.resolution.pending.iter().filter_map(|pending| match *pending {
            Pending::Sample { signal, time } => Some((signal, time)),
            _ => None,
        });
        for (index, experiment) in statement.experiments.iter().enumerate() {
            let Variable { name: time, low, high } = &experiment.variables[statement.time];
            for (k, ((name, _), signal)) in self.system.inputs.iter().zip(&experiment.signals).enumerate() {
                let span = self.spans[&Arc::as_ptr(signal)];
                let needed =
                    Hull(*low, *high).with(sampled.clone().filter(|sample| sample.0 == k).map(|sample| sample.1));
                if !(span.holds(needed.0) && span.holds(needed.1)) {
                    let [first, last, low, high] =
                        [span.0, signal.times[signal.times.len() - 1], needed.0, needed.1].map(number);
                    let message = format!(
                        "the input `{name}` is known from {time} = {first} to {last}{}, which does not cover the domain [{low}, {high}]",
                        mention(index)
                    );
                    let help =
                        "give it a row at each end, or narrow the domain and leave out the other rows with `where`";
                    return Err(Error::at(Place::Input(name.clone()), message).with_help(help));
                }
            }
        }
        Ok(())
    }
}

fn is_solved_along(variable: usize, statement: &Statement) -> bool {
    statement.unknown.iter().any(|&field| statement.fields[field].variables.contains(&variable))
}

fn outside(place: Place, name: &str, value: f64, Hull(low, high): Hull) -> Error {
    Error::at(place, format!("{name} = {value} lies outside the domain [{low}, {high}]"))
}

/// The value of a formula that reads only those constants of the experiment that are known so far.
pub fn known(formula: &Formula, experiment: &Experiment) -> Option<f64> {
    let value =
        |input: &Input| if let Input::Constant(k) = input { experiment.constants.get(*k).copied() } else { None };
    Some(formula.expr.value(&formula.inputs.iter().map(value).collect::<Option<Vec<f64>>>()?))
}

/// The known places at which `input` takes a field. Those that are plain numbers count only `with_numbers`.
fn positions(
    input: Input,
    statement: &Statement,
    experiment: &Experiment,
    place: &Place,
    with_numbers: bool,
) -> Vec<Position> {
    let (at, formulas): (_, Vec<(usize, &Formula)>) = match input {
        Input::Field { at, .. } => (Some(at), Vec::new()),
        Input::Probe(k) => {
            let probe = &statement.terms.probes[k];
            (Some(probe.at), probe.moved.iter().map(|(variable, place)| (*variable, place)).collect())
        }
        Input::Integral(k) => {
            let integral = &statement.terms.integrals[k];
            let ends = integral.variables.iter().zip(&integral.limits);
            (None, ends.flat_map(|(&variable, [low, high])| [(variable, low), (variable, high)]).collect())
        }
        _ => (None, Vec::new()),
    };
    let numbers = at.into_iter().filter(|_| with_numbers).flatten().enumerate();
    let computed = formulas.into_iter().map(|(variable, formula)| (variable, known(formula, experiment)));
    numbers.chain(computed).filter_map(|(variable, value)| Some((variable, value?, place.clone()))).collect()
}
