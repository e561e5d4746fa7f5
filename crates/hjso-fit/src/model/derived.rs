//! Derived quantities, which may use each other in any order.

use hjso_formula::{Expr, Kind, Syntax};

use super::declarations::{Declarations, Declared};
use super::finishing::Finisher;
use super::parts::Derived;
use super::purpose::Purpose;
use super::system::System;
use super::table::Leaf;
use crate::error::{Error, Place};

/// `Derived::is_each` is left for the data to decide.
pub fn resolve(system: &System, finisher: &mut Finisher<'_>) -> Result<Vec<Derived>, Error> {
    let place = |index: usize| Place::Derived(system.derived[index].0.clone());
    let parse =
        |index: usize| hjso_formula::parse(&system.derived[index].1).map_err(|e| Error::in_text(place(index), e));
    let trees = (0..system.derived.len()).map(parse).collect::<Result<Vec<_>, _>>()?;
    let mut lowered: Vec<Option<Expr>> = vec![None; trees.len()];
    let mut formulas = vec![None; trees.len()];
    for index in order(system, &trees, finisher.declarations)? {
        let names = finisher.names(Purpose::Derived).with_derived(&lowered);
        let written = names.lower(&trees[index]).map_err(|error| Error::in_text(place(index), error))?;
        let expr = finisher.definitions.expand(&written);
        formulas[index] = Some(finisher.formula(&expr, &place(index))?);
        check_range(&expr, finisher, place(index))?;
        lowered[index] = Some(expr);
    }
    let named = system.derived.iter().zip(formulas.into_iter().flatten());
    Ok(named.map(|((name, _), formula)| Derived { name: name.clone(), formula, is_each: false }).collect())
}

/// Refuses what is not one number.
fn check_range(expr: &Expr, finisher: &Finisher<'_>, place: Place) -> Result<(), Error> {
    let table = finisher.table;
    let integrals = table.reads(expr).into_iter().filter(|&index| matches!(*table.get(index), Leaf::Integral { .. }));
    let free = table.free_of_all(&integrals.chain(expr.inputs()).collect::<Vec<_>>());
    let Some(variable) = free.iter().position(|&is_free| is_free) else { return Ok(()) };
    let name = finisher.declarations.variables[variable];
    let field = table.fields.iter().find(|field| field.variables.contains(&variable)).map_or("u", |field| &field.name);
    let error = Error::at(place, format!("a derived quantity is one number, but this varies with `{name}`"));
    Err(error.with_help(format!("take it at a point, as in `{field}({name}=1)`, or write `integral({field}, {name})`")))
}

/// An order in which each follows those that it uses.
fn order(system: &System, trees: &[Syntax], declarations: &Declarations<'_>) -> Result<Vec<usize>, Error> {
    let uses = |tree| {
        let derived = |(name, span): (&str, &Syntax)| match declarations.get(name)? {
            Declared::Derived(other) => Some((other, span.span.clone())),
            _ => None,
        };
        names_in(tree).into_iter().filter_map(derived).collect::<Vec<_>>()
    };
    let mut waiting: Vec<_> = trees.iter().map(uses).collect();
    let (mut order, mut is_seen, mut is_done) = (Vec::new(), vec![false; trees.len()], vec![false; trees.len()]);
    for first in 0..trees.len() {
        let mut path = Vec::from_iter((!is_seen[first]).then_some(first));
        while let Some(&last) = path.last() {
            is_seen[last] = true;
            match waiting[last].pop() {
                None => {
                    is_done[last] = true;
                    order.extend(path.pop());
                }
                Some((used, _)) if is_done[used] => {}
                Some((used, _)) if !is_seen[used] => path.push(used),
                Some((used, span)) => {
                    let (name, other) = (&system.derived[last].0, &system.derived[used].0);
                    let message = match used == last {
                        true => format!("`{name}` is defined by itself"),
                        false => format!("`{name}` and `{other}` are defined by each other"),
                    };
                    let error = hjso_formula::Error::new(message, span);
                    let error = error.with_help("write it in terms of parameters, constants and fields");
                    return Err(Error::in_text(Place::Derived(name.clone()), error));
                }
            }
        }
    }
    Ok(order)
}

/// The bare names in a formula, from left to right, each with its node.
pub fn names_in(tree: &Syntax) -> Vec<(&str, &Syntax)> {
    let (mut names, mut pending) = (Vec::new(), vec![tree]);
    while let Some(node) = pending.pop() {
        match &node.kind {
            Kind::Name(name) => names.push((name.as_str(), node)),
            _ => pending.extend(node.children().into_iter().rev()),
        }
    }
    names
}
