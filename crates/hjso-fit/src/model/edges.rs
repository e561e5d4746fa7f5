//! Checks the inequalities that give a domain its shape.

use hjso_formula::{Comparison, Error as TextError, Expr, Kind, Syntax};

use super::declarations::Declarations;
use super::formula::{Formula, Input, VARIABLES};
use super::names::Names;
use super::parts::Edge;
use super::purpose::Purpose;
use super::table::Table;
use crate::error::{Error, Place};

pub fn resolve(name: &str, text: &str, declarations: &Declarations<'_>, table: &Table<'_>) -> Result<Edge, Error> {
    let place = Place::Edge(name.to_owned());
    let names = Names::new(declarations, table, Purpose::Edge);
    let lower = || {
        let syntax = hjso_formula::parse_condition(text)?;
        check_comparisons(&syntax)?;
        Expr::lower_condition(&syntax, &mut |leaf| names.resolve(leaf))
    };
    let condition = lower().map_err(|error| Error::in_text(place.clone(), error))?;
    let free = table.free(&condition);
    let variables: Vec<usize> = (0..VARIABLES).filter(|&variable| free[variable]).collect();
    let Some(level) = condition.level().filter(|_| !variables.is_empty()) else {
        let error = Error::at(place, format!("the edge `{name}` does not depend on any variable"));
        return Err(error.with_help("write where the domain lies, as in `x^2 + y^2 < 1`"));
    };
    // An edge reads only plain inputs.
    let formula =
        |expr: &Expr| Formula::reading(expr, |index| table.as_plain(&table.entry(index)).unwrap_or(Input::Variable(0)));
    let pieces = condition.switches(false).iter().map(|switch| formula(&switch.root)).collect();
    Ok(Edge { name: name.to_owned(), level: formula(&level), pieces, variables })
}

fn check_comparisons(syntax: &Syntax) -> Result<(), TextError> {
    match &syntax.kind {
        Kind::Compare(Comparison::Equal | Comparison::Unequal, ..) => {
            let error = TextError::new("an edge needs an inequality", syntax.span.clone());
            Err(error.with_help("use `<` or `>` to say on which side the domain lies"))
        }
        Kind::Logic(_, a, b) => check_comparisons(a).and_then(|()| check_comparisons(b)),
        _ => Ok(()),
    }
}
