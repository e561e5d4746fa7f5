//! The variance of any linear function of all fitted values, such as a point of a fitted curve.

use super::eliminate::{SPARSE_RIDGE, ridge};
use crate::jacobian::Columns;
use crate::selective::Sparse;
use crate::{Jacobian, Objective, Stopper};

/// A least-squares optimum, factorised.
pub struct Propagation {
    columns: Columns,
    factorised: Sparse,
    noise: Vec<f64>,
}

impl Propagation {
    /// For an `objective` with an exact Jacobian J, of which the ascending `columns` were fitted. `noise` is the
    /// standard deviation of each residual. `None` if it is stopped, or cannot be factorised.
    pub fn new(
        objective: &mut dyn Objective,
        values: &[f64],
        columns: Vec<usize>,
        noise: Vec<f64>,
        stopper: Stopper,
    ) -> Option<Self> {
        let columns = Some(Columns::new(columns, values.len())).filter(|columns| columns.len() > 0)?;
        let mut factorised = Sparse::new(columns.len(), stopper.clone());
        let mut rows = Jacobian::new(&columns, noise.len(), &[], &mut factorised).stopped_by(&stopper);
        objective.jacobian(values, &mut rows);
        rows.end().ok()?;
        let ridge = ridge(&factorised.diagonal(), SPARSE_RIDGE);
        factorised.factorise_by_qr(&ridge)?;
        Some(Self { columns, factorised, noise })
    }

    /// ‖diag(noise)·J·(JᵀJ)⁻¹·g‖², for the `gradient` g by place among the values. Places that were not fitted are known.
    pub fn variance(&self, gradient: &[(usize, f64)]) -> f64 {
        let mut side = vec![0.0; self.columns.len()];
        for &(index, weight) in gradient {
            self.columns.position(index).into_iter().for_each(|column| side[column] += weight);
        }
        let squares = |rows: Vec<f64>| rows.iter().zip(&self.noise).map(|(row, noise)| (row * noise).powi(2)).sum();
        self.factorised.influence(&side).map_or(f64::NAN, squares)
    }
}
