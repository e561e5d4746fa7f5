//! Sparse QR of the damped Jacobian. Unlike the normal equations, it does not square the condition number, which a fine
//! basis under a high weight cannot afford. Where rows are wide, a [`Gram`] is tried first.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::qr::{QrRef, QrSymbolicParams, SymbolicQr, factorize_symbolic_qr};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Mat, MatRef, Par};

use super::compressed::{Compressed, reserve};
use super::gram::Gram;
use super::wide::{Factor, Linearised};
use crate::jacobian::Sink;

/// The mean number of entries in a row from which the normal equations are worth a try.
const WIDE_ROW: usize = 24;

pub(crate) struct Sparse {
    width: usize,
    jacobian: Compressed,
    residuals: Vec<f64>,
    norms: Vec<f64>,
    /// The transpose of [J; I], with each of J's columns scaled to length one, and the damping's entry last.
    stacked: Compressed,
    /// The ordering, which is kept for as long as the pattern stays the same.
    symbolic: Option<SymbolicQr<usize>>,
    gram: Option<Gram>,
    factor_indices: Vec<usize>,
    factor_entries: Vec<f64>,
}

impl Sparse {
    pub fn new(width: usize) -> Self {
        Self {
            width,
            jacobian: Compressed::new(),
            residuals: Vec::new(),
            norms: Vec::new(),
            stacked: Compressed::new(),
            symbolic: None,
            gram: None,
            factor_indices: Vec::new(),
            factor_entries: Vec::new(),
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
        let (mut rows, mut entries) = (vec![0; starts[self.width]], vec![0.0; starts[self.width]]);
        let mut next = starts.clone();
        for (row, pairs) in self.jacobian.rows().enumerate() {
            for (column, entry) in pairs {
                (rows[next[column]], entries[next[column]]) = (row, entry / self.norms[column]);
                next[column] += 1;
            }
        }
        (0..self.width).for_each(|column| rows[next[column]] = self.height() + column);
        let is_new = (&starts, &rows) != (&self.stacked.starts, &self.stacked.columns);
        self.stacked = Compressed { starts, columns: rows, entries };
        if is_new {
            let is_wide = self.jacobian.entries.len() >= WIDE_ROW * self.height();
            (self.symbolic, self.gram) = (None, is_wide.then(|| Gram::new(&self.jacobian, &self.stacked)).flatten());
        }
        self.gram.iter_mut().for_each(|gram| gram.fill(&self.jacobian, &self.stacked, &self.norms));
        diagonal
    }

    /// Factorises J with `damping`, to solve for up to `sides` right-hand sides at once.
    pub fn factorise<'s>(&'s mut self, damping: &'s [f64], sides: usize) -> Option<Factorised<'s>> {
        let (height, Compressed { starts, columns: rows, entries }) = (self.height(), &self.stacked);
        let (jacobian, residuals, norms) = (&self.jacobian, &self.residuals, &self.norms);
        if let Some(gram) = &mut self.gram
            && gram.factorise(jacobian, norms, damping).is_some()
        {
            return Some(Factorised { method: Method::Gram(gram), jacobian, residuals, norms, damping });
        }
        let mut entries = entries.clone();
        for (column, damping) in damping.iter().enumerate() {
            let (last, others) = entries[starts[column]..starts[column + 1]].split_last_mut()?;
            *last = damping.sqrt() / self.norms[column];
            if !damping.is_finite() {
                others.fill(0.0);
                *last = 1.0;
            }
        }
        let pattern = SymbolicSparseColMatRef::new_checked(height + self.width, self.width, starts, None, rows);
        if self.symbolic.is_none() {
            // The simplicial method drags every surplus row along to the last column, which is quadratic on a long band.
            let method = QrSymbolicParams {
                supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
                ..Default::default()
            };
            self.symbolic = Some(factorize_symbolic_qr(pattern, method).ok()?);
        }
        let symbolic = self.symbolic.as_ref()?;
        reserve(&mut self.factor_indices, symbolic.len_idx())?;
        reserve(&mut self.factor_entries, symbolic.len_val())?;
        // Fronts are narrow unless the factor is dense, and threads only slow narrow ones down.
        let par = super::dense::parallelism(symbolic.len_val() / (height + self.width));
        let scratch = StackReq::any_of(&[
            symbolic.factorize_numeric_qr_scratch::<f64>(par, Default::default()),
            symbolic.solve_in_place_scratch::<f64>(sides, Par::Seq),
        ]);
        let mut memory = MemBuffer::try_new(scratch).ok()?;
        let (stack, matrix) = (MemStack::new(&mut memory), SparseColMatRef::new(pattern, &entries));
        let (indices, values) = (&mut self.factor_indices, &mut self.factor_entries);
        let qr = symbolic.factorize_numeric_qr(indices, values, matrix, par, stack, Default::default());
        Some(Factorised { method: Method::Qr(qr, memory), jacobian, residuals, norms, damping })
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
        Some(Box::new(self.factorise(damping, 1)?))
    }
}

enum Method<'s> {
    Qr(QrRef<'s, usize, f64>, MemBuffer),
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
        self.within(sides, 1e-12)
    }

    fn within(&mut self, sides: MatRef<'_, f64>, accuracy: f64) -> Mat<f64> {
        let (qr, memory) = match &mut self.method {
            Method::Qr(qr, memory) => (qr, memory),
            Method::Gram(gram) => {
                let sides = sides.col_iter().map(|side| side.iter().copied().collect::<Vec<_>>());
                let solved: Vec<_> = sides.map(|side| gram.least_squares(self.jacobian, &side, accuracy)).collect();
                return Mat::from_fn(self.norms.len(), solved.len(), |k, side| solved[side][k]);
            }
        };
        let mut solved = Mat::zeros(sides.nrows() + self.norms.len(), sides.ncols());
        solved.as_mut().subrows_mut(0, sides.nrows()).copy_from(sides);
        // On rare patterns, faer 0.24 loses count of its Householder blocks and panics. That costs a step, not the run.
        let solve = || qr.solve_in_place_with_conj(Conj::No, solved.as_mut(), Par::Seq, MemStack::new(memory));
        if std::panic::catch_unwind(std::panic::AssertUnwindSafe(solve)).is_err() {
            solved.fill(f64::NAN);
        }
        let unscaled =
            |k: usize, side: usize| if self.damping[k].is_finite() { solved[(k, side)] / self.norms[k] } else { 0.0 };
        Mat::from_fn(self.norms.len(), sides.ncols(), unscaled)
    }

    fn solve(&mut self, side: &[f64]) -> Vec<f64> {
        self.within(MatRef::from_column_major_slice(side, side.len(), 1), 1e-4).col_as_slice(0).to_vec()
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
