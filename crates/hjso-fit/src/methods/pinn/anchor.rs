//! Light rows that tie each spline coefficient to where it was.
//!
//! Without conditions, an equation has solutions that grow where there are no data, and least squares uses them to
//! follow the noise. These rows leave no bias, since they vanish once the fit has come to rest.

use hjso_engine::Jacobian;

/// One row, `weight`·(value − `centre`), for each flat value from `first` on.
#[derive(Clone, Default)]
pub struct Anchor {
    pub first: usize,
    /// Each as `(weight, centre)`.
    pub ties: Vec<(f64, f64)>,
}

impl Anchor {
    pub fn residuals(&self, values: &[f64]) -> impl Iterator<Item = f64> {
        self.ties.iter().zip(&values[self.first..]).map(|((weight, centre), value)| weight * (value - centre))
    }

    pub fn loss(&self, values: &[f64]) -> f64 {
        self.residuals(values).fold(0.0, |sum, row| sum + 0.5 * row * row)
    }

    pub fn add_gradient(&self, values: &[f64], out: &mut [f64]) {
        let pulls = self.residuals(values).zip(&self.ties).map(|(row, (weight, _))| row * weight);
        out[self.first..].iter_mut().zip(pulls).for_each(|(out, pull)| *out += pull);
    }

    pub fn push(&self, rows: &mut Jacobian<'_>) {
        (self.first..).zip(&self.ties).for_each(|(index, (weight, _))| rows.push_sparse(&[index], &[*weight]));
    }
}
