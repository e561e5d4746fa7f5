//! The normal equations, accumulated a chunk of rows at a time and solved by blocked Cholesky.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::{factor, solve};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::wide::{Factor, Linearised};
use crate::jacobian::{Sink, Stored};
use crate::limits::MOST_STORED;
use crate::{Stopper, vector};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};

/// Enough rows for the product to run at full speed, and few enough to stay in cache.
const CHUNK: usize = 256;
/// The columns that are factorised between two looks at the stopper: about a second's work in the widest block.
const PANEL: usize = 512;

pub(crate) struct Normal {
    width: usize,
    /// The lower triangle of JᵀJ.
    gram: Mat<f64>,
    factor: Mat<f64>,
    /// Rows that are not in `gram` yet.
    chunk: Vec<f64>,
    gradient: Vec<f64>,
    residuals: Vec<f64>,
    /// J itself, up to a fixed size, to correct steps with.
    kept: Option<Stored>,
    stopper: Stopper,
}

/// Threads pay only on products larger than this many columns.
pub(super) fn parallelism(width: usize) -> Par {
    if width >= 400 && rayon::current_num_threads() > 1 { Par::rayon(0) } else { Par::Seq }
}

/// Adds `factor`·`columns`·`columns`ᵀ to the lower triangle of `sum`.
fn add_square(sum: MatMut<'_, f64>, columns: MatRef<'_, f64>, factor: f64) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    matmul(sum, lower, Accum::Add, columns, full, columns.transpose(), full, factor, parallelism(columns.nrows()));
}

impl Normal {
    pub fn new(width: usize, stopper: Stopper) -> Self {
        let (gram, factor) = (Mat::zeros(width, width), Mat::zeros(width, width));
        Self {
            width,
            gram,
            factor,
            chunk: Vec::new(),
            gradient: vec![0.0; width],
            residuals: Vec::new(),
            kept: None,
            stopper,
        }
    }

    /// Adds the waiting rows to JᵀJ, and returns its diagonal.
    pub fn diagonal(&mut self) -> Vec<f64> {
        self.flush();
        (0..self.width).map(|k| self.gram[(k, k)]).collect()
    }

    fn flush(&mut self) {
        let mut chunk = std::mem::take(&mut self.chunk);
        self.add_rows(&chunk);
        chunk.clear();
        self.chunk = chunk;
    }

    /// Adds whole rows to JᵀJ from where they lie.
    pub fn add_rows(&mut self, rows: &[f64]) {
        for rows in rows.chunks(2 * CHUNK * self.width).take_while(|_| self.stopper.stop().is_none()) {
            add_square(
                self.gram.as_mut(),
                MatRef::from_column_major_slice(rows, self.width, rows.len() / self.width),
                1.0,
            );
        }
    }

    /// Factorises JᵀJ + diag(`damping`), with the identity in place of each row and column whose damping is infinite.
    pub fn factorise(&mut self, damping: &[f64]) -> Option<()> {
        self.factor.copy_from_triangular_lower(&self.gram);
        for (k, &damping) in damping.iter().enumerate() {
            if damping.is_finite() {
                self.factor[(k, k)] += damping;
            } else {
                self.factor.as_mut().row_mut(k).fill(0.0);
                self.factor.as_mut().col_mut(k).fill(0.0);
                self.factor[(k, k)] = 1.0;
            }
        }
        let par = parallelism(self.width);
        let mut memory = MemBuffer::new(factor::cholesky_in_place_scratch::<f64>(PANEL, par, Default::default()));
        let mut left = self.factor.as_mut();
        while left.nrows() > 0 {
            self.stopper.check().ok()?;
            let width = left.nrows().min(PANEL);
            let (mut corner, _, mut below, mut rest) = left.split_at_mut(width, width);
            let stack = MemStack::new(&mut memory);
            factor::cholesky_in_place(corner.rb_mut(), Default::default(), par, stack, Default::default()).ok()?;
            solve_lower_triangular_in_place(corner.rb(), below.rb_mut().transpose_mut(), par);
            add_square(rest.rb_mut(), below.rb(), -1.0);
            left = rest;
        }
        Some(())
    }

    pub fn solve(&self, sides: MatMut<'_, f64>) {
        solve::solve_in_place(self.factor.as_ref(), sides, Par::Seq, MemStack::new(&mut []));
    }
}

impl Sink for Normal {
    fn dense(&mut self, row: usize, entries: &[f64]) {
        if let Some(&residual) = self.residuals.get(row) {
            vector::add_scaled(&mut self.gradient, residual, entries);
        }
        self.kept.iter_mut().for_each(|kept| kept.dense(row, entries));
        self.chunk.extend_from_slice(entries);
        if self.chunk.len() == CHUNK * self.width {
            self.flush();
        }
    }

    fn sparse(&mut self, row: usize, entries: &[(usize, f64)]) {
        // Scattered updates run some 25 times slower than the blocked product, so they pay below a fifth of the width.
        if 5 * entries.len() > self.width {
            let mut dense = vec![0.0; self.width];
            entries.iter().for_each(|&(column, entry)| dense[column] = entry);
            return self.dense(row, &dense);
        }
        self.kept.iter_mut().for_each(|kept| kept.sparse(row, entries));
        let residual = self.residuals.get(row).copied().unwrap_or(0.0);
        for (k, &(column, entry)) in entries.iter().enumerate() {
            self.gradient[column] += residual * entry;
            let gram = self.gram.col_as_slice_mut(column);
            entries[k..].iter().for_each(|&(other, product)| gram[other] += entry * product);
        }
    }
}

impl Linearised for Normal {
    const DAMPING: [f64; 2] = [1e-6, 1e-16];

    fn begin(&mut self, residuals: &[f64]) {
        self.gram.fill(0.0);
        self.gradient.fill(0.0);
        residuals.clone_into(&mut self.residuals);
        match &mut self.kept {
            Some(kept) => kept.entries.fill(0.0),
            None => {
                self.kept =
                    (residuals.len() * self.width <= MOST_STORED).then(|| Stored::new(residuals.len(), self.width))
            }
        }
    }

    fn end(&mut self) -> (Vec<f64>, Vec<f64>) {
        (self.gradient.clone(), self.diagonal())
    }

    /// One weight for all. With its own diagonal, a saturated unit is hardly damped, and its weights run away.
    fn weigh_rest(diagonal: &mut [&mut f64]) {
        let mean = diagonal.iter().map(|entry| **entry).sum::<f64>() / diagonal.len() as f64;
        diagonal.iter_mut().for_each(|entry| **entry = mean);
    }

    fn factor<'s>(&'s mut self, damping: &'s [f64]) -> Option<Box<dyn Factor + 's>> {
        self.factorise(damping)?;
        Some(Box::new(Cholesky { normal: self, damping }))
    }
}

struct Cholesky<'s> {
    normal: &'s Normal,
    damping: &'s [f64],
}

impl Cholesky<'_> {
    fn descend(&self, gradient: &[f64]) -> Vec<f64> {
        let mut step: Vec<f64> =
            gradient.iter().zip(self.damping).map(|(g, d)| if d.is_finite() { -g } else { 0.0 }).collect();
        self.normal.solve(MatMut::from_column_major_slice_mut(&mut step, gradient.len(), 1));
        step
    }
}

impl Factor for Cholesky<'_> {
    fn step(&mut self) -> Vec<f64> {
        self.descend(&self.normal.gradient)
    }

    fn bent(&mut self, step: &[f64], reached: &[f64]) -> Option<Vec<f64>> {
        let mut gradient = vec![0.0; step.len()];
        for (row, reached) in self.normal.kept.as_ref()?.entries.chunks_exact(step.len()).zip(reached) {
            vector::add_scaled(&mut gradient, reached - vector::dot(row, step), row);
        }
        Some(self.descend(&gradient))
    }
}
