//! A system on fixed networks or bases, with fixed points and weights, as an objective for the optimiser.

use std::fmt;
use std::sync::Arc;

use burn::prelude::Device;
use burn::tensor::FloatDType;
use hjso::{Batch, Data, Frozen, Hjso, Jacobian, Objective, Traits};

use super::anchor::Anchor;
use super::frozen::Reduced;
use super::gradient::{self, Lane};
use super::points::Points;
use super::rows::{Rows, Term};
use super::space::{Form, Unknown};
use super::statement::Statement;
use super::{Error, Model, PinnBuilder, Place, System, jacobian};

/// A physics-informed least-squares problem in which the caller fixes every choice. [`Solver`](super::Solver) makes
/// those choices itself.
///
/// The residual holds the equations at the collocation points, then the conditions, then model − measurement. The loss
/// is ½‖r‖². The gradient, the Jacobian and the frozen form are exact, and run on the CPU in f64.
#[derive(Clone)]
pub struct Pinn {
    pub(super) statement: Arc<Statement>,
    pub(super) rows: Rows,
    pub(super) anchor: Anchor,
    groups: Vec<Data>,
    lanes: Vec<Lane>,
}

impl Pinn {
    /// Starts to choose spaces, points and weights for `system`.
    pub fn builder(system: &System) -> PinnBuilder<'_> {
        PinnBuilder::new(system)
    }

    pub(super) fn new(statement: Arc<Statement>, rows: Rows, groups: Vec<Data>) -> Self {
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

    /// The module that holds [`start`](Self::start).
    pub fn model(&self, seed: u64, dtype: FloatDType, device: &Device) -> Model {
        Model::load(&self.rows, &self.start(seed), dtype, device)
    }

    /// `hjso` with the names, bounds and scales of the system's parameters.
    pub fn hjso(&self, hjso: Hjso) -> Hjso {
        self.statement.configure(hjso, false)
    }

    /// A field of the model with these flat `values`, at points given as one column for each of its variables.
    pub fn evaluate(&self, values: &[f64], field: &str, coordinates: &[&[f64]]) -> Result<Vec<f64>, Error> {
        if values.len() != self.rows.columns {
            let message = format!("{} values for a model that has {}", values.len(), self.rows.columns);
            return Err(Error::at(Place::System, message));
        }
        evaluate(&self.statement, &self.rows.unknowns, values, field, coordinates)
    }
}

pub(super) fn evaluate(
    statement: &Statement,
    unknowns: &[Unknown],
    values: &[f64],
    name: &str,
    coordinates: &[&[f64]],
) -> Result<Vec<f64>, Error> {
    let names = statement.fields.iter().map(|field| field.name.as_str());
    let unknown = || Error::at(Place::System, format!("there is no field `{name}`")).suggesting(name, names.clone());
    let field = names.clone().position(|known| known == name).ok_or_else(unknown)?;
    let own = &statement.fields[field].variables;
    if coordinates.len() != own.len() || coordinates.iter().any(|column| column.len() != coordinates[0].len()) {
        let message = format!("`{name}` needs {} columns of coordinates, all of one length", own.len());
        return Err(Error::at(Place::Field(field), message));
    }
    let mut points = Points::empty(coordinates[0].len());
    own.iter().zip(coordinates).for_each(|(&variable, column)| points.columns[variable] = column.to_vec());
    let term = Term::new(&statement.values[field], Arc::new(points));
    Ok(Rows::new(statement.parameters.len(), unknowns.to_vec(), vec![term]).evaluate(values))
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
