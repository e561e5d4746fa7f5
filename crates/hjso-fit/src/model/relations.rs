//! Turns equations and conditions into formulas that should vanish.

use hjso_formula::Expr;

use super::calculus::Places;
use super::declarations::Declarations;
use super::finishing::{Finisher, sound};
use super::formula::{Input, VARIABLES};
use super::names::Names;
use super::parts::{Edge, Relation};
use super::purpose::Purpose;
use super::system::System;
use super::table::{Leaf, Table};
use crate::error::{Error, Place};

/// A definition may meet a condition by construction, to within this much rounding.
const MET: f64 = 1e-12;

/// The equations and then the conditions, each as its two sides.
pub struct Sides {
    pub pairs: Vec<[Expr; 2]>,
    parts: Vec<Part>,
    /// Where a variable is fixed, at what value, and by which text.
    pub positions: Vec<(usize, f64, Place)>,
}

struct Part {
    place: Place,
    /// Where a condition holds the variables that it leaves free in some of its terms.
    held: Places,
    edge: Option<usize>,
}

impl Sides {
    pub fn new(
        system: &System,
        declarations: &Declarations<'_>,
        table: &Table<'_>,
        edges: &[Edge],
    ) -> Result<Self, Error> {
        let equations =
            system.equations.iter().enumerate().map(|(k, text)| (Place::Equation(k), Purpose::Equation, text));
        let conditions =
            system.conditions.iter().enumerate().map(|(k, text)| (Place::Condition(k), Purpose::Condition, text));
        let mut this = Self { pairs: Vec::new(), parts: Vec::new(), positions: Vec::new() };
        for (place, purpose, text) in equations.chain(conditions) {
            let names = Names::new(declarations, table, purpose);
            let lower = || {
                let (left, right) = hjso_formula::parse_equation(text)?;
                Ok([names.lower(&left)?, names.lower(&right)?])
            };
            let pair = lower().map_err(|error| Error::in_text(place.clone(), error))?;
            sound(table, &place)?;
            let leaves: Vec<_> = pair.iter().flat_map(|side| table.reads(side)).map(|index| table.get(index)).collect();
            let edge = names.edge.get();
            if edge.is_none() && leaves.iter().any(|leaf| matches!(**leaf, Leaf::Plain(Input::Normal { .. }))) {
                let error = Error::at(place, "this holds a normal derivative, but names no edge");
                return Err(error.with_help("write the edge or the face after it, as in `T_n(rim)` or `T_n(x=1)`"));
            }
            let mut held = Places::default();
            for (variable, held) in held.iter_mut().enumerate() {
                let all = places_of(variable, leaves.iter().map(|leaf| &**leaf), table);
                this.positions.extend(all.iter().filter_map(Expr::as_constant).map(|at| (variable, at, place.clone())));
                // `T(rim) = T(x=0, y=0)` holds all along the edge.
                let is_space = |edge: usize| variable != table.time || edges[edge].variables.contains(&variable);
                if purpose == Purpose::Condition && all.len() == 1 && !edge.is_some_and(is_space) {
                    *held = all.into_iter().next();
                }
            }
            this.pairs.push(pair);
            this.parts.push(Part { place, held, edge });
        }
        Ok(this)
    }

    /// Those that are not used up as definitions.
    pub fn relations(&self, finisher: &mut Finisher<'_>) -> Result<Vec<Relation>, Error> {
        let (table, mut relations) = (finisher.table, Vec::new());
        let may_have_brackets = finisher.definitions.may_have_brackets();
        for (index, ([left, right], Part { place, held, edge })) in self.pairs.iter().zip(&self.parts).enumerate() {
            if finisher.definitions.defining.contains_key(&index) {
                continue;
            }
            let written = left - right;
            // `T_x(x=1) = -h*T` means T at x = 1.
            let expr = table.place(&finisher.definitions.expand(&written), held);
            let formula = finisher.formula(&expr, place)?;
            let is_known = |input: &Input| matches!(input, Input::Variable(_) | Input::Constant(_) | Input::Signal(_));
            match expr.as_constant() {
                Some(gap) if gap.abs() < MET => continue,
                Some(_) => return Err(Error::at(place.clone(), "this is false whatever the fields and parameters")),
                None if formula.inputs.iter().all(is_known) => {
                    return Err(Error::at(place.clone(), "this holds no unknown field and no parameter"));
                }
                None => {}
            }
            let is_equation = matches!(place, Place::Equation(_));
            let divergence = (may_have_brackets && is_equation).then(|| finisher.definitions.divergence(&written));
            let divergence = divergence.flatten().map(|expr| finisher.formula(&expr, place)).transpose()?;
            let free = table.free(&expr);
            let free = (0..VARIABLES).filter(|&variable| free[variable]).collect();
            relations.push(Relation { place: place.clone(), formula, free, divergence, edge: *edge });
        }
        Ok(relations)
    }
}

/// The distinct places at which fields among `leaves` hold a variable. Delays do not count.
fn places_of<'l>(variable: usize, leaves: impl Iterator<Item = &'l Leaf>, table: &Table<'_>) -> Vec<Expr> {
    let (mut numbers, mut formulas) = (Vec::new(), Vec::<&Expr>::new());
    for leaf in leaves {
        if let Leaf::Plain(Input::Field { at, .. } | Input::Normal { at, .. }) | Leaf::Moved { at, .. } = leaf {
            numbers.extend(at[variable].filter(|value| !numbers.contains(value)));
        }
        if let Leaf::Moved { moved, .. } = leaf
            && let Some((_, place)) =
                moved.iter().find(|(other, place)| *other == variable && !table.free(place)[variable])
            && formulas.iter().all(|known| format!("{known:?}") != format!("{place:?}"))
        {
            formulas.push(place);
        }
    }
    numbers.into_iter().map(Expr::constant).chain(formulas.into_iter().cloned()).collect()
}
