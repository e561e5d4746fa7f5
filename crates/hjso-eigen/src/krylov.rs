//! An orthonormal basis of a block Krylov space, with the operator's projection on it. Lanczos' and Arnoldi's methods
//! differ only in what they make of that.

use faer::Mat;

use crate::{Matrix, vector};

/// What is left of a vector after its known parts are taken out counts as nothing below this share.
const BREAKDOWN: f64 = 64.0 * f64::EPSILON;
/// A part below this share of a vector is left in it. Most are, which saves reading the basis a second time.
const NEGLIGIBLE: f64 = 8.0 * f64::EPSILON;

/// Replaces each vector by its image.
pub(crate) type Operator<'a> = &'a dyn Fn(&mut [Vec<f64>]);

pub(crate) struct Krylov<'a> {
    /// It measures lengths. `None` is the identity.
    metric: Option<&'a Matrix>,
    /// Orthonormal vectors that span an invariant subspace, which the space stays clear of.
    locked: Vec<&'a [f64]>,
    pub basis: Vec<Vec<f64>>,
    /// How many of the basis have had their image taken. The others are the next block.
    pub done: usize,
    /// Column j holds the image of vector j in the basis.
    pub projection: Mat<f64>,
}

impl<'a> Krylov<'a> {
    /// An empty space, with room for the images of `capacity` vectors and a block beyond them.
    pub fn new(metric: Option<&'a Matrix>, locked: Vec<&'a [f64]>, capacity: usize) -> Self {
        Self { metric, locked, basis: Vec::new(), done: 0, projection: Mat::zeros(2 * capacity, capacity) }
    }

    pub fn pending(&self) -> usize {
        self.basis.len() - self.done
    }

    /// Makes `block` the first, without its parts along the locked vectors.
    pub fn begin(&mut self, block: Vec<Vec<f64>>) {
        self.basis.clear();
        self.absorb(block, None, 0);
    }

    /// Takes the image of the pending block. Most of it is known to lie along the last `near` vectors, which go first.
    ///
    /// Returns `false` if it is not finite.
    pub fn expand(&mut self, operator: Operator<'_>, near: usize) -> bool {
        let mut block = self.basis[self.done..].to_vec();
        operator(&mut block);
        let first = std::mem::replace(&mut self.done, self.basis.len());
        self.absorb(block, Some(first), near)
    }

    fn absorb(&mut self, mut block: Vec<Vec<f64>>, column: Option<usize>, near: usize) -> bool {
        let old = self.basis.len();
        let first = (near > 0).then(|| self.project(&mut block, column, Some(old.saturating_sub(near))).0);
        let lengths = self.clear(&mut block, column);
        let lengths = first.unwrap_or(lengths);
        for (k, vector) in block.into_iter().enumerate() {
            let (mut single, column) = ([vector], column.map(|first| first + k));
            if self.basis.len() > old && self.project(&mut single, column, Some(old)).1 < 0.1 {
                self.clear(&mut single, column);
            }
            let [mut vector] = single;
            let length = match self.metric {
                // Where a singular metric sees nothing, a length is known only to its rounding.
                Some(metric) => {
                    vector::dot(&vector, &metric.product(&vector)).max(f64::EPSILON * bulk(metric, &vector)).sqrt()
                }
                None => vector::norm(&vector),
            };
            if length > BREAKDOWN * lengths[k] && self.locked.len() + self.basis.len() < vector.len() {
                vector::scale(&mut vector, length.recip());
                column.inspect(|&column| self.projection[(self.basis.len(), column)] = length);
                self.basis.push(vector);
            }
        }
        lengths.iter().all(|length| length.is_finite())
    }

    /// Takes all known parts out of `block`, and returns its lengths from before.
    pub fn clear(&mut self, block: &mut [Vec<f64>], column: Option<usize>) -> Vec<f64> {
        let (lengths, mut left) = self.project(block, column, None);
        // The rounding of a pass that takes much away is large beside what it leaves.
        for _ in 0..3 {
            if left < 0.5 {
                left = self.project(block, column, None).1;
            }
        }
        lengths
    }

    /// One pass against the basis `from` a vector on, or against all and the locked ones. Returns the lengths from before,
    /// and the least share of a square that is left.
    fn project(&mut self, block: &mut [Vec<f64>], column: Option<usize>, from: Option<usize>) -> (Vec<f64>, f64) {
        let (width, first) = (block.len(), from.unwrap_or(0));
        let mut known = vector::slices(&self.basis[first..]);
        known.extend(self.locked.iter().filter(|_| from.is_none()));
        let weighted: Option<Vec<_>> = self.metric.map(|metric| block.iter().map(|x| metric.product(x)).collect());
        let all = [&known[..], &vector::slices(block)].concat();
        let mut parts = vector::products(&all, &vector::slices(weighted.as_deref().unwrap_or(block)));
        let own = parts.split_off(known.len() * width);
        let lengths: Vec<f64> = (0..width).map(|k| own[k * width + k].abs().sqrt()).collect();
        let mut left = vec![1.0; width];
        for (place, part) in parts.iter_mut().enumerate() {
            let (row, k) = (first + place / width, place % width);
            if let Some(column) = column.filter(|_| row < self.basis.len()) {
                self.projection[(row, column + k)] += *part;
            }
            left[k] -= (*part / lengths[k]).powi(2);
            *part = if part.abs() > NEGLIGIBLE * lengths[k] { -*part } else { 0.0 };
        }
        vector::combine(block, &known, &parts);
        (lengths, left.into_iter().fold(1.0, f64::min))
    }

    /// The combinations of the basis with each of these `weights`, which may end early.
    pub fn combinations(&self, weights: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let mut vectors: Vec<_> = weights.iter().map(|_| vec![0.0; self.basis[0].len()]).collect();
        let of_row = |row| weights.iter().map(move |weights| weights.get(row).copied().unwrap_or(0.0));
        let factors: Vec<f64> = (0..self.basis.len()).flat_map(of_row).collect();
        vector::combine(&mut vectors, &vector::slices(&self.basis), &factors);
        vectors
    }

    /// The parts along the pending block of the image of a combination: its residual, if it is a Ritz vector.
    pub fn overflow(&self, weights: &[f64]) -> Vec<f64> {
        let part = |row| weights.iter().enumerate().map(|(column, w)| self.projection[(row, column)] * w).sum();
        (self.done..self.basis.len()).map(part).collect()
    }

    /// Keeps only the pending block and these Ritz vectors of a symmetric operator, with their `values`.
    pub fn restart(&mut self, values: &[f64], weights: &[Vec<f64>]) {
        let (kept, overflows) = (self.combinations(weights), Vec::from_iter(weights.iter().map(|w| self.overflow(w))));
        self.basis.splice(..self.done, kept);
        self.done = values.len();
        self.projection.fill(0.0);
        for (column, (value, overflow)) in values.iter().zip(overflows).enumerate() {
            self.projection[(column, column)] = *value;
            (self.done..).zip(overflow).for_each(|(row, part)| self.projection[(row, column)] = part);
        }
    }
}

/// The squared length of `x` by the diagonal of `metric`, where nothing cancels.
pub(crate) fn bulk(metric: &Matrix, x: &[f64]) -> f64 {
    x.iter().enumerate().map(|(i, x)| metric.get(i, i) * x * x).sum()
}
