//! All of a system that does not depend on the numbers in its data.

use std::collections::HashMap;
use std::sync::Arc;

use hjso_formula::{Expr, Kind};

use super::declarations::{Declarations, Declared};
use super::definitions::Definitions;
use super::extraction::Extraction;
use super::finishing::{Finisher, lowered, sound};
use super::formula::{Formula, Input};
use super::parts::{Action, Derived, Edge, Function, Relation};
use super::purpose::Purpose;
use super::relations::Sides;
use super::system::System;
use super::table::{Pending, Shift, Table};
use super::terms::Terms;
use super::{actions, derived, edges};
use crate::error::{Error, Place};

/// The checked formulas of a system.
#[derive(Clone, Debug, Default)]
pub struct Formulas {
    /// Each field's value, in terms of the fields that are not given outright.
    pub values: Vec<Formula>,
    /// Equations, then conditions.
    pub relations: Vec<Relation>,
    pub actions: Vec<Action>,
    pub derived: Vec<Derived>,
    pub edges: Vec<Edge>,
    pub terms: Terms,
}

/// The standard deviation of a field in a data set.
pub struct Deviation {
    pub formula: Arc<Formula>,
    /// For each `Input::Column`, its place among the data set's columns.
    pub columns: Vec<usize>,
}

pub struct Resolution<'a> {
    pub declarations: Declarations<'a>,
    pub formulas: Formulas,
    pub functions: Vec<Function>,
    /// Where a variable is fixed, at what value, and by which text.
    pub positions: Vec<(usize, f64, Place)>,
    /// The `Input::Constant`s after the declared ones.
    pub pending: Vec<Pending>,
    /// The `Input::Signal`s after the declared ones.
    pub shifts: Vec<Shift>,
    /// For each action and each of its `Input::Column`s, the place among the columns of its events.
    pub event_columns: Vec<Vec<usize>>,
    /// By data set and field.
    pub deviations: HashMap<(usize, usize), Deviation>,
    /// The fields that an equation gives by their logarithm, as in `log(y) = a + b*x`.
    pub logarithmic: Vec<usize>,
    /// The fields given outright with a switch, whose derivative an equation takes branch by branch.
    pub switched: Vec<usize>,
}

impl System {
    /// Finds every kind of mistake that shows without the data: in names, formulas and bounds.
    pub fn check(&self) -> Result<(), Error> {
        Resolution::new(self).map(drop)
    }
}

impl<'a> Resolution<'a> {
    pub fn new(system: &'a System) -> Result<Self, Error> {
        let declarations = Declarations::new(system)?;
        let table =
            Table::new(&declarations.fields, declarations.time, declarations.varying.len(), system.inputs.len());
        let edge = |(name, text): &(String, String)| edges::resolve(name, text, &declarations, &table);
        let edges = system.edges.iter().map(edge).collect::<Result<Vec<_>, _>>()?;
        let sides = Sides::new(system, &declarations, &table, &edges)?;
        let attempt = |derivatives| {
            let definitions =
                Definitions::new(&table, &sides.pairs[..system.equations.len()], derivatives, system.is_literal);
            let extraction = Extraction::new(&table);
            let mut finisher = Finisher { declarations: &declarations, table: &table, definitions, extraction };
            sound(&table, &Place::System)?;
            let relations = sides.relations(&mut finisher)?;
            Ok((values(&mut finisher)?, relations, finisher))
        };
        // `w = u_xx` is worth substituting, unless `w_xxx` then needs a derivative that is not on offer.
        let (values, relations, mut finisher) = attempt(true).or_else(|error| match error {
            Error::Limit { .. } => Err(error),
            _ => attempt(false),
        })?;
        let action = |(list, events)| actions::resolve(list, events, &mut finisher);
        let (actions, event_columns) = system.events.iter().enumerate().map(action).collect::<Result<_, _>>()?;
        let derived = derived::resolve(system, &mut finisher)?;
        let deviations = deviations(system, &mut finisher)?;
        let switched = finisher.definitions.switched(&sides.pairs[..system.equations.len()]);
        let formulas = Formulas { values, relations, actions, derived, edges, terms: finisher.extraction.terms };
        let functions = functions(system, &formulas)?;
        let (pending, shifts, positions) = (table.pending.take(), table.shifts.take(), sides.positions);
        let logarithmic = system.equations.iter().filter_map(|text| logarithm_of(text, &declarations)).collect();
        Ok(Self {
            declarations,
            formulas,
            functions,
            positions,
            pending,
            shifts,
            event_columns,
            deviations,
            logarithmic,
            switched,
        })
    }

    /// The signal whose value at one time this `Input::Constant` is.
    pub fn sampled(&self, constant: usize) -> Option<usize> {
        match self.pending[constant.checked_sub(self.declarations.varying.len())?] {
            Pending::Sample { signal, .. } => Some(signal),
            _ => None,
        }
    }
}

fn values(finisher: &mut Finisher<'_>) -> Result<Vec<Formula>, Error> {
    let fields = 0..finisher.table.fields.len();
    let value = |field| match finisher.definitions.value(field) {
        Some(value) => finisher.formula(&value, &Place::System),
        None => Ok(Formula::of(Input::value_of(field))),
    };
    fields.map(value).collect()
}

fn deviations(system: &System, finisher: &mut Finisher<'_>) -> Result<HashMap<(usize, usize), Deviation>, Error> {
    let mut all = HashMap::new();
    for (set, dataset) in system.datasets.iter().enumerate().filter(|(_, dataset)| !dataset.sds.is_empty()) {
        let columns: Vec<&str> = dataset.columns.iter().map(|column| column.name.as_str()).collect();
        for (name, text) in &dataset.sds {
            // The data set's own check names what is not a field.
            let Some(Declared::Field(field)) = finisher.declarations.get(name) else { continue };
            let place = Place::Noise { set, field: name.clone() };
            let names = finisher.names(Purpose::Noise(field)).with_columns(&columns);
            let expr: Expr = lowered(&names, text, &place)?;
            let formula = Arc::new(finisher.formula(&expr, &place)?);
            all.insert((set, field), Deviation { formula, columns: names.used_columns.take() });
        }
    }
    Ok(all)
}

fn functions(system: &System, formulas: &Formulas) -> Result<Vec<Function>, Error> {
    let mut is_used = vec![system.functions.is_empty(); system.functions.len()];
    if !is_used.is_empty() {
        let assigned = formulas.actions.iter().flat_map(|action| &action.assignments).map(|one| &one.value);
        let solved =
            formulas.relations.iter().map(|relation| &relation.formula).chain(&formulas.values).chain(assigned);
        for input in solved.flat_map(|formula| formulas.terms.reads(formula)) {
            if let Input::Function(k) = input {
                is_used[formulas.terms.applications[k].function] = true;
            }
        }
    }
    if let Some(index) = is_used.iter().position(|&is_used| !is_used) {
        let name = &system.functions[index].0;
        let error = Error::at(Place::Function(index), format!("no equation or condition uses `{name}`"));
        return Err(error.with_help(format!("apply it, as in `{name}(…)`, or remove it")));
    }
    let function =
        |(name, arguments): &(String, Vec<String>)| Function { name: name.clone(), arguments: arguments.clone() };
    Ok(system.functions.iter().map(function).collect())
}

/// The field whose logarithm is the left side of an equation.
fn logarithm_of(text: &str, declarations: &Declarations<'_>) -> Option<usize> {
    // Few equations begin so, and only those are parsed again.
    let text = Some(text.trim_start()).filter(|text| text.starts_with("log") || text.starts_with("ln"))?;
    let Kind::Call { name, arguments, .. } = hjso_formula::parse_equation(text).ok()?.0.kind else { return None };
    let is_logarithm = ["log", "ln", "log10", "log2"].contains(&name.as_str()) && declarations.get(&name).is_none();
    match &arguments[0].value.kind {
        Kind::Name(name) if is_logarithm && let Declared::Field(field) = declarations.get(name)? => Some(field),
        _ => None,
    }
}
