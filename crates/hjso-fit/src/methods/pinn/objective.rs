//! A system on fixed networks or bases, with fixed points and weights, as an objective for the optimiser.

use std::fmt;
use std::sync::Arc;

use hjso_engine::{Batch, Data, Frozen, Jacobian, Layout, Objective, Settings, Traits};

use super::anchor::Anchor;
use super::frozen::Reduced;
use super::gradient::{self, Lane};
use super::jacobian;
use super::rows::{Rows, Term};
use super::space::{Form, Unknown};
use crate::data::Statement;
use crate::error::{Error, Place};

/// The path of the POIs in a [`Pinn::layout`].
pub(crate) const INTEREST: &str = "interest";

/// A physics-informed least-squares problem in which the caller fixes every choice.
///
/// The residual holds the equations at the collocation points, then the conditions, then model − measurement. The loss
/// is ½‖r‖². The gradient, the Jacobian and the frozen form are exact, and run on the CPU in f64.
#[derive(Clone)]
pub struct Pinn {
    pub(crate) statement: Arc<Statement>,
    pub(crate) rows: Rows,
    pub(crate) anchor: Anchor,
    groups: Vec<Data>,
    lanes: Vec<Lane>,
}

impl Pinn {
    pub(crate) fn new(statement: Arc<Statement>, rows: Rows, groups: Vec<Data>) -> Self {
        Self { lanes: gradient::lanes(&rows), statement, rows, anchor: Anchor::default(), groups }
    }

    /// The flat values at which to start: the POIs' starts, Glorot weights drawn from `seed`, and splines of zero.
    pub fn start(&self, seed: u64) -> Vec<f64> {
        let mut values = self.statement.starts();
        values.resize(self.rows.columns, 0.0);
        for (index, unknown) in (0..).zip(&self.rows.unknowns) {
            if let Form::Network { architecture, .. } = &unknown.form {
                values[unknown.range.clone()].copy_from_slice(&architecture.glorot(seed.wrapping_add(index << 32)));
            }
        }
        values
    }

    /// `settings` with the names, bounds and scales of the system's parameters.
    pub fn configure(&self, settings: Settings) -> Settings {
        self.statement.configure(settings, false)
    }

    /// The compiled rows.
    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    /// The flat values as the optimiser sees them. The POIs are at [`INTEREST`].
    pub(crate) fn layout(&self) -> Layout {
        let fields = self.rows.columns - self.rows.interest;
        Layout::new().with(INTEREST, &[self.rows.interest]).with("fields", &[fields])
    }

    /// A field of the model with these flat `values`, at points given as one column for each of its variables.
    pub fn evaluate(&self, values: &[f64], field: &str, coordinates: &[&[f64]]) -> Result<Vec<f64>, Error> {
        if values.len() != self.rows.columns {
            let message = format!("{} values for a model that has {}", values.len(), self.rows.columns);
            return Err(Error::at(Place::System, message));
        }
        let (field, points) = self.statement.points_of(field, coordinates)?;
        let term = Term::new(&self.statement.values[field], Arc::new(points));
        Ok(Rows::new(self.rows.interest, self.rows.unknowns.clone(), vec![term]).evaluate(values))
    }
}

impl Objective for Pinn {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        self.lanes[0].tile.residuals(&self.rows, values, out);
        out.extend(self.anchor.residuals(values));
    }

    fn loss(&mut self, values: &[f64]) -> f64 {
        gradient::loss(&self.rows, &mut self.lanes, values, None) + self.anchor.loss(values)
    }

    fn gradient(&mut self, values: &[f64], _: Batch, out: &mut [f64]) -> f64 {
        let loss = gradient::loss(&self.rows, &mut self.lanes, values, Some(&mut *out));
        self.anchor.add_gradient(values, out);
        loss + self.anchor.loss(values)
    }

    fn jacobian(&mut self, values: &[f64], rows: &mut Jacobian<'_>) {
        jacobian::push(&self.rows, &mut self.lanes[0].tile, values, rows);
        self.anchor.push(rows);
    }

    fn freeze(&mut self, values: &[f64], interest: &[usize]) -> Option<Box<dyn Frozen + '_>> {
        // A caller may name other weights as the POIs, and then the fields are not frozen.
        if !interest.iter().copied().eq(0..self.rows.interest) {
            return None;
        }
        Some(Box::new(Reduced::new(&self.rows, &mut self.lanes[0].tile, values)?))
    }

    fn traits(&self) -> Traits {
        let traits = Traits::new().exact_jacobian();
        if self.rows.has_network() || self.rows.unknowns.is_empty() { traits } else { traits.sparse() }
    }

    fn data(&self) -> Option<Vec<Data>> {
        Some(self.groups.clone())
    }

    fn output_layer(&self) -> Option<Vec<usize>> {
        let linear = |unknown: &Unknown| match &unknown.form {
            Form::Network { architecture, .. } => {
                unknown.range.start + architecture.output_layer().start..unknown.range.end
            }
            Form::Splines(_) => unknown.range.clone(),
        };
        let mut indices: Vec<usize> = self.rows.unknowns.iter().flat_map(linear).collect();
        indices.sort_unstable();
        Some(indices)
    }
}

impl fmt::Debug for Pinn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pinn")
            .field("rows", &self.rows.len())
            .field("values", &self.rows.columns)
            .finish_non_exhaustive()
    }
}
