//! Sparse Cholesky of the normal equations, where rounding allows it. With wide rows, as splines in several variables
//! have, it takes a small part of the work of QR.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use super::compressed::{Compressed, reserve};
use crate::vector;

/// The largest error of a solve that refinement is trusted to remove.
const MOST_ERROR: f64 = 0.1;

pub(super) struct Gram {
    /// The lower triangle of JᵀJ by columns, with J's columns scaled to length one.
    lower: Compressed,
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<f64>,
    memory: MemBuffer,
    /// By column: what scales it, or zero if it is held; and its damping.
    scales: Vec<f64>,
    damping: Vec<f64>,
    /// The error of one solve, as measured on a known answer.
    error: f64,
}

/// Visits each row that has `column`, as the places of its entries from there on. `next` has where each row has got to.
fn tails(
    rows: &Compressed,
    stacked: &Compressed,
    column: usize,
    next: &mut [usize],
    mut visit: impl FnMut(usize, usize),
) {
    for &row in &stacked.columns[stacked.starts[column]..stacked.starts[column + 1] - 1] {
        visit(next[row], rows.starts[row + 1]);
        next[row] += 1;
    }
}

impl Gram {
    /// For the pattern of J, given by `rows` and, with one more entry in each column, as `stacked`.
    pub fn new(rows: &Compressed, stacked: &Compressed) -> Option<Self> {
        let width = stacked.starts.len() - 1;
        let (mut lower, mut next, mut seen) = (Compressed::new(), rows.starts.clone(), vec![usize::MAX; width]);
        for column in 0..width {
            let (mut found, mut last): (_, &[usize]) = (vec![column], &[]);
            seen[column] = column;
            tails(rows, stacked, column, &mut next, |from, to| {
                let tail = &rows.columns[from..to];
                if std::mem::replace(&mut last, tail) != tail {
                    found.extend(tail.iter().filter(|&&other| std::mem::replace(&mut seen[other], column) != column));
                }
            });
            found.sort_unstable();
            lower.push(found.into_iter().map(|other| (other, 0.0)));
        }
        let pattern = SymbolicSparseColMatRef::new_checked(width, width, &lower.starts, None, &lower.columns);
        let symbolic =
            factorize_symbolic_cholesky(pattern, Side::Lower, Default::default(), Default::default()).ok()?;
        let memory = MemBuffer::try_new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)).ok()?;
        Some(Self { lower, symbolic, factor: Vec::new(), memory, scales: Vec::new(), damping: Vec::new(), error: 1.0 })
    }

    pub fn fill(&mut self, rows: &Compressed, stacked: &Compressed, norms: &[f64]) {
        let (mut next, mut sums) = (rows.starts.clone(), vec![0.0; norms.len()]);
        for (column, norm) in norms.iter().enumerate() {
            tails(rows, stacked, column, &mut next, |from, to| {
                let factor = rows.entries[from] / norm;
                for (&other, entry) in rows.columns[from..to].iter().zip(&rows.entries[from..to]) {
                    sums[other] += factor * entry;
                }
            });
            for k in self.lower.starts[column]..self.lower.starts[column + 1] {
                let other = self.lower.columns[k];
                self.lower.entries[k] = std::mem::take(&mut sums[other]) / norms[other];
            }
        }
    }

    /// `None` if the damped problem is too ill-conditioned to be squared.
    pub fn factorise(&mut self, rows: &Compressed, norms: &[f64], damping: &[f64]) -> Option<()> {
        let free =
            |(norm, damping): (&f64, &f64)| if damping.is_finite() { (norm.recip(), *damping) } else { (0.0, 0.0) };
        (self.scales, self.damping) = norms.iter().zip(damping).map(free).unzip();
        let (width, Compressed { starts, columns, entries }) = (norms.len(), &self.lower);
        let mut entries = entries.clone();
        for (column, &scale) in self.scales.iter().enumerate() {
            let held = (starts[column]..starts[column + 1]).filter(|&k| scale == 0.0 || self.scales[columns[k]] == 0.0);
            held.for_each(|k| entries[k] = 0.0);
            entries[starts[column]] += if scale == 0.0 { 1.0 } else { damping[column] * scale * scale };
        }
        reserve(&mut self.factor, self.symbolic.len_val())?;
        let par = super::dense::parallelism(self.symbolic.len_val() / width);
        let scratch = self.symbolic.factorize_numeric_llt_scratch::<f64>(par, Default::default());
        let mut memory = MemBuffer::try_new(scratch).ok()?;
        let matrix =
            SparseColMatRef::new(SymbolicSparseColMatRef::new_checked(width, width, starts, None, columns), &entries);
        let (stack, plain) = (MemStack::new(&mut memory), Default::default());
        self.symbolic
            .factorize_numeric_llt(&mut self.factor, matrix, Side::Lower, plain, par, stack, Default::default())
            .ok()?;

        // With a side of zero the answer is zero, so what one round leaves of any start is its error.
        let sign = |k: usize| if crate::Batch::new(0, k as u64).seed() & 1 == 0 { 1.0 } else { -1.0 };
        let mut probe: Vec<f64> = self.scales.iter().enumerate().map(|(k, scale)| sign(k) * scale).collect();
        self.refine(rows, &vec![0.0; rows.starts.len() - 1], &mut probe);
        self.error = vector::norm(&probe.iter().zip(norms).map(|(x, norm)| x * norm).collect::<Vec<_>>());
        (self.error <= MOST_ERROR).then_some(())
    }

    /// The x that minimises ‖Jx − `side`‖² + Σ damping·x², to about this relative `accuracy`.
    pub fn least_squares(&mut self, rows: &Compressed, side: &[f64], accuracy: f64) -> Vec<f64> {
        let mut x = vec![0.0; self.scales.len()];
        for _ in 0..(accuracy.ln() / self.error.ln()).ceil().clamp(1.0, 6.0) as usize {
            self.refine(rows, side, &mut x);
        }
        x
    }

    /// Corrects `x` from the residual of J itself, which has lost nothing to squaring.
    fn refine(&mut self, rows: &Compressed, side: &[f64], x: &mut [f64]) {
        let mut pull: Vec<f64> = x.iter().zip(&self.damping).map(|(x, damping)| -damping * x).collect();
        for (span, side) in rows.starts.windows(2).zip(side) {
            let row = || rows.columns[span[0]..span[1]].iter().zip(&rows.entries[span[0]..span[1]]);
            let left = side - row().map(|(&column, entry)| entry * x[column]).sum::<f64>();
            row().for_each(|(&column, entry)| pull[column] += left * entry);
        }
        pull.iter_mut().zip(&self.scales).for_each(|(pull, scale)| *pull *= scale);
        let (side, stack) =
            (MatMut::from_column_major_slice_mut(&mut pull, x.len(), 1), MemStack::new(&mut self.memory));
        LltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(Conj::No, side, Par::Seq, stack);
        x.iter_mut().zip(pull).zip(&self.scales).for_each(|((x, change), scale)| *x += change * scale);
    }
}
