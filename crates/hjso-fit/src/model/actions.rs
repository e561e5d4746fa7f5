//! Checks what events do.

use hjso_formula::Expr;
use hjso_kernel::Order;

use super::declarations::Declared;
use super::events::Events;
use super::finishing::{Finisher, lowered};
use super::formula::{VARIABLES, total};
use super::parts::{Action, Assignment};
use super::purpose::Purpose;
use crate::error::{Error, Place};

/// The action of a list of events, and for each of its `Input::Column`s the place among the list's columns.
pub fn resolve(list: usize, events: &Events, finisher: &mut Finisher<'_>) -> Result<(Action, Vec<usize>), Error> {
    let place = Place::Events { list, column: None, row: None };
    if events.assignments.is_empty() {
        let field = &finisher.table.fields[0].name;
        let help = format!("say what changes, as in `set = {{ {field} = \"{field} + 1\" }}`");
        return Err(Error::at(place, "these events set nothing").with_help(help));
    }
    let columns: Vec<&str> = events.columns.iter().map(|column| column.0.as_str()).collect();
    if let Some((name, meaning)) = columns.iter().find_map(|name| Some((name, finisher.declarations.get(name)?))) {
        let error = Error::at(Place::event(list, name, None), format!("`{name}` is already {}", meaning.kind()));
        return Err(error.with_help("give the column another name"));
    }
    let timing = finisher.names(Purpose::Timing).with_columns(&columns);
    let parts = [(&events.formula, Place::Time(list)), (&events.lag, Place::Lag(list))];
    let parts = parts.iter().filter_map(|(text, place)| Some(lowered(&timing, text.as_ref()?, place)));
    let lag = parts.collect::<Result<Vec<Expr>, _>>()?.into_iter().reduce(|time, lag| time + lag);
    let lag = lag.map(|lag| finisher.formula(&lag, &place)).transpose()?;

    let names = finisher.names(Purpose::Assignment).with_columns(&columns);
    names.used_columns.replace(timing.used_columns.take());
    let mut assignments: Vec<Assignment> = Vec::new();
    for (name, text) in &events.assignments {
        let place = Place::Assignment { list, field: name.clone() };
        let (field, order) = target(name, finisher, &place)?;
        if assignments.iter().any(|earlier| (earlier.field, earlier.order) == (field, order)) {
            return Err(Error::at(place, format!("`{name}` is set twice")).with_help("join the two formulas"));
        }
        let value = finisher.expanded(&names, text, &place)?;
        let (free, own) = (finisher.table.free(&value), &finisher.table.fields[field].variables);
        if let Some(variable) = (0..VARIABLES).find(|variable| free[*variable] && !own.contains(variable)) {
            let variable = finisher.declarations.variables[variable];
            let error = Error::at(place, format!("this varies with `{variable}`, and `{name}` does not"));
            return Err(error.with_help(format!("take it at one place, as in `({variable}=0)`")));
        }
        assignments.push(Assignment { field, order, value: finisher.formula(&value, &place)? });
    }
    Ok((Action { place, lag, assignments }, names.used_columns.take()))
}

/// The field, or its derivative by time, that an event sets.
fn target(name: &str, finisher: &Finisher<'_>, place: &Place) -> Result<(usize, Order), Error> {
    let (declarations, time) = (finisher.declarations, finisher.table.time);
    let fault = |message: String| Error::at(place.clone(), message);
    let (field, order) = match declarations.get(name) {
        Some(Declared::Field(field)) => (field, [0; VARIABLES]),
        Some(other) => {
            let help =
                format!("to change it at some time, use `if({} < …, before, after)`", declarations.variables[time]);
            return Err(fault(format!("an event sets fields, and `{name}` is {}", other.kind())).with_help(help));
        }
        None => declarations.derivative(name, &(0..0)).ok().flatten().ok_or_else(|| {
            let fields = || declarations.fields.iter().map(|field| field.name.as_str());
            let error = hjso_formula::Error::unknown("field", name, 0..0, fields());
            error.help.into_iter().fold(fault(error.message), Error::with_help)
        })?,
    };
    let (own, time_name) = (&declarations.fields[field], declarations.variables[time]);
    if finisher.definitions.has(field) {
        let error = fault(format!("`{}` is given outright, so an event cannot set it", own.name));
        Err(error.with_help("set the fields that it is made of"))
    } else if !own.variables.contains(&time) || total(order) != usize::from(order[time]) {
        let error = fault(format!("`{name}` is not a state that evolves along `{time_name}`"));
        Err(error.with_help(format!("set a field of `{time_name}`, or its derivative by `{time_name}`")))
    } else {
        Ok((field, order))
    }
}
