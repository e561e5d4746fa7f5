//! Turns the texts of a system into formulas that should vanish, with the fields given outright substituted.

use std::cell::Cell;

use hjso_jet::MAX_ORDER;

use super::formula::{Fixed, Formula, Input, VARIABLES, total};
use super::names::{Names, Table};
use super::{Error, Field, Place, System};
use crate::expr::{self, Expr};

/// The largest expression that is differentiated. Definitions in terms of derivatives of others grow exponentially.
const MAX_DIFFERENTIATED: usize = 20_000;

/// An equation or a condition: left side − right side.
#[derive(Clone, Debug)]
pub(super) struct Relation {
    pub place: Place,
    pub formula: Formula,
    /// The variables over which it ranges, ascending.
    pub free: Vec<usize>,
}

impl Relation {
    pub fn new(place: Place, formula: Formula, fields: &[Field]) -> Self {
        let ranges_over = |variable: &usize| {
            formula.inputs.contains(&Input::Variable(*variable))
                || formula
                    .fields()
                    .any(|(field, _, at)| at[*variable].is_none() && fields[field].variables.contains(variable))
        };
        Self { free: (0..VARIABLES).filter(ranges_over).collect(), place, formula }
    }

    pub fn is_equation(&self) -> bool {
        matches!(self.place, Place::Equation(_))
    }
}

/// All of a system that does not depend on its data.
pub(super) struct Relations {
    pub variables: Vec<String>,
    pub fields: Vec<Field>,
    /// Each field's value, in terms of the fields that are not given outright.
    pub values: Vec<Formula>,
    /// Equations, then conditions.
    pub relations: Vec<Relation>,
    /// Where a variable is fixed, at what value, and by which text.
    pub positions: Vec<(usize, f64, Place)>,
}

impl Relations {
    pub fn resolve(system: &System) -> Result<Self, Error> {
        let variables = system.variables()?;
        let index = |name: &String| variables.iter().position(|known| known == name);
        let fields: Vec<Field> = (system.fields.iter())
            .map(|(name, own)| Field { name: name.clone(), variables: own.iter().filter_map(index).collect() })
            .collect();
        let names = Names::new(system, &variables, &fields);
        let equations = system.equations.iter().enumerate().map(|(k, text)| (Place::Equation(k), text));
        let conditions = system.conditions.iter().enumerate().map(|(k, text)| (Place::Condition(k), text));
        let (mut sides, mut positions) = (Vec::new(), Vec::new());
        for (place, text) in equations.chain(conditions) {
            let lower = || {
                let (left, right) = expr::parse_equation(text)?;
                Ok([names.lower(&left)?, names.lower(&right)?])
            };
            let mut pair = lower().map_err(|error| Error::in_text(place.clone(), error))?;
            let fixed = fixed_values(&pair, &names.table);
            for (variable, values) in fixed.iter().enumerate() {
                positions.extend(values.iter().map(|&value| (variable, value, place.clone())));
            }
            if let Place::Condition(_) = place {
                let at = fixed.map(|values| if let [only] = values[..] { Some(only) } else { None });
                pair = pair.map(|side| hold(&side, at, &names.table, &fields));
            }
            sides.push((place, pair));
        }
        // `w = u_xx` is worth substituting, unless `w_xxx` then needs a derivative that is not on offer.
        let attempt = |derivatives| Substitution::new(&sides, &names.table, &fields, derivatives).apply(&sides);
        let (values, relations) = attempt(true).or_else(|error| match error {
            Error::Limit { .. } => Err(error),
            _ => attempt(false),
        })?;
        let variables = variables.iter().map(|&name| name.to_owned()).collect();
        Ok(Self { variables, fields, values, relations, positions })
    }
}

/// For each variable, the distinct values at which the fields in `pair` fix it.
fn fixed_values(pair: &[Expr; 2], table: &Table) -> [Vec<f64>; VARIABLES] {
    let mut fixed: [Vec<f64>; VARIABLES] = Default::default();
    for input in pair.iter().flat_map(Expr::inputs) {
        let Input::Field { at, .. } = table.get(input) else { continue };
        for (values, value) in fixed.iter_mut().zip(at) {
            values.extend(value.filter(|value| !values.contains(value)));
        }
    }
    fixed
}

/// `expr` with variables held at `fixed` wherever they are still free: `T_x(x=1) = -h*T` means T at x = 1.
fn hold(expr: &Expr, fixed: Fixed, table: &Table, fields: &[Field]) -> Expr {
    expr.substitute(|index| match table.get(index) {
        Input::Variable(variable) => fixed[variable].map_or(Expr::input(index), Expr::constant),
        Input::Field { field, order, mut at } => {
            fields[field].variables.iter().for_each(|&v| at[v] = at[v].or(fixed[v]));
            table.expr(Input::Field { field, order, at })
        }
        Input::Parameter(_) => Expr::input(index),
    })
}

/// The fields given outright.
struct Substitution<'a> {
    table: &'a Table,
    fields: &'a [Field],
    /// For each field, its value in terms of fields that have no definition.
    definitions: Vec<Option<Expr>>,
    /// The equations that are used up as definitions.
    defining: Vec<usize>,
    too_high: Cell<bool>,
    too_large: Cell<bool>,
}

impl<'a> Substitution<'a> {
    fn new(sides: &[(Place, [Expr; 2])], table: &'a Table, fields: &'a [Field], derivatives: bool) -> Self {
        let definitions = vec![None; fields.len()];
        let mut this = Self {
            table,
            fields,
            definitions,
            defining: Vec::new(),
            too_high: Cell::new(false),
            too_large: Cell::new(false),
        };
        for (index, (place, [left, right])) in sides.iter().enumerate() {
            // `x_t = v` is an equation for x, so a definition written right to left must hold no derivative.
            if let Place::Equation(_) = place
                && (this.define(left, right, derivatives) || this.define(right, left, false))
            {
                this.defining.push(index);
            }
        }
        this
    }

    /// Takes `name = value` as a definition, if `name` is a bare field that `value` determines.
    fn define(&mut self, name: &Expr, value: &Expr, derivatives: bool) -> bool {
        let Some(input @ Input::Field { field, .. }) = name.as_input().map(|index| self.table.get(index)) else {
            return false;
        };
        if input != Input::value_of(field) || self.definitions[field].is_some() {
            return false;
        }
        let value = self.expand(value);
        let Relation { formula, free, .. } = self.relation(Place::System, &value);
        if formula.fields().any(|(other, order, _)| other == field || (!derivatives && total(order) > 0))
            || free.iter().any(|variable| !self.fields[field].variables.contains(variable))
        {
            return false;
        }
        self.definitions[field] = Some(value);
        self.definitions =
            self.definitions.iter().map(|known| known.as_ref().map(|value| self.expand(value))).collect();
        true
    }

    fn expand(&self, expr: &Expr) -> Expr {
        expr.substitute(|index| {
            let Input::Field { field, order, at } = self.table.get(index) else { return Expr::input(index) };
            let Some(mut value) = self.definitions[field].clone() else { return Expr::input(index) };
            for (variable, &count) in order.iter().enumerate() {
                for _ in 0..count {
                    if self.too_large.get() || value.size() > MAX_DIFFERENTIATED {
                        self.too_large.set(true);
                        return Expr::input(index);
                    }
                    value = value.chain(|input| self.slope(input, variable));
                }
            }
            hold(&value, at, self.table, self.fields)
        })
    }

    /// The derivative of an input by a variable.
    fn slope(&self, input: usize, variable: usize) -> Expr {
        match self.table.get(input) {
            Input::Variable(other) if other == variable => Expr::constant(1.0),
            Input::Field { field, mut order, at }
                if at[variable].is_none() && self.fields[field].variables.contains(&variable) =>
            {
                if total(order) == MAX_ORDER {
                    self.too_high.set(true);
                    return Expr::constant(0.0);
                }
                order[variable] += 1;
                self.table.expr(Input::Field { field, order, at })
            }
            _ => Expr::constant(0.0),
        }
    }

    fn relation(&self, place: Place, expr: &Expr) -> Relation {
        Relation::new(place, Formula::new(expr, &self.table.0.borrow()), self.fields)
    }

    fn apply(&self, sides: &[(Place, [Expr; 2])]) -> Result<(Vec<Formula>, Vec<Relation>), Error> {
        let mut relations = Vec::new();
        for (_, (place, [left, right])) in sides.iter().enumerate().filter(|(k, _)| !self.defining.contains(k)) {
            let expr = self.expand(&(left - right));
            match expr.as_constant() {
                _ if self.too_large.get() => break,
                _ if self.too_high.get() => {
                    return Err(Error::at(
                        place.clone(),
                        format!("this needs a derivative of order above {MAX_ORDER}"),
                    ));
                }
                // A definition may meet a condition by construction.
                Some(gap) if gap.abs() < 1e-12 => {}
                Some(_) => return Err(Error::at(place.clone(), "this is false whatever the fields and parameters")),
                None if expr.inputs().iter().all(|&k| matches!(self.table.get(k), Input::Variable(_))) => {
                    return Err(Error::at(place.clone(), "this holds no unknown field and no parameter"));
                }
                None => relations.push(self.relation(place.clone(), &expr)),
            }
        }
        if self.too_large.get() {
            let message = format!(
                "a field given outright grows past the limit of {MAX_DIFFERENTIATED} operations as it is differentiated"
            );
            return Err(Error::Limit { place: Place::System, message });
        } else if self.too_high.get() {
            return Err(Error::at(Place::System, format!("a field needs a derivative of order above {MAX_ORDER}")));
        }
        let value = |field: usize| match &self.definitions[field] {
            Some(value) => Formula::new(value, &self.table.0.borrow()),
            None => Formula::of(Input::value_of(field)),
        };
        Ok(((0..self.fields.len()).map(value).collect(), relations))
    }
}
