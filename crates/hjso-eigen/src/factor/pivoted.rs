//! LDLᵀ by `faer`, with pivots of one or two rows chosen inside each supernode. A dense matrix is one supernode.
//!
//! The solves are our own: `faer` makes four general calls for each supernode, and most hold a few entries.

use std::ops::Range;
use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::lblt;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::{ColMut, MatMut, Par, Side, perm::Perm};

use crate::Matrix;

pub(super) type Symbolic = Arc<SymbolicCholesky<usize>>;

/// The supernodes of `matrix` when it is eliminated in this `order`.
pub(super) fn analyse(matrix: &Matrix, order: &Perm<usize>) -> Option<Symbolic> {
    let settings = CholeskySymbolicParams {
        supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
        ..Default::default()
    };
    let (pattern, order) = (matrix.transposed_view().symbolic(), SymmetricOrdering::Custom(order.as_ref()));
    factorize_symbolic_cholesky(pattern, Side::Lower, order, settings).ok().map(Arc::new)
}

/// The columns that a solve takes at a time. They share the reading and writing of the rows below them.
const PANEL: usize = 4;

pub(super) struct Pivoted {
    panels: Vec<Panel>,
    /// The rows of each supernode, its own first.
    rows: Vec<u32>,
    /// L, by panels and in each by rows, so that a solve reads it in one sweep each way. Memory sets its pace.
    values: Vec<f64>,
    diagonal: Vec<f64>,
    subdiagonal: Vec<f64>,
    /// The row of the matrix at each place of the factor.
    pub order: Vec<usize>,
}

/// Up to `PANEL` columns of a supernode.
struct Panel {
    width: usize,
    /// In `rows`. The first `width` are the panel's own.
    rows: Range<usize>,
}

impl Pivoted {
    /// `values` is memory to use again, whatever it holds. Fresh memory would take a fifth of the time.
    pub fn new(matrix: &Matrix, symbolic: Option<Symbolic>, mut values: Vec<f64>) -> Self {
        let size = matrix.size();
        let (mut subdiagonal, mut order, mut moved) = (vec![0.0; size], vec![0; size], vec![0; size]);
        let length = symbolic.as_ref().map_or(size * size, |symbolic| symbolic.len_val());
        // `faer` clears a sparse factor itself.
        if symbolic.is_some() && values.capacity() >= length {
            values.resize(length, 0.0)
        } else {
            drop(values);
            values = vec![0.0; length];
        }
        if let Some(symbolic) = &symbolic {
            let scratch = symbolic.factorize_numeric_intranode_lblt_scratch::<f64>(Par::Seq, Default::default());
            symbolic.factorize_numeric_intranode_lblt(
                &mut values,
                &mut subdiagonal,
                &mut order,
                &mut moved,
                matrix.transposed_view(),
                Side::Lower,
                Par::Seq,
                MemStack::new(&mut MemBuffer::new(scratch)),
                Default::default(),
            );
            if let Some(outer) = symbolic.perm() {
                order.iter_mut().for_each(|row| *row = outer.arrays().0[*row]);
            }
        } else {
            matrix.triplets().for_each(|(row, column, value)| values[row * size + column] = value);
            let scratch = lblt::factor::cholesky_in_place_scratch::<usize, f64>(size, Par::Seq, Default::default());
            lblt::factor::cholesky_in_place(
                MatMut::from_column_major_slice_mut(&mut values, size, size),
                ColMut::from_slice_mut(&mut subdiagonal).as_diagonal_mut(),
                &mut order,
                &mut moved,
                Par::Seq,
                MemStack::new(&mut MemBuffer::new(scratch)),
                Default::default(),
            );
        }
        let (panels, rows, diagonal) = Default::default();
        let mut factor = Self { panels, rows, values, diagonal, subdiagonal, order };
        match symbolic.as_deref().map(SymbolicCholesky::raw) {
            Some(SymbolicCholeskyRaw::Supernodal(raw)) => factor.repack(
                (0..raw.n_supernodes()).map(|index| {
                    (raw.supernode_end()[index] - raw.supernode_begin()[index], raw.supernode(index).pattern())
                }),
                &moved,
            ),
            // Only where there is no entry beside the diagonal does `faer` make no supernodes.
            Some(SymbolicCholeskyRaw::Simplicial(_)) => factor.repack((0..size).map(|_| (1, &[][..])), &moved),
            None => factor.repack([(size, &[][..])].into_iter(), &moved),
        }
        factor
    }

    /// Turns the supernodes, each a width and the rows below its square, into panels. Pivoting has `moved` those rows.
    fn repack<'a>(&mut self, nodes: impl Iterator<Item = (usize, &'a [usize])>, moved: &[usize]) {
        let (mut read, mut written, mut copy) = (0, 0, Vec::new());
        for (columns, below) in nodes {
            let (first, start, height) = (self.diagonal.len(), self.rows.len(), columns + below.len());
            self.rows.extend((first..first + columns).chain(below.iter().map(|&row| moved[row])).map(|row| row as u32));
            for offset in (0..columns).step_by(PANEL) {
                let width = PANEL.min(columns - offset);
                copy.clear();
                copy.extend_from_slice(&self.values[read..read + width * height]);
                let packed = &mut self.values[written..written + width * (height - offset)];
                for (k, column) in copy.chunks_exact(height).enumerate() {
                    self.diagonal.push(column[offset + k]);
                    packed.chunks_exact_mut(width).zip(&column[offset..]).for_each(|(row, entry)| row[k] = *entry);
                }
                (read, written) = (read + copy.len(), written + packed.len());
                self.panels.push(Panel { width, rows: start + offset..start + height });
            }
        }
        assert_eq!(read, self.values.len(), "the supernodes fill the factor");
        self.values.truncate(written);
    }

    pub fn into_memory(self) -> Vec<f64> {
        self.values
    }

    /// The negative eigenvalues of D, or `None` if it is singular.
    pub fn negatives(&self) -> Option<usize> {
        let (mut row, mut count) = (0, 0);
        while row < self.diagonal.len() {
            let (first, beside) = (self.diagonal[row], self.subdiagonal[row]);
            let single = usize::from(first < 0.0);
            count += match beside {
                0.0 => first.recip().is_finite().then_some(single)?,
                _ if (first / beside) * (self.diagonal[row + 1] / beside) < 1.0 => 1,
                _ => 2 * single,
            };
            row += if beside == 0.0 { 1 } else { 2 };
        }
        Some(count)
    }

    /// Solves for `W` right sides, which lie side by side, in the factor's `order`.
    #[inline(always)]
    pub fn solve<const W: usize>(&self, x: &mut [[f64; W]]) {
        let mut rest = &self.values[..];
        for panel in &self.panels {
            let values;
            let rows = &self.rows[panel.rows.clone()];
            (values, rest) = rest.split_at(panel.width * rows.len());
            match panel.width {
                1 => forward::<1, W>(rows, values, x),
                2 => forward::<2, W>(rows, values, x),
                3 => forward::<3, W>(rows, values, x),
                _ => forward::<PANEL, W>(rows, values, x),
            }
        }
        self.divide(x);
        rest = &self.values;
        for panel in self.panels.iter().rev() {
            let values;
            let rows = &self.rows[panel.rows.clone()];
            (rest, values) = rest.split_at(rest.len() - panel.width * rows.len());
            match panel.width {
                1 => backward::<1, W>(rows, values, x),
                2 => backward::<2, W>(rows, values, x),
                3 => backward::<3, W>(rows, values, x),
                _ => backward::<PANEL, W>(rows, values, x),
            }
        }
    }

    #[inline(always)]
    fn divide<const W: usize>(&self, x: &mut [[f64; W]]) {
        let mut row = 0;
        while row < x.len() {
            let beside = self.subdiagonal[row];
            if beside == 0.0 {
                x[row] = plus([0.0; W], self.diagonal[row].recip(), x[row]);
                row += 1;
            } else {
                let (a, b) = (self.diagonal[row] / beside, self.diagonal[row + 1] / beside);
                let (scale, upper, lower) = ((beside * (1.0 - a * b)).recip(), x[row], x[row + 1]);
                x[row] = plus([0.0; W], scale, plus(lower, -b, upper));
                x[row + 1] = plus([0.0; W], scale, plus(upper, -a, lower));
                row += 2;
            }
        }
    }
}

#[inline(always)]
fn plus<const W: usize>(mut a: [f64; W], factor: f64, b: [f64; W]) -> [f64; W] {
    for lane in 0..W {
        a[lane] += factor * b[lane];
    }
    a
}

#[inline(always)]
fn forward<const G: usize, const W: usize>(rows: &[u32], values: &[f64], x: &mut [[f64; W]]) {
    let (first, (own, below), mut known) = (rows[0] as usize, values.as_chunks::<G>().0.split_at(G), [[0.0; W]; G]);
    for k in 0..G {
        known[k] = x[first + k];
        for j in 0..k {
            known[k] = plus(known[k], -own[k][j], known[j]);
        }
        x[first + k] = known[k];
    }
    for (&row, entries) in rows[G..].iter().zip(below) {
        let mut sum = x[row as usize];
        for k in 0..G {
            sum = plus(sum, -entries[k], known[k]);
        }
        x[row as usize] = sum;
    }
}

#[inline(always)]
fn backward<const G: usize, const W: usize>(rows: &[u32], values: &[f64], x: &mut [[f64; W]]) {
    let (first, (own, below), mut sums) = (rows[0] as usize, values.as_chunks::<G>().0.split_at(G), [[0.0; W]; G]);
    for (&row, entries) in rows[G..].iter().zip(below).rev() {
        let known = x[row as usize];
        for k in 0..G {
            sums[k] = plus(sums[k], -entries[k], known);
        }
    }
    for k in (0..G).rev() {
        sums[k] = plus(sums[k], 1.0, x[first + k]);
        for j in k + 1..G {
            sums[k] = plus(sums[k], -own[j][k], sums[j]);
        }
        x[first + k] = sums[k];
    }
}
