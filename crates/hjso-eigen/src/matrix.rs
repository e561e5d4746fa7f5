//! A real square matrix, stored by rows.

use std::fmt;
use std::sync::Arc;

use faer::Mat;

use crate::vector;

/// Why entries make no matrix, or two matrices no [`Pencil`](crate::Pencil).
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MatrixError {
    /// The size is 0.
    #[error("the matrix has no rows")]
    Empty,
    /// A dense matrix was given this number of entries, which is not its size squared.
    #[error("{0} entries do not fill the matrix")]
    Length(usize),
    /// This row and column, from 0, lie outside the matrix.
    #[error("the entry ({0}, {1}) lies outside the matrix")]
    Outside(usize, usize),
    /// The entry in this row and column, from 0, is NaN or infinite.
    #[error("the entry ({0}, {1}) is not finite")]
    NotFinite(usize, usize),
    /// The mass matrix has the first number of rows, and the other matrix the second.
    #[error("the mass matrix has another size than the matrix: {0} rows, not {1}")]
    MassSize(usize, usize),
    /// The mass in this row and column, from 0, differs from its mirror image.
    #[error("the mass matrix is not symmetric: the entry ({0}, {1}) differs from ({1}, {0})")]
    MassUnsymmetric(usize, usize),
    /// Some motion has a negative mass.
    #[error("the mass matrix is indefinite: it has a negative eigenvalue")]
    MassIndefinite,
    /// Every mass is zero, so no eigenvalue is finite.
    #[error("the mass matrix is zero")]
    MassZero,
    /// The factors of the mass matrix would fill in beyond the limit.
    #[error("the mass matrix is too large to factorise")]
    MassTooLarge,
    /// This row, from 0, is zero in both matrices, so every number is an eigenvalue.
    #[error("the row {0} is zero in both matrices")]
    Void(usize),
}

/// A real square matrix with finite entries, dense or sparse. Clones share the entries.
///
/// ```
/// use hjso_eigen::Matrix;
///
/// let dense = Matrix::dense(2, vec![0.0, 3.0, 0.0, 1.0])?;
/// let sparse = Matrix::sparse(2, [(1, 1, 1.0), (0, 1, 1.0), (0, 1, 2.0)])?;
/// assert!(dense.triplets().eq(sparse.triplets()));
/// # Ok::<(), hjso_eigen::MatrixError>(())
/// ```
#[derive(Clone)]
pub struct Matrix {
    pattern: Arc<Pattern>,
    entries: Arc<Vec<f64>>,
}

/// Compressed rows. Columns ascend, and every diagonal entry has a place, so that a shift keeps the pattern.
struct Pattern {
    starts: Vec<usize>,
    /// If dense, the columns of one row, which all rows share.
    columns: Vec<usize>,
    dense: bool,
}

impl Matrix {
    /// A dense matrix from its entries, row after row.
    pub fn dense(size: usize, entries: Vec<f64>) -> Result<Self, MatrixError> {
        if size.checked_mul(size) != Some(entries.len()) {
            return Err(MatrixError::Length(entries.len()));
        }
        let starts = (0..=size).map(|row| row * size).collect();
        Self::checked(Pattern { starts, columns: (0..size).collect(), dense: true }, entries)
    }

    /// A dense matrix from a function of row and column, both from 0.
    pub fn from_fn(size: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Result<Self, MatrixError> {
        let places = (0..size).flat_map(|row| (0..size).map(move |column| (row, column)));
        Self::dense(size, places.map(|(row, column)| entry(row, column)).collect())
    }

    /// A sparse matrix from (row, column, value), from 0 and in any order. Values in the same place add up.
    pub fn sparse(size: usize, triplets: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Self, MatrixError> {
        let triplets: Vec<_> = triplets.into_iter().collect();
        if let Some(&(row, column, _)) = triplets.iter().find(|(row, column, _)| *row.max(column) >= size) {
            return Err(MatrixError::Outside(row, column));
        }
        Self::gathered(size, &triplets, None)
    }

    /// A sparse matrix from triplets that lie inside it. With a `mirror`, each stands for its image too, times that.
    #[doc(hidden)]
    pub fn gathered(size: usize, triplets: &[(usize, usize, f64)], mirror: Option<f64>) -> Result<Self, MatrixError> {
        // Sorting by counting takes a time in proportion to the entries. Each row has one more place, for its diagonal.
        let mut ends = vec![1; size + 1];
        for &(row, column, _) in triplets {
            ends[row] += 1;
            ends[column] += usize::from(mirror.is_some() && row != column);
        }
        let total = ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start)) - 1;
        let (mut columns, mut entries) = (vec![0; total], vec![0.0; total]);
        let mut put = |row: usize, column, value| {
            (columns[ends[row]], entries[ends[row]]) = (column, value);
            ends[row] += 1;
        };
        for &(row, column, value) in triplets {
            put(row, column, value);
            if let Some(factor) = mirror.filter(|_| row != column) {
                put(column, row, factor * value);
            }
        }
        let (mut starts, mut first, mut kept, mut line) = (ends, 0, 0, Vec::new());
        for (row, start) in starts[..size].iter_mut().enumerate() {
            let last = std::mem::replace(start, kept);
            line.clear();
            line.extend((first..last).map(|k| (columns[k], entries[k])));
            if !line.iter().any(|entry| entry.0 == row) {
                line.push((row, 0.0));
            }
            line.sort_by_key(|entry| entry.0);
            for place in line.chunk_by(|a, b| a.0 == b.0) {
                let (column, sum) = (place[0].0, place.iter().map(|entry| entry.1).sum::<f64>());
                if sum != 0.0 || row == column {
                    (columns[kept], entries[kept]) = (column, sum);
                    kept += 1;
                }
            }
            first = last + 1;
        }
        starts[size] = kept;
        columns.truncate(kept);
        entries.truncate(kept);
        Self::checked(Pattern { starts, columns, dense: false }, entries)
    }

    fn checked(pattern: Pattern, entries: Vec<f64>) -> Result<Self, MatrixError> {
        let matrix = Self { pattern: Arc::new(pattern), entries: Arc::new(entries) };
        if !matrix.entries.iter().all(|entry| entry.is_finite())
            && let Some((row, column, _)) = matrix.triplets().find(|triplet| !triplet.2.is_finite())
        {
            return Err(MatrixError::NotFinite(row, column));
        }
        if matrix.size() == 0 { Err(MatrixError::Empty) } else { Ok(matrix) }
    }

    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.pattern.starts.len() - 1
    }

    /// The entry in this row and column, both from 0.
    ///
    /// # Panics
    /// If the place lies outside the matrix.
    pub fn get(&self, row: usize, column: usize) -> f64 {
        assert!(row.max(column) < self.size(), "({row}, {column}) lies outside the matrix");
        let (columns, entries) = self.row(row);
        if self.is_dense() { entries[column] } else { columns.binary_search(&column).map_or(0.0, |k| entries[k]) }
    }

    /// Each entry that is not zero as (row, column, value), row after row.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.size()).flat_map(|row| self.nonzeros(row).map(move |(column, value)| (row, column, value)))
    }

    #[doc(hidden)]
    pub fn is_dense(&self) -> bool {
        self.pattern.dense
    }

    /// The columns and values stored for a row.
    #[inline(always)]
    #[doc(hidden)]
    pub fn row(&self, row: usize) -> (&[usize], &[f64]) {
        let Pattern { starts, columns, dense } = &*self.pattern;
        let range = starts[row]..starts[row + 1];
        (if *dense { columns } else { &columns[range.clone()] }, &self.entries[range])
    }

    pub(crate) fn nonzeros(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let (columns, entries) = self.row(row);
        columns.iter().copied().zip(entries.iter().copied()).filter(|(_, value)| *value != 0.0)
    }

    /// The nonzero entries of a row beside the diagonal.
    pub(crate) fn neighbours(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.nonzeros(row).filter(move |(column, _)| *column != row)
    }

    /// `out = A·x`.
    pub(crate) fn multiply(&self, x: &[f64], out: &mut [f64]) {
        if self.is_dense() {
            let rows = self.entries.chunks_exact(self.size());
            return vector::vectorised(
                #[inline(always)]
                || {
                    for (out, row) in out.iter_mut().zip(rows) {
                        *out = vector::dot(row, x);
                    }
                },
            );
        }
        for (row, out) in out.iter_mut().enumerate() {
            let (columns, entries) = self.row(row);
            *out = columns.iter().zip(entries).map(|(&column, entry)| entry * x[column]).sum();
        }
    }

    /// `out = Aᵀ·x`.
    pub(crate) fn multiply_transposed(&self, x: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        if self.is_dense() {
            let rows = self.entries.chunks_exact(self.size());
            return vector::vectorised(
                #[inline(always)]
                || {
                    for (x, row) in x.iter().zip(rows) {
                        vector::add(out, *x, row);
                    }
                },
            );
        }
        for (row, x) in x.iter().enumerate() {
            let (columns, entries) = self.row(row);
            columns.iter().zip(entries).for_each(|(&column, entry)| out[column] += entry * x);
        }
    }

    /// `A·x`.
    pub(crate) fn product(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        self.multiply(x, &mut product);
        product
    }

    /// All stored values, row after row.
    pub(crate) fn entries(&self) -> &[f64] {
        &self.entries
    }

    /// The same matrix, with a place for every entry of `other` too.
    pub(crate) fn widened(&self, other: &Self) -> Self {
        if self.is_dense()
            || self.pattern.starts == other.pattern.starts && self.pattern.columns == other.pattern.columns
        {
            return self.clone();
        }
        let places: Vec<_> =
            self.triplets().chain(other.triplets()).map(|(row, column, _)| (row, column, 1.0)).collect();
        let pattern = Self::gathered(self.size(), &places, None).expect("the entries are ones and twos");
        pattern.map(|row, column, _| self.get(row, column))
    }

    /// The matrix of the same pattern with each value replaced by a function of row, column and value.
    pub(crate) fn map(&self, value: impl Fn(usize, usize, f64) -> f64) -> Self {
        let mut entries = Vec::with_capacity(self.entries.len());
        for row in 0..self.size() {
            let (columns, old) = self.row(row);
            entries.extend(columns.iter().zip(old).map(|(&column, &old)| value(row, column, old)));
        }
        Self { pattern: self.pattern.clone(), entries: Arc::new(entries) }
    }

    pub(crate) fn to_dense(&self) -> Mat<f64> {
        let mut dense = Mat::zeros(self.size(), self.size());
        self.triplets().for_each(|(row, column, value)| dense[(row, column)] = value);
        dense
    }

    /// The transpose of a sparse matrix as `faer` sees it: our rows are its columns.
    pub(crate) fn transposed_view(&self) -> faer::sparse::SparseColMatRef<'_, usize, f64> {
        let (size, Pattern { starts, columns, .. }) = (self.size(), &*self.pattern);
        let pattern = faer::sparse::SymbolicSparseColMatRef::new_checked(size, size, starts, None, columns);
        faer::sparse::SparseColMatRef::new(pattern, &self.entries)
    }
}

impl fmt::Debug for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matrix").field("size", &self.size()).field("dense", &self.is_dense()).finish_non_exhaustive()
    }
}
