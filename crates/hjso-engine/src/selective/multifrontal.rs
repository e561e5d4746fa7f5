//! Sparse QR by Householder reflections on dense fronts.
//!
//! `faer` 0.24 has one too, but it loses count of its blocks where a front's staircase has a gap, and then panics or
//! answers wrongly. Nor can it be stopped.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, Par};

use super::compressed::{Compressed, reserve};
use super::fronts::{Front, Plan, Source};
use crate::Stopper;
use crate::vector::{add_scaled, dot};

/// The reflections that are applied together, as a product of matrices.
const PANEL: usize = 24;
/// The fronts, or panels, between two looks at the stopper, each of which reads the clock.
const UNCHECKED: usize = 16;

pub(super) struct Qr {
    plan: Plan,
    /// Each front, column-major: R on and above the diagonal, and the reflectors below it, without their leading 1.
    entries: Vec<f64>,
    /// For each reflector, its factor and the row at which it ends.
    reflectors: Vec<(f64, usize)>,
    /// Where each front starts among the entries, the reflectors and all fronts' rows.
    starts: Vec<[usize; 3]>,
}

impl Qr {
    pub fn new(plan: Plan) -> Self {
        let mut starts = vec![[0; 3]];
        for front in &plan.fronts {
            let ([entries, reflectors, rows], height) = (starts[starts.len() - 1], front.rows.len());
            starts.push([entries + height * front.columns.len(), reflectors + front.rank(), rows + height]);
        }
        Self { plan, entries: Vec::new(), reflectors: Vec::new(), starts }
    }

    /// Factorises `rows` with each column times its `scale`, above diag(`damping`). `None` if stopped or out of memory.
    pub fn factorise(&mut self, rows: &Compressed, scales: &[f64], damping: &[f64], stopper: &Stopper) -> Option<()> {
        let Self { plan, entries, reflectors, starts } = self;
        reserve(entries, starts[plan.fronts.len()][0])?;
        reflectors.clear();
        let (mut local, mut panels) = (vec![0; scales.len()], 0);
        let mut goes_on = || {
            panels += 1;
            (panels % UNCHECKED != 0 || stopper.stop().is_none()).then_some(())
        };
        for (front, span) in plan.fronts.iter().zip(starts.windows(2)) {
            let ((done, own), height) = (entries[..span[1][0]].split_at_mut(span[0][0]), front.rows.len());
            front.columns.iter().enumerate().for_each(|(k, &column)| local[column] = k * height);
            for (at, row) in front.rows.iter().enumerate() {
                match row.source {
                    Source::Matrix(row) => {
                        for k in rows.starts[row]..rows.starts[row + 1] {
                            let column = rows.columns[k];
                            own[local[plan.places[column]] + at] = rows.entries[k] * scales[column];
                        }
                    }
                    Source::Damping(column) => own[local[plan.places[column]] + at] = damping[column],
                    Source::Child { front: child, row } => {
                        let (from, child) = (&done[starts[child][0]..], &plan.fronts[child]);
                        for (k, &column) in child.columns.iter().enumerate().skip(row) {
                            own[local[column] + at] = from[k * child.rows.len() + row];
                        }
                    }
                }
            }
            triangulate(front, own, reflectors, &mut goes_on)?;
        }
        Some(())
    }

    /// The x that minimises the distance of the damped matrix times x from `side` above zeros.
    pub fn least_squares(&self, side: &[f64]) -> Vec<f64> {
        let fronts = &self.plan.fronts;
        let (mut work, mut x) =
            (Vec::with_capacity(self.starts[fronts.len()][2]), Vec::with_capacity(self.plan.order.len()));
        for (front, &[entries, reflectors, rows]) in fronts.iter().zip(&self.starts) {
            for row in &front.rows {
                work.push(match row.source {
                    Source::Matrix(row) => side[row],
                    Source::Damping(_) => 0.0,
                    Source::Child { front, row } => work[self.starts[front][2] + row],
                });
            }
            let own = &mut work[rows..];
            for (k, &(factor, end)) in self.reflectors[reflectors..][..front.rank()].iter().enumerate() {
                reflect(&self.entries[entries + k * own.len()..][k + 1..end], factor, &mut own[k..end]);
            }
            x.extend(&own[..front.pivots]);
        }
        self.substitute(x)
    }

    /// (RᵀR)⁻¹ times `side`.
    pub fn solve_normal(&self, side: &[f64]) -> Vec<f64> {
        let mut x: Vec<f64> = self.plan.order.iter().map(|&column| side[column]).collect();
        for (front, start) in self.plan.fronts.iter().zip(&self.starts) {
            let first = front.columns[0];
            for (k, (entries, &column)) in
                self.entries[start[0]..].chunks(front.rows.len()).zip(&front.columns).enumerate()
            {
                let known = k.min(front.pivots);
                x[column] -= dot(&entries[..known], &x[first..first + known]);
                if k < front.pivots {
                    x[column] /= entries[k];
                }
            }
        }
        self.substitute(x)
    }

    /// R⁻¹ times `x`, in the matrix's own order of columns.
    fn substitute(&self, mut x: Vec<f64>) -> Vec<f64> {
        for (front, start) in self.plan.fronts.iter().zip(&self.starts).rev() {
            let first = front.columns[0];
            for (k, &column) in front.columns.iter().enumerate().rev() {
                let entries = &self.entries[start[0] + k * front.rows.len()..];
                if k < front.pivots {
                    x[column] /= entries[k];
                }
                let known = x[column];
                x[first..first + k.min(front.pivots)].iter_mut().zip(entries).for_each(|(x, r)| *x -= r * known);
            }
        }
        self.plan.places.iter().map(|&place| x[place]).collect()
    }
}

/// Makes a front upper triangular, and touches no row below its staircase.
fn triangulate(
    front: &Front,
    entries: &mut [f64],
    reflectors: &mut Vec<(f64, usize)>,
    goes_on: &mut dyn FnMut() -> Option<()>,
) -> Option<()> {
    let (height, width, rank) = (front.rows.len(), front.columns.len(), front.rank());
    for first in (0..rank).step_by(PANEL) {
        goes_on()?;
        let last = rank.min(first + PANEL);
        // A product pays only on more columns than it takes to set it up.
        let reach = if width - last > PANEL { last } else { width };
        for k in first..last {
            let end = front.rows.partition_point(|row| row.first <= k).max(k + 1);
            let (own, later) = entries[k * height..reach * height].split_at_mut(height);
            let factor = make_reflector(&mut own[k..end]);
            later.chunks_exact_mut(height).for_each(|column| reflect(&own[k + 1..end], factor, &mut column[k..end]));
            reflectors.push((factor, end));
        }
        if reach < width {
            let front = MatMut::from_column_major_slice_mut(entries, height, width);
            reflect_together(front, first, &reflectors[reflectors.len() - (last - first)..]);
        }
    }
    Some(())
}

/// Leaves R's entry in the head of `column` and the reflector in its tail, and returns the reflector's factor.
fn make_reflector(column: &mut [f64]) -> f64 {
    let Some((head, tail)) = column.split_first_mut() else { return 0.0 };
    let squares = dot(tail, tail);
    if squares == 0.0 {
        return 0.0;
    }
    let length = -(*head * *head + squares).sqrt().copysign(*head);
    let scale = (*head - length).recip();
    tail.iter_mut().for_each(|entry| *entry *= scale);
    (length - std::mem::replace(head, length)) / length
}

#[inline]
fn reflect(reflector: &[f64], factor: f64, column: &mut [f64]) {
    let Some((head, tail)) = column.split_first_mut().filter(|_| factor != 0.0) else { return };
    // On a few entries, choosing the vector width takes longer than the sum.
    if tail.len() < 16 {
        let share = factor * reflector.iter().zip(&*tail).fold(*head, |sum, (v, x)| sum + v * x);
        *head -= share;
        tail.iter_mut().zip(reflector).for_each(|(x, v)| *x -= share * v);
    } else {
        let share = factor * (*head + dot(reflector, tail));
        *head -= share;
        add_scaled(tail, -share, reflector);
    }
}

/// Applies the `panel` of reflectors that starts at column `first` to all later columns.
fn reflect_together(front: MatMut<'_, f64>, first: usize, panel: &[(f64, usize)]) {
    let (count, height) = (panel.len(), panel[panel.len() - 1].1 - first);
    let (left, mut right) = front.subrows_mut(first, height).split_at_col_mut(first + count);
    let v = Mat::from_fn(height, count, |row, k| if row > k { left[(row, first + k)] } else { f64::from(row == k) });
    let (mut overlap, mut shares) = (Mat::zeros(count, count), Mat::zeros(right.ncols(), count));
    matmul(overlap.as_mut(), Accum::Replace, v.transpose(), v.as_ref(), 1.0, Par::Seq);
    matmul(shares.as_mut(), Accum::Replace, right.as_ref().transpose(), v.as_ref(), 1.0, Par::Seq);
    // Each reflector meets the columns as those before it have left them.
    for (k, &(factor, _)) in panel.iter().enumerate() {
        let mut own = shares.col_as_slice(k).to_vec();
        (0..k).for_each(|l| add_scaled(&mut own, -overlap[(k, l)], shares.col_as_slice(l)));
        shares.col_as_slice_mut(k).iter_mut().zip(own).for_each(|(share, own)| *share = factor * own);
    }
    matmul(right.as_mut(), Accum::Add, v.as_ref(), shares.transpose(), -1.0, Par::Seq);
}
