//! The finite elements as a scheme: for boxes and shapes, and for layers in one variable.

use std::sync::Arc;

use super::matrices::{Entry, Matrices};
use super::problem::Problem;
use super::scheme::{Scheme, sign_changes};
use crate::data::{Points, even_breaks};
use crate::methods::elements::Modes;
use crate::methods::fitted::{Fitted, Query};
use crate::methods::forward::Unfit;
use crate::methods::meter::{Halt, Meter};

/// The matrices of a symmetric operator differ from their transposes by less than this.
const ROUNDING: f64 = 1e-10;
/// Below this many unknowns, a solve takes hundredths of a second.
const CHEAP: usize = 600;

pub(super) struct Elements {
    problem: Arc<Problem>,
    modes: Modes,
}

impl Elements {
    pub fn of(problem: &Arc<Problem>) -> Result<Self, Unfit> {
        Ok(Self { problem: problem.clone(), modes: Modes::of(&problem.statement, problem.parameter)? })
    }
}

impl Scheme for Elements {
    fn matrices(&self, meter: &Meter) -> Result<Arc<Matrices>, Halt> {
        let (problem, size) = (&self.problem, self.modes.size());
        let near = problem.eigenvalue(problem.settings().start);
        // M is a difference of two matrices. At so large an eigenvalue, the rounding of K leaves no trace in it.
        let far = problem.value(1e30 * near.abs().max(1.0));
        let (stiffness, both) = (self.modes.matrix(problem.at_zero(), meter)?, self.modes.matrix(far, meter)?);
        let entry = |(&(i, j, k), far_entry): (&(_, _, f64), (_, _, f64))| {
            (i, j, [k, (k - far_entry.2) / problem.eigenvalue(far)])
        };
        let entries: Vec<Entry> = stiffness.iter().zip(both).map(entry).collect();
        let symmetric = Matrices::symmetric(size, &entries, Matrices::identity(size), ROUNDING)?;
        symmetric.map_or_else(|| Matrices::general(size, &entries, Matrices::identity(size), near), Ok).map(Arc::new)
    }

    fn refined(&self, modes: &[(f64, Vec<f64>)], _: &Meter) -> Option<Arc<dyn Scheme>> {
        let modes = self.modes.refined(&Vec::from_iter(modes.iter().map(|mode| mode.1.clone())))?;
        Some(Arc::new(Self { problem: self.problem.clone(), modes }))
    }

    fn is_coarse(&self, _: f64, _: &[f64]) -> bool {
        self.modes.size() < CHEAP
    }

    fn fitted(&self, coefficients: &[f64], parameters: &[f64]) -> Arc<dyn Fitted> {
        self.modes.fitted(coefficients, parameters[self.problem.parameter])
    }

    fn nodes(&self, coefficients: &[f64], _: Option<usize>) -> Option<usize> {
        /// The elements' error is far below this share of the mode.
        const NOISE: f64 = 1e-5;
        let statement = &self.problem.statement;
        let [variable] = statement.fields[statement.unknown[0]].variables[..] else { return None };
        let places = even_breaks(&statement.variables[variable], 8 * self.modes.size());
        let mut points = Points::empty(places.len());
        points.columns[variable] = places;
        let query = Query { formula: statement.values[statement.unknown[0]].clone(), points: Arc::new(points) };
        Some(sign_changes(&self.fitted(coefficients, &statement.starts()).evaluate(0, &query), NOISE))
    }

    fn describe(&self) -> String {
        self.modes.describe()
    }
}
