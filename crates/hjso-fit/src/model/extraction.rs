//! Turns expressions on the table into formulas that stand by themselves.

use std::collections::HashMap;

use hjso_formula::Expr;

use super::formula::{Formula, Input};
use super::table::{Fault, Leaf, Table};
use super::terms::{Application, Bracket, Delay, Integral, Probe, Reading, Terms, push};

/// The most operations of all formulas together, each of which has its own copy of the definitions that it uses.
pub const MAX_OPERATIONS: usize = 2_000_000;

pub struct Extraction<'a> {
    table: &'a Table<'a>,
    pub terms: Terms,
    done: HashMap<usize, Input>,
    operations: usize,
}

impl<'a> Extraction<'a> {
    pub fn new(table: &'a Table<'a>) -> Self {
        Self { table, terms: Terms::default(), done: HashMap::new(), operations: 0 }
    }

    pub fn formula(&mut self, expr: &Expr) -> Formula {
        self.operations += expr.size();
        if self.operations > MAX_OPERATIONS {
            return Formula::new(&self.table.fail(Fault::TooMany), &[]);
        }
        Formula::reading(expr, |index| self.input(index))
    }

    fn input(&mut self, index: usize) -> Input {
        let leaf = self.table.get(index);
        let input = match &*leaf {
            Leaf::Plain(input) => return *input,
            _ if self.done.contains_key(&index) => return self.done[&index],
            &Leaf::Moved { field, order, at, ref moved } => match &moved[..] {
                [(variable, place)] if self.table.free(place)[*variable] => {
                    let lag = self.formula(&self.table.lag(*variable, place));
                    Input::Delayed(push(&mut self.terms.delays, Delay { field, order, at, variable: *variable, lag }))
                }
                _ => {
                    if moved.iter().any(|(_, place)| self.table.free(place).contains(&true)) {
                        self.table.fail(Fault::TwiceMoved);
                    }
                    let moved = moved.iter().map(|(variable, place)| (*variable, self.formula(place))).collect();
                    Input::Probe(push(&mut self.terms.probes, Probe { field, order, at, moved }))
                }
            },
            Leaf::Reading { signal, time } => {
                let reading = Reading { signal: *signal, time: self.formula(time) };
                Input::Reading(push(&mut self.terms.readings, reading))
            }
            Leaf::Bracket { inner, order, expanded } => {
                let expanded = self.formula(expanded.as_ref().unwrap_or(inner));
                let bracket = Bracket { inner: self.formula(inner), order: *order, expanded };
                Input::Bracket(push(&mut self.terms.brackets, bracket))
            }
            &Leaf::Applied { function, order, ref arguments } => {
                let arguments = arguments.iter().map(|argument| self.formula(argument)).collect();
                Input::Function(push(&mut self.terms.applications, Application { function, order, arguments }))
            }
            Leaf::Integral { integrand, limits } => {
                let integral = Integral {
                    integrand: self.formula(integrand),
                    variables: limits.iter().map(|(variable, _)| *variable).collect(),
                    limits: limits.iter().map(|(_, ends)| ends.each_ref().map(|end| self.formula(end))).collect(),
                };
                Input::Integral(push(&mut self.terms.integrals, integral))
            }
        };
        self.done.insert(index, input);
        input
    }
}
