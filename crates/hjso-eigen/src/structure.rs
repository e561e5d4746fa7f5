//! What the pattern and the signs of a matrix say of its spectrum.

use std::collections::VecDeque;

use crate::{Matrix, vector};

pub(crate) fn is_diagonal(matrix: &Matrix) -> bool {
    matrix.triplets().all(|(row, column, _)| row == column)
}

/// Symmetric but for the last bits, as a computed matrix often is.
fn is_symmetric(matrix: &Matrix) -> bool {
    // The rows are read in order, so the search in each goes on from where it last ended.
    let mut passed = vec![0u32; matrix.size()];
    (0..matrix.size()).all(|row| {
        let agrees = |(column, a): (usize, f64)| {
            let ((columns, entries), at) = (matrix.row(column), &mut passed[column]);
            while columns.get(*at as usize).is_some_and(|&other| other < row) {
                *at += 1;
            }
            let image = if columns.get(*at as usize) == Some(&row) { entries[*at as usize] } else { 0.0 };
            (a - image).abs() <= 2.0 * f64::EPSILON * a.abs()
        };
        matrix.neighbours(row).all(agrees)
    })
}

/// The mean of `matrix` and its transpose, if they differ only by the rounding of sums, as assembled matrices do.
///
/// An entry in which terms cancel has no right digit, so it is judged by the diagonal of its row and its column.
pub(crate) fn symmetrised(matrix: &Matrix) -> Result<Matrix, (usize, usize)> {
    const ROUNDING: f64 = 64.0 * f64::EPSILON;
    if is_symmetric(matrix) {
        return Ok(matrix.clone());
    }
    let roots: Vec<f64> = (0..matrix.size()).map(|i| matrix.get(i, i).abs().sqrt()).collect();
    // A penalty on the diagonal must not excuse the rest of its row.
    let largest = |i| matrix.neighbours(i).fold(0.0, |most, (_, a)| a.abs().max(most));
    let reach: Vec<f64> = (0..matrix.size()).map(largest).collect();
    let differs = |&(i, j, a): &(usize, usize, f64)| {
        (a - matrix.get(j, i)).abs() > ROUNDING * a.abs().max((roots[i] * roots[j]).min(8.0 * reach[i].max(reach[j])))
    };
    if let Some((row, column, _)) = matrix.triplets().find(differs) {
        return Err((row, column));
    }
    let mean = |i, j| if i == j { matrix.get(i, i) } else { 0.5 * matrix.get(i, j) + 0.5 * matrix.get(j, i) };
    let mirrored: Vec<_> = matrix.triplets().map(|(i, j, _)| (j, i, 1.0)).collect();
    let mirrored = Matrix::gathered(matrix.size(), &mirrored, None).expect("the entries are ones");
    Ok(matrix.widened(&mirrored).map(|i, j, _| mean(i, j)))
}

/// Whether a few steps along the entries lead from the fullest row to most others, as in a social graph. A mesh takes
/// many. Such a matrix is slow to order, and its factors fill in.
pub(crate) fn is_tangled(matrix: &Matrix) -> bool {
    const STEPS: usize = 16;
    let hub = (0..matrix.size()).max_by_key(|&row| matrix.row(row).0.len()).unwrap_or(0);
    let (mut seen, mut front, mut reached) = (vec![false; matrix.size()], vec![hub], 0);
    for _ in 0..STEPS {
        let next = front.iter().flat_map(|&row| matrix.row(row).0).copied();
        front = next.filter(|&column| !std::mem::replace(&mut seen[column], true)).collect();
        reached += front.len();
    }
    2 * reached > matrix.size()
}

/// The symmetric matrix D⁻¹AD, for a diagonal D.
///
/// Convection–diffusion and reversible Markov chains have one. Their eigenvalues are then well conditioned, although D
/// may span thousands of decades and the matrix itself be hopeless.
pub(crate) struct Similar {
    pub matrix: Matrix,
    /// The logarithms of D's entries.
    scales: Vec<f64>,
    /// The largest relative difference between an entry of D⁻¹AD and that of `matrix`.
    pub mismatch: f64,
}

impl Similar {
    /// `None` if there is none.
    pub fn of(matrix: &Matrix) -> Option<Self> {
        let has_twin = |(row, column, a): (usize, usize, f64)| a.signum() * matrix.get(column, row) > 0.0;
        if !matrix.triplets().all(has_twin) {
            return None;
        }
        // Each scale follows from that of a neighbour, along a spanning tree. The other entries must then agree.
        let size = matrix.size();
        let (mut scales, mut parents, mut mismatch) = (vec![0.0f64; size], vec![None; size], 0.0f64);
        for root in 0..size {
            let mut queue = VecDeque::from_iter(parents[root].is_none().then_some(root));
            parents[root].get_or_insert(root);
            while let Some(row) = queue.pop_front() {
                for (column, a) in matrix.neighbours(row) {
                    let scale = scales[row] + 0.5 * (matrix.get(column, row) / a).ln();
                    if !scale.is_finite() {
                        return None;
                    } else if parents[column].is_none() {
                        (scales[column], parents[column]) = (scale, Some(row));
                        queue.push_back(column);
                    } else if parents[row] != Some(column) {
                        mismatch = mismatch.max((scale - scales[column]).abs() + f64::EPSILON * scale.abs());
                    }
                }
            }
        }
        let mean = |row, column, a: f64| a.signum() * a.abs().sqrt() * matrix.get(column, row).abs().sqrt();
        (mismatch <= 1e-12).then(|| {
            let matrix = matrix.map(|row, column, a| if row == column { a } else { mean(row, column, a) });
            Self { matrix, scales, mismatch: mismatch + 2.0 * f64::EPSILON }
        })
    }

    /// The unit eigenvector of A that belongs to the eigenvector `u` of the symmetric matrix.
    pub fn vector(&self, u: &[f64]) -> Vec<f64> {
        let logarithms = || u.iter().zip(&self.scales).map(|(u, scale)| u.abs().ln() + scale);
        let top = logarithms().fold(f64::NEG_INFINITY, f64::max);
        vector::unit(logarithms().zip(u).map(|(log, u)| (log - top).exp().copysign(*u)).collect()).unwrap_or(u.to_vec())
    }
}

/// The strongly connected parts of the matrix's graph. They are the diagonal blocks of a block-triangular form, so
/// their eigenvalues together are the matrix's.
pub(crate) struct Blocks {
    rows: Vec<usize>,
    starts: Vec<usize>,
}

impl Blocks {
    /// Tarjan's algorithm, with its own stack, since a path may be a million rows long.
    pub fn of(matrix: &Matrix) -> Self {
        const DONE: usize = usize::MAX;
        let mut blocks = Self { rows: Vec::new(), starts: vec![0] };
        // The earliest place in `open` that a row is known to reach.
        let mut reaches: Vec<Option<usize>> = vec![None; matrix.size()];
        let (mut open, mut path) = (Vec::new(), Vec::new());
        for root in 0..matrix.size() {
            let mut entering = reaches[root].is_none().then_some(root);
            loop {
                if let Some(row) = entering.take() {
                    reaches[row] = Some(open.len());
                    path.push((row, open.len(), matrix.neighbours(row)));
                    open.push(row);
                }
                let Some((row, place, neighbours)) = path.last_mut() else { break };
                let (row, place) = (*row, *place);
                match neighbours.next() {
                    Some((next, _)) if reaches[next].is_none() => entering = Some(next),
                    Some((next, _)) => reaches[row] = reaches[row].min(reaches[next]),
                    None => {
                        path.pop();
                        if reaches[row] == Some(place) {
                            open[place..].iter().for_each(|&member| reaches[member] = Some(DONE));
                            open[place..].sort_unstable();
                            blocks.rows.extend(open.drain(place..));
                            blocks.starts.push(blocks.rows.len());
                        } else if let Some(&(parent, ..)) = path.last() {
                            reaches[parent] = reaches[parent].min(reaches[row]);
                        }
                    }
                }
            }
        }
        blocks
    }

    /// The rows of each block, ascending. A block comes after all those in whose columns it has entries.
    pub fn iter(&self) -> impl Iterator<Item = &[usize]> {
        self.starts.windows(2).map(|ends| &self.rows[ends[0]..ends[1]])
    }

    /// The size of one block that would be as much dense work as all of these.
    pub fn effective_size(&self) -> f64 {
        self.iter().map(|rows| (rows.len() as f64).powi(3)).sum::<f64>().cbrt()
    }
}
