//! The parts of a system, once their texts have been checked.

use hjso_kernel::Order;

use super::formula::{Formula, Input, VARIABLES};
use crate::error::Place;

/// An independent variable, with its range.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// The lower end of its range.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Variable {
    pub(crate) fn length(&self) -> f64 {
        self.high - self.low
    }

    /// The point that lies this fraction of the way through the range.
    pub(crate) fn at(&self, fraction: f64) -> f64 {
        if fraction < 1.0 { self.low + fraction * self.length() } else { self.high }
    }
}

/// An unknown function.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Field {
    /// Its name.
    pub name: String,
    /// Its variables in their declared order, as indices into the system's variables.
    pub variables: Vec<usize>,
}

/// An equation or a condition: left side − right side.
#[derive(Clone, Debug)]
pub struct Relation {
    pub place: Place,
    /// With the derivatives of brackets expanded.
    pub formula: Formula,
    /// The variables over which it ranges, ascending.
    pub free: Vec<usize>,
    /// The same with [`Input::Bracket`]s, if an equation holds the derivative of a bracket. The derivative of a field
    /// that is given outright in terms of derivatives, as `q_x` with `q = -k*T_x`, counts as one.
    pub divergence: Option<Formula>,
    /// The edge on which a condition holds. All that it reads is taken there.
    pub edge: Option<usize>,
}

impl Relation {
    /// A relation whose formula reads only parameters, variables and plain fields.
    pub fn new(place: Place, formula: Formula, fields: &[Field]) -> Self {
        let ranges_over = |variable: &usize| {
            formula.inputs.contains(&Input::Variable(*variable))
                || formula
                    .fields()
                    .any(|(field, _, at)| at[*variable].is_none() && fields[field].variables.contains(variable))
        };
        Self { free: (0..VARIABLES).filter(ranges_over).collect(), place, formula, divergence: None, edge: None }
    }

    pub fn is_equation(&self) -> bool {
        matches!(self.place, Place::Equation(_))
    }
}

/// What one entry of `events` does, whenever it happens.
#[derive(Clone, Debug)]
pub struct Action {
    pub place: Place,
    /// Added to the event's time. It reads parameters, constants and columns. An event whose time is a formula has the
    /// time 0, and that formula here.
    pub lag: Option<Formula>,
    /// All see the values from before the event.
    pub assignments: Vec<Assignment>,
}

/// A new value for an unknown field, or for one of its derivatives by time.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub field: usize,
    pub order: Order,
    pub value: Formula,
}

/// A quantity that is computed from the fit. It ranges over no variable, and other derived ones are substituted.
#[derive(Clone, Debug)]
pub struct Derived {
    pub name: String,
    pub formula: Formula,
    /// Whether it reads a field, a signal, a constant or a parameter that differs between experiments.
    pub is_each: bool,
}

/// One border of the domain, which is the part of the box where every edge's `level` is negative.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Edge {
    pub name: String,
    /// Continuous, and zero on the edge: `a - b` for `a < b`, the `max` for `and`, and the `min` for `or`.
    pub level: Formula,
    /// The same for each comparison alone. The edge has corners where two of them are zero.
    pub pieces: Vec<Formula>,
    /// The variables that it reads, ascending.
    pub variables: Vec<usize>,
}

/// An unknown law: `spring(s)`.
#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    pub arguments: Vec<String>,
}
