//! Reads names such as `u_xt` as derivatives, and guesses what an unknown name was meant to be.

use std::ops::Range;

use hjso_formula::Error;
use hjso_kernel::{MAX_ORDER, Order};

use super::declarations::{Declarations, Declared};
use super::formula::{VARIABLES, total};

impl Declarations<'_> {
    /// The field and the order of the derivative that `name` spells, if it spells one.
    pub fn derivative(&self, name: &str, span: &Range<usize>) -> Result<Option<(usize, Order)>, Error> {
        let mut readings = Vec::new();
        for (field, suffix) in self.stems(name) {
            readings.extend(self.orders(suffix, &self.fields[field].variables).into_iter().map(|order| (field, order)));
        }
        one_reading(name, span, &readings, |reading| reading.1)
    }

    /// The order that the suffix of a bracket spells.
    pub fn order(&self, suffix: &str, span: &Range<usize>) -> Result<Order, Error> {
        let all: Vec<usize> = (0..self.variables.len()).collect();
        one_reading(suffix, span, &self.orders(suffix, &all), |order| order)?.ok_or_else(|| {
            let suffixes: Vec<String> = self.variables.iter().map(|name| format!("`(…)_{name}`")).collect();
            Error::new(format!("`{suffix}` does not name variables"), span.clone())
                .with_help(format!("the derivatives of a bracket are written like {}", suffixes.join(" and ")))
        })
    }

    /// The field whose normal derivative `name` spells.
    pub fn normal(&self, name: &str) -> Option<usize> {
        self.stems(name).find(|(_, suffix)| *suffix == "_n").map(|(field, _)| field)
    }

    /// Each way to cut `name` into a field and a suffix that begins with `_`.
    fn stems<'n>(&self, name: &'n str) -> impl Iterator<Item = (usize, &'n str)> {
        name.match_indices('_').filter_map(|(at, _)| match self.get(&name[..at])? {
            Declared::Field(field) => Some((field, &name[at..])),
            _ => None,
        })
    }

    /// Every way to read `suffix` as a run of these variables.
    fn orders(&self, suffix: &str, variables: &[usize]) -> Vec<Order> {
        let (mut orders, mut pending) = (Vec::new(), vec![(suffix, [0; VARIABLES])]);
        while let Some((suffix, order)) = pending.pop() {
            if suffix.is_empty() && !orders.contains(&order) {
                orders.push(order);
            }
            let suffix = suffix.strip_prefix('_').unwrap_or(suffix);
            for &variable in variables.iter().filter(|_| total(order) < 2 * MAX_ORDER) {
                let mut order = order;
                order[variable] += 1;
                pending.extend(suffix.strip_prefix(self.variables[variable]).map(|rest| (rest, order)));
            }
        }
        orders
    }

    /// The error for a name without a meaning. `columns` are names too.
    pub fn unknown(&self, name: &str, span: &Range<usize>, columns: &[&str]) -> Error {
        let known = columns.iter().chain(&self.spellings).copied().chain(["pi"]);
        let error = Error::unknown("name", name, span.clone(), known);
        // `S_x`, `dS` and `dSdt` are all attempts at a derivative.
        let is_stem = |stem: &str| {
            let is_by_variable = |rest: &str| rest.strip_prefix('d').is_some_and(|rest| self.variables.contains(&rest));
            name.strip_prefix(stem).is_some_and(|rest| rest.starts_with('_'))
                || (name.strip_prefix('d').and_then(|rest| rest.strip_prefix(stem)))
                    .is_some_and(|rest| rest.is_empty() || is_by_variable(rest.trim_start_matches('_')))
        };
        match (self.fields.iter().find(|field| is_stem(&field.name)), &error.help) {
            (Some(field), _) => {
                let own: Vec<_> =
                    field.variables.iter().map(|&v| format!("`{}_{}`", field.name, self.variables[v])).collect();
                error.with_help(format!("the derivatives of `{}` are written like {}", field.name, own.join(" and ")))
            }
            (None, None) => error.with_help("declare it as a parameter, a constant or a field"),
            (None, Some(_)) => error,
        }
    }
}

fn one_reading<T: Copy>(
    name: &str,
    span: &Range<usize>,
    readings: &[T],
    order: impl Fn(T) -> Order,
) -> Result<Option<T>, Error> {
    match *readings {
        [] => Ok(None),
        [only] if total(order(only)) > MAX_ORDER => {
            let error = Error::new(format!("`{name}` is a derivative of order above {MAX_ORDER}"), span.clone());
            Err(error.with_help("declare a field for a lower derivative, and differentiate that"))
        }
        [only] => Ok(Some(only)),
        _ => {
            let error = Error::new(format!("`{name}` can be read as two different derivatives"), span.clone());
            Err(error.with_help("rename a variable or a field"))
        }
    }
}
