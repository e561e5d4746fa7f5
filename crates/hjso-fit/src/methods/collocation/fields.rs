//! The fitted splines or networks, as a result evaluates them.

use crate::methods::fitted::{Fitted, Query};
use crate::methods::pinn::rows::{Rows, Term};
use crate::methods::pinn::space::{Form, Unknown};

use super::state::State;

#[derive(Debug)]
pub(super) struct Fields {
    unknowns: Vec<Unknown>,
    values: Vec<f64>,
    parameters: usize,
}

impl Fields {
    pub fn of(state: &State) -> Self {
        Self { unknowns: state.unknowns.clone(), values: state.values.clone(), parameters: state.changes.len() }
    }

    fn rows(&self, query: &Query) -> Rows {
        Rows::new(self.parameters, self.unknowns.clone(), vec![Term::new(&query.formula, query.points.clone())])
    }
}

impl Fitted for Fields {
    fn evaluate(&self, _: usize, query: &Query) -> Vec<f64> {
        self.rows(query).evaluate(&self.values)
    }
}

/// What the fields are made of, in one line.
pub(super) fn describe(state: &State) -> String {
    let joined = |numbers: Vec<usize>, between| numbers.iter().map(usize::to_string).collect::<Vec<_>>().join(between);
    let count = state.coefficients();
    match state.unknowns.iter().map(|unknown| &unknown.form).max_by_key(|form| form.len()) {
        Some(Form::Splines(axes)) => {
            let intervals = joined(axes.iter().map(|axis| axis.intervals()).collect(), " × ");
            format!("B-splines on {intervals} intervals, {count} coefficients in all")
        }
        Some(Form::Network { architecture, .. }) => {
            format!("{} networks, {count} weights in all", joined(architecture.widths().to_vec(), "-"))
        }
        None => String::new(),
    }
}
