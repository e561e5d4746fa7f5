//! The fields of a mode in one variable.

use std::sync::Arc;

use hjso_formula::{Program, Workspace};

use super::space::Space;
use crate::methods::fitted::{Fitted, Query};
use crate::model::Input;

#[derive(Debug)]
pub(super) struct Field {
    pub space: Arc<Space>,
    pub coefficients: Vec<f64>,
    pub parameters: Vec<f64>,
    /// The statement's unknown fields.
    pub unknown: Vec<usize>,
    pub switches: Vec<f64>,
}

impl Fitted for Field {
    fn evaluate(&self, _: usize, query: &Query) -> Vec<f64> {
        let (count, places) = (query.points.len, &query.points.columns[0]);
        let value = |input: &Input, k: usize| match *input {
            Input::Parameter(parameter) => Some(self.parameters[parameter]),
            Input::Variable(_) => places.get(k).copied(),
            Input::Field { field, order, at } => {
                let (field, x) = (self.unknown.binary_search(&field).ok()?, at[0].or(places.get(k).copied())?);
                Some(self.space.value(&self.coefficients, field, order[0].into(), x))
            }
            _ => None,
        };
        let column = |input: &Input| (0..count).map(|k| value(input, k).unwrap_or(f64::NAN)).collect();
        let (columns, mut values): (Vec<Vec<f64>>, _) =
            (query.formula.inputs.iter().map(column).collect(), vec![0.0; count]);
        let program = Program::new(std::slice::from_ref(&query.formula.expr), |_| false);
        program.eval(&mut Workspace::default(), count, |input| &columns[input], &mut values);
        values
    }

    fn breaks(&self, _: usize, _: usize) -> Vec<f64> {
        self.switches.clone()
    }
}
