//! The inputs that hold formulas of their own: delays, brackets, unknown functions and integrals.

use hjso_kernel::Order;

use super::formula::{Fixed, Formula, Input};

/// An unknown field at an earlier time: `n(t = t - tau)`. Before the start, a field holds its initial value.
#[derive(Clone, Debug)]
pub struct Delay {
    pub field: usize,
    pub order: Order,
    /// The other variables that are held.
    pub at: Fixed,
    /// The variable that is shifted.
    pub variable: usize,
    /// How much earlier: `tau`. It reads parameters and constants, and variables or fields if the delay varies.
    pub lag: Formula,
}

/// An unknown field at a place that parameters or an experiment's constants set: `c(t=peak)`.
#[derive(Clone, Debug)]
pub struct Probe {
    pub field: usize,
    pub order: Order,
    /// The variables that are held at numbers.
    pub at: Fixed,
    /// Those that are held at a formula. It reads no variable.
    pub moved: Vec<(usize, Formula)>,
}

/// A measured input at another time, which a parameter or an experiment's constant sets: `heat(t = t - dead)`.
#[derive(Clone, Debug)]
pub struct Reading {
    pub signal: usize,
    pub time: Formula,
}

/// The derivative of a bracket: `(k*T_x)_x`.
#[derive(Clone, Debug)]
pub struct Bracket {
    /// `k*T_x`. It may hold further brackets.
    pub inner: Formula,
    pub order: Order,
    /// `k_x*T_x + k*T_xx`, which is wrong where `k` jumps.
    pub expanded: Formula,
}

/// An unknown function, or a derivative of one, of some formulas: `spring(x)`.
#[derive(Clone, Debug)]
pub struct Application {
    pub function: usize,
    /// Indexed by the function's arguments. Only the derivative of a bracket or of a definition makes it nonzero.
    pub order: Order,
    pub arguments: Vec<Formula>,
}

/// `integral(c, t)`, between its limits and within the edges.
#[derive(Clone, Debug)]
pub struct Integral {
    /// It ranges over `variables` or some of them, and over no other.
    pub integrand: Formula,
    /// Ascending.
    pub variables: Vec<usize>,
    /// The lower and upper limit of each. They range over no variable.
    pub limits: Vec<[Formula; 2]>,
}

/// What [`Input::Delayed`] and the kinds after it count.
///
/// Every entry is read by some formula of the statement, and equal ones are listed once.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    pub delays: Vec<Delay>,
    pub probes: Vec<Probe>,
    pub readings: Vec<Reading>,
    pub brackets: Vec<Bracket>,
    pub applications: Vec<Application>,
    pub integrals: Vec<Integral>,
}

impl Terms {
    /// The formulas directly inside `input`.
    pub fn within(&self, input: Input) -> Vec<&Formula> {
        match input {
            Input::Delayed(k) => vec![&self.delays[k].lag],
            Input::Probe(k) => self.probes[k].moved.iter().map(|(_, place)| place).collect(),
            Input::Reading(k) => vec![&self.readings[k].time],
            Input::Bracket(k) => vec![&self.brackets[k].inner],
            Input::Function(k) => self.applications[k].arguments.iter().collect(),
            Input::Integral(k) => {
                let integral = &self.integrals[k];
                [&integral.integrand].into_iter().chain(integral.limits.iter().flatten()).collect()
            }
            _ => Vec::new(),
        }
    }

    /// All that `formula` reads, directly or inside a term. An input may be listed more than once.
    pub fn reads(&self, formula: &Formula) -> Vec<Input> {
        let (mut all, mut opened, mut next) = (formula.inputs.clone(), Vec::new(), 0);
        while let Some(&input) = all.get(next) {
            let inner = self.within(input);
            if !inner.is_empty() && !opened.contains(&input) {
                opened.push(input);
                all.extend(inner.into_iter().flat_map(|formula| &formula.inputs));
            }
            next += 1;
        }
        all
    }

    /// The field that `input` is a value or a derivative of, if it is one.
    pub fn field_of(&self, input: Input) -> Option<usize> {
        match input {
            Input::Field { field, .. } | Input::Normal { field, .. } => Some(field),
            Input::Delayed(k) => Some(self.delays[k].field),
            Input::Probe(k) => Some(self.probes[k].field),
            _ => None,
        }
    }
}

/// Adds an entry to one of the lists, and gives its number.
pub fn push<T>(list: &mut Vec<T>, entry: T) -> usize {
    list.push(entry);
    list.len() - 1
}
