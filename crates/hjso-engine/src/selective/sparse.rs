//! Sparse QR of the damped Jacobian. Unlike the normal equations, it does not square the condition number, which a fine
//! basis under a high weight cannot afford. Where rows are wide, a [`Gram`] is tried first.

use faer::{Mat, MatRef};

use super::compressed::Compressed;
use super::fronts::Plan;
use super::gram::Gram;
use super::multifrontal::Qr;
use super::wide::{Factor, Linearised};
use crate::Stopper;
use crate::jacobian::Sink;

/// The mean number of entries in a row from which the normal equations are worth a try.
const WIDE_ROW: usize = 24;

pub(crate) struct Sparse {
    width: usize,
    jacobian: Compressed,
    residuals: Vec<f64>,
    norms: Vec<f64>,
    /// The pattern of [J; I] by columns, each with the damping's entry last.
    stacked: Compressed,
    /// Both keep their ordering for as long as the pattern stays the same.
    qr: Option<Qr>,
    gram: Option<Gram>,
    stopper: Stopper,
}

impl Sparse {
    pub fn new(width: usize, stopper: Stopper) -> Self {
        Self {
            width,
            jacobian: Compressed::new(),
            residuals: Vec::new(),
            norms: Vec::new(),
            stacked: Compressed::new(),
            qr: None,
            gram: None,
            stopper,
        }
    }

    fn height(&self) -> usize {
        self.jacobian.rows().len()
    }

    /// Ends the rows, and returns the diagonal of JᵀJ.
    pub fn diagonal(&mut self) -> Vec<f64> {
        let (mut diagonal, mut starts) = (vec![0.0; self.width], vec![0; self.width + 1]);
        for (&column, entry) in self.jacobian.columns.iter().zip(&self.jacobian.entries) {
            diagonal[column] += entry * entry;
            starts[column + 1] += 1;
        }
        (0..self.width).for_each(|column| starts[column + 1] += starts[column] + 1);
        self.norms = diagonal.iter().map(|&d| if d > 0.0 { f64::sqrt(d) } else { 1.0 }).collect();
        let mut rows = vec![0; starts[self.width]];
        let mut next = starts.clone();
        for (row, pairs) in self.jacobian.rows().enumerate() {
            for (column, _) in pairs {
                rows[next[column]] = row;
                next[column] += 1;
            }
        }
        (0..self.width).for_each(|column| rows[next[column]] = self.height() + column);
        let is_new = (&starts, &rows) != (&self.stacked.starts, &self.stacked.columns);
        self.stacked = Compressed { starts, columns: rows, entries: Vec::new() };
        if is_new {
            let is_wide = self.jacobian.entries.len() >= WIDE_ROW * self.height();
            (self.qr, self.gram) = (None, is_wide.then(|| Gram::new(&self.jacobian, &self.stacked)).flatten());
        }
        self.gram.iter_mut().for_each(|gram| gram.fill(&self.jacobian, &self.stacked, &self.norms));
        diagonal
    }

    /// Factorises J with `damping`. `None` if that takes more memory than there is, or is stopped.
    pub fn factorise<'s>(&'s mut self, damping: &'s [f64]) -> Option<Factorised<'s>> {
        let is_squared =
            self.gram.as_mut().is_some_and(|gram| gram.factorise(&self.jacobian, &self.norms, damping).is_some());
        if !is_squared {
            self.factorise_by_qr(damping)?;
        }
        let method = if is_squared { Method::Gram(self.gram.as_mut()?) } else { Method::Qr(self.qr.as_ref()?) };
        Some(Factorised { method, jacobian: &self.jacobian, residuals: &self.residuals, norms: &self.norms, damping })
    }

    pub fn factorise_by_qr(&mut self, damping: &[f64]) -> Option<()> {
        if self.qr.is_none() {
            self.qr = Some(Qr::new(Plan::new(&self.jacobian, &self.stacked)?));
        }
        let scaled = |(norm, damping): (&f64, &f64)| {
            if damping.is_finite() { (norm.recip(), damping.sqrt() / norm) } else { (0.0, 1.0) }
        };
        let (scales, damping): (Vec<_>, Vec<_>) = self.norms.iter().zip(damping).map(scaled).unzip();
        self.qr.as_mut()?.factorise(&self.jacobian, &scales, &damping, &self.stopper)
    }

    /// J·(JᵀJ)⁻¹·`side`, after [`factorise_by_qr`](Self::factorise_by_qr).
    pub fn influence(&self, side: &[f64]) -> Option<Vec<f64>> {
        let unscaled = |x: &[f64]| x.iter().zip(&self.norms).map(|(x, norm)| x / norm).collect::<Vec<_>>();
        let x = unscaled(&self.qr.as_ref()?.solve_normal(&unscaled(side)));
        Some(self.jacobian.rows().map(|row| row.map(|(column, entry)| entry * x[column]).sum()).collect())
    }

    pub fn replay(&self, sink: &mut dyn Sink) {
        let mut pairs = Vec::new();
        for (row, entries) in self.jacobian.rows().enumerate() {
            pairs.clear();
            pairs.extend(entries);
            sink.sparse(row, &pairs);
        }
    }
}

impl Sink for Sparse {
    fn dense(&mut self, _row: usize, entries: &[f64]) {
        self.jacobian.push(entries.iter().copied().enumerate().filter(|(_, entry)| *entry != 0.0));
    }

    fn sparse(&mut self, _row: usize, entries: &[(usize, f64)]) {
        self.jacobian.push(entries.iter().copied());
    }
}

impl Linearised for Sparse {
    const DAMPING: [f64; 2] = [1e-10, 1e-28];

    fn begin(&mut self, residuals: &[f64]) {
        self.jacobian.starts.truncate(1);
        self.jacobian.columns.clear();
        self.jacobian.entries.clear();
        residuals.clone_into(&mut self.residuals);
    }

    fn end(&mut self) -> (Vec<f64>, Vec<f64>) {
        let mut gradient = vec![0.0; self.width];
        for (row, residual) in self.jacobian.rows().zip(&self.residuals) {
            row.for_each(|(column, entry)| gradient[column] += residual * entry);
        }
        (gradient, self.diagonal())
    }

    /// Each keeps its own diagonal, but for a floor: a coefficient that the rows barely touch must not run away.
    fn weigh_rest(diagonal: &mut [&mut f64]) {
        let mut sorted: Vec<f64> = diagonal.iter().map(|entry| **entry).collect();
        let middle = sorted.len() / 2;
        let floor =
            if sorted.is_empty() { 0.0 } else { 1e-6 * *sorted.select_nth_unstable_by(middle, f64::total_cmp).1 };
        diagonal.iter_mut().for_each(|entry| **entry = entry.max(floor));
    }

    fn factor<'s>(&'s mut self, damping: &'s [f64]) -> Option<Box<dyn Factor + 's>> {
        Some(Box::new(self.factorise(damping)?))
    }
}

enum Method<'s> {
    Qr(&'s Qr),
    Gram(&'s mut Gram),
}

pub(crate) struct Factorised<'s> {
    method: Method<'s>,
    jacobian: &'s Compressed,
    residuals: &'s [f64],
    norms: &'s [f64],
    damping: &'s [f64],
}

impl Factorised<'_> {
    /// For each column b of `sides`, the x that minimises ‖Jx − b‖² + Σ damping·x². Infinite damping holds x at zero.
    pub fn least_squares(&mut self, sides: MatRef<'_, f64>) -> Mat<f64> {
        let sides = sides.col_iter().map(|side| side.iter().copied().collect::<Vec<_>>());
        let solved: Vec<_> = sides.map(|side| self.nearest(&side, 1e-12)).collect();
        Mat::from_fn(self.norms.len(), solved.len(), |k, side| solved[side][k])
    }

    fn nearest(&mut self, side: &[f64], accuracy: f64) -> Vec<f64> {
        match &mut self.method {
            Method::Gram(gram) => gram.least_squares(self.jacobian, side, accuracy),
            Method::Qr(qr) => {
                let solved = qr.least_squares(side).into_iter().zip(self.norms).zip(self.damping);
                solved.map(|((x, norm), damping)| if damping.is_finite() { x / norm } else { 0.0 }).collect()
            }
        }
    }

    fn solve(&mut self, side: &[f64]) -> Vec<f64> {
        self.nearest(side, 1e-4)
    }
}

impl Factor for Factorised<'_> {
    fn step(&mut self) -> Vec<f64> {
        self.solve(&self.residuals.iter().map(|r| -r).collect::<Vec<_>>())
    }

    fn bent(&mut self, step: &[f64], reached: &[f64]) -> Option<Vec<f64>> {
        let rows = self.jacobian.rows().zip(reached);
        let side: Vec<f64> =
            rows.map(|(row, reached)| row.map(|(column, entry)| entry * step[column]).sum::<f64>() - reached).collect();
        Some(self.solve(&side))
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    #[test]
    fn qr_agrees_with_dense_normal_equations_on_random_patterns() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        for case in 0..300 {
            // From almost empty to dense, with fronts narrower and wider than a panel.
            let (height, width) = (rng.random_range(1..160), rng.random_range(1..if case % 5 == 0 { 120 } else { 30 }));
            let density = [0.02, 0.06, 0.15, 0.5][case % 4];
            let dense = DMatrix::from_fn(height, width, |_, _| {
                if rng.random_bool(density) { rng.random_range(-1.0..1.0) } else { 0.0 }
            });
            let side = DVector::from_fn(height, |_, _| rng.random_range(-1.0..1.0));
            let mut sparse = Sparse::new(width, Stopper::default());
            dense.row_iter().enumerate().for_each(|(k, row)| sparse.dense(k, &row.iter().copied().collect::<Vec<_>>()));
            sparse.diagonal();
            sparse.gram = None;
            let damping = vec![0.01; width];
            let found = sparse.factorise(&damping).unwrap().nearest(side.as_slice(), 0.0);
            let normal = (dense.tr_mul(&dense) + DMatrix::identity(width, width) * 0.01).cholesky().unwrap();
            let expected = normal.solve(&dense.tr_mul(&side));
            assert!((DVector::from_vec(found) - &expected).amax() < 1e-10, "case {case}");
            let influence = DVector::from_vec(sparse.influence(expected.as_slice()).unwrap());
            assert!((influence - &dense * normal.solve(&expected)).amax() < 1e-8, "case {case}");
        }
    }
}
