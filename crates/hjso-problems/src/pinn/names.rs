//! Gives the names in an equation their meaning: constants, parameters, variables, fields and their derivatives.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

use hjso_jet::{MAX_ORDER, Order};

use super::formula::{Fixed, Input, VARIABLES, total};
use super::{Field, System};
use crate::expr::{Argument, Error, Expr, Kind, Syntax};

/// Numbers the inputs of a system's expressions.
#[derive(Default)]
pub(super) struct Table(pub RefCell<Vec<Input>>);

impl Table {
    pub fn expr(&self, input: Input) -> Expr {
        let mut inputs = self.0.borrow_mut();
        let known = inputs.iter().position(|other| *other == input);
        Expr::input(known.unwrap_or_else(|| {
            inputs.push(input);
            inputs.len() - 1
        }))
    }

    pub fn get(&self, index: usize) -> Input {
        self.0.borrow()[index]
    }
}

/// The most distinct inputs of a system. Each position of a field costs an evaluation at every point.
const MAX_INPUTS: usize = 4096;

pub(super) struct Names<'a> {
    variables: &'a [&'a str],
    fields: &'a [Field],
    declared: HashMap<&'a str, Declared>,
    /// In order of declaration, so that suggestions do not vary from run to run.
    spellings: Vec<&'a str>,
    pub table: Table,
}

#[derive(Clone, Copy)]
enum Declared {
    Constant(f64),
    Input(Input),
}

impl<'a> Names<'a> {
    pub fn new(system: &'a System, variables: &'a [&'a str], fields: &'a [Field]) -> Self {
        let input = |name, input| (name, Declared::Input(input));
        let all: Vec<(&str, Declared)> = (fields.iter().enumerate())
            .map(|(index, field)| input(field.name.as_str(), Input::value_of(index)))
            .chain(system.parameters.iter().enumerate().map(|(k, (name, _))| input(name, Input::Parameter(k))))
            .chain(variables.iter().enumerate().map(|(index, name)| input(name, Input::Variable(index))))
            .chain(system.constants.iter().map(|(name, value)| (name.as_str(), Declared::Constant(*value))))
            .collect();
        let spellings = all.iter().map(|entry| entry.0).collect();
        Self { variables, fields, declared: all.into_iter().collect(), spellings, table: Table::default() }
    }

    pub fn lower(&self, syntax: &Syntax) -> Result<Expr, Error> {
        Expr::lower(syntax, &mut |leaf: &Syntax| {
            if self.table.0.borrow().len() > MAX_INPUTS {
                let message = format!("the system reads more than {MAX_INPUTS} distinct quantities");
                return Err(Error::new(message, leaf.span.clone()));
            }
            match &leaf.kind {
                Kind::Name(name) => self.name(name, &leaf.span),
                Kind::Call { name, name_span, arguments } => self.call(name, name_span, arguments),
                _ => Ok(None),
            }
        })
    }

    fn name(&self, name: &str, span: &Range<usize>) -> Result<Option<Expr>, Error> {
        match self.meaning(name, span)? {
            Some(Declared::Constant(value)) => Ok(Some(Expr::constant(value))),
            Some(Declared::Input(input)) => Ok(Some(self.table.expr(input))),
            None if Expr::is_built_in(name) => Ok(None),
            None => Err(self.unknown(name, span)),
        }
    }

    fn unknown(&self, name: &str, span: &Range<usize>) -> Error {
        let error = Error::unknown("name", name, span.clone(), self.spellings.iter().copied().chain(["pi"]));
        // `S_x`, `dS` and `dSdt` are all attempts at a derivative.
        let stem = |field: &&Field| {
            let rest = |text: &'_ str| text.strip_prefix(&field.name).map(str::to_owned);
            let is_by_variable = |rest: &str| rest.strip_prefix('d').is_some_and(|rest| self.variables.contains(&rest));
            rest(name).is_some_and(|rest| rest.starts_with('_'))
                || name
                    .strip_prefix('d')
                    .and_then(rest)
                    .is_some_and(|rest| rest.is_empty() || is_by_variable(rest.trim_start_matches('_')))
        };
        match (self.fields.iter().find(stem), &error.help) {
            (Some(field), _) => {
                let own: Vec<_> =
                    field.variables.iter().map(|&v| format!("`{}_{}`", field.name, self.variables[v])).collect();
                error.with_help(format!("the derivatives of `{}` are written like {}", field.name, own.join(" and ")))
            }
            (None, None) => error.with_help("declare it as a parameter, a constant or a field"),
            (None, Some(_)) => error,
        }
    }

    /// A declared name wins; any other may be a derivative.
    fn meaning(&self, name: &str, span: &Range<usize>) -> Result<Option<Declared>, Error> {
        if let Some(declared) = self.declared.get(name) {
            return Ok(Some(*declared));
        }
        let mut readings: Vec<(usize, Order)> = Vec::new();
        for (index, field) in self.fields.iter().enumerate() {
            if let Some(suffix) = name.strip_prefix(&field.name).filter(|rest| rest.starts_with('_')) {
                self.split(index, suffix, [0; VARIABLES], &mut readings);
            }
        }
        match readings[..] {
            [] => Ok(None),
            [(_, order)] if total(order) > MAX_ORDER => {
                let error = Error::new(format!("`{name}` is a derivative of order above {MAX_ORDER}"), span.clone());
                Err(error.with_help("declare a field for a lower derivative, and differentiate that"))
            }
            [(field, order)] => Ok(Some(Declared::Input(Input::Field { field, order, at: [None; VARIABLES] }))),
            _ => {
                let error = Error::new(format!("`{name}` can be read as two different derivatives"), span.clone());
                Err(error.with_help("rename a variable or a field"))
            }
        }
    }

    /// Collects every way to read `suffix` as a run of the field's variables.
    fn split(&self, field: usize, suffix: &str, order: Order, readings: &mut Vec<(usize, Order)>) {
        if suffix.is_empty() && !readings.contains(&(field, order)) {
            readings.push((field, order));
        }
        if total(order) >= 2 * MAX_ORDER {
            return;
        }
        let suffix = suffix.strip_prefix('_').unwrap_or(suffix);
        for &variable in &self.fields[field].variables {
            if let Some(rest) = suffix.strip_prefix(self.variables[variable]) {
                let mut order = order;
                order[variable] += 1;
                self.split(field, rest, order, readings);
            }
        }
    }

    /// `u(x=1)`, or by position: `u(1, t)`.
    fn call(&self, name: &str, span: &Range<usize>, arguments: &[Argument]) -> Result<Option<Expr>, Error> {
        let Some(Declared::Input(Input::Field { field, order, .. })) = self.meaning(name, span)? else {
            let fixes_a_variable = arguments.iter().any(|argument| argument.name.is_some());
            return match (fixes_a_variable, self.declared.contains_key(name)) {
                (true, false) => Err(self.unknown(name, span)),
                (true, true) => Err(Error::new(format!("`{name}` is not a field"), span.clone())),
                (false, true) if !Expr::is_built_in(name) => {
                    let error = Error::new(format!("`{name}` is not a function"), span.clone());
                    Err(error.with_help(format!("to multiply, write `{name}*(…)`")))
                }
                (false, _) => Ok(None),
            };
        };
        let own = &self.fields[field].variables;
        let mut at: Fixed = [None; VARIABLES];
        let mut given = [false; VARIABLES];
        for (position, argument) in arguments.iter().enumerate() {
            let span = argument.value.span.clone();
            let variable = match &argument.name {
                Some((name, span)) => *own.iter().find(|&&v| self.variables[v] == name).ok_or_else(|| {
                    let names: Vec<&str> = own.iter().map(|&v| self.variables[v]).collect();
                    let field = &self.fields[field].name;
                    Error::new(format!("`{field}` has no variable `{name}`"), span.clone())
                        .with_help(format!("it is declared as {field}({})", names.join(", ")))
                })?,
                None if arguments.len() == own.len() => own[position],
                None => {
                    let help = format!("write it like {name}({}=0)", self.variables[own[0]]);
                    return Err(Error::new("say which variable this fixes", span).with_help(help));
                }
            };
            if std::mem::replace(&mut given[variable], true) {
                return Err(Error::new(format!("`{}` is given twice", self.variables[variable]), span));
            }
            let value = self.lower(&argument.value)?;
            if value.as_input().is_some_and(|input| self.table.get(input) == Input::Variable(variable)) {
                continue;
            }
            at[variable] = Some(value.as_constant().filter(|value| value.is_finite()).ok_or_else(|| {
                Error::new(format!("`{}` can only be fixed at a known number", self.variables[variable]), span)
                    .with_help("use numbers and constants; delays and unknown positions are not supported")
            })?);
        }
        Ok(Some(self.table.expr(Input::Field { field, order, at })))
    }
}
