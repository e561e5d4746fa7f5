//! What the search for an eigenvalue asks of a discretisation.

use std::sync::Arc;

use super::matrices::Matrices;
use crate::methods::fitted::Fitted;
use crate::methods::meter::{Halt, Meter};

/// A problem on one mesh. A mode is given by its coefficients, with its eigenvalue.
pub(super) trait Scheme: Send + Sync {
    fn matrices(&self, meter: &Meter) -> Result<Arc<Matrices>, Halt>;

    /// The same on a finer mesh that suits these modes. `None` if that would be too costly.
    fn refined(&self, modes: &[(f64, Vec<f64>)], meter: &Meter) -> Option<Arc<dyn Scheme>>;

    /// Whether a finer mesh is worth its cost although the eigenvalue has settled.
    fn is_coarse(&self, eigenvalue: f64, coefficients: &[f64]) -> bool;

    /// The fields, with all parameters at these values.
    fn fitted(&self, coefficients: &[f64], parameters: &[f64]) -> Arc<dyn Fitted>;

    /// In one variable, the zeros of the first field inside the domain. So many eigenvalues lie `below`, if that is known.
    fn nodes(&self, coefficients: &[f64], below: Option<usize>) -> Option<usize>;

    /// See `Solution::equation_errors`.
    fn equation_errors(&self, _eigenvalue: f64, _coefficients: &[f64]) -> Vec<f64> {
        Vec::new()
    }

    fn describe(&self) -> String;
}

/// The changes of sign among `values`, leaving out those below this `share` of the largest, which are noise.
pub(super) fn sign_changes(values: &[f64], share: f64) -> usize {
    let least = share * values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    let signs: Vec<bool> = values.iter().filter(|value| value.abs() > least).map(|value| *value > 0.0).collect();
    signs.windows(2).filter(|two| two[0] != two[1]).count()
}
