//! The normal equations as a band of dense blocks, and their Cholesky factor.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, Par};
use rayon::prelude::*;

use super::gram::for_each_entry;
use super::tensor::Basis;
use crate::methods::basis::Axis;
use crate::methods::meter::{Halt, Meter};

/// The work of one multiplication in a large product.
const PER_PRODUCT: f64 = 0.035;
/// Smaller blocks are not worth a thread.
const SHARED: usize = 150;

/// How the coefficients are ordered: by slab along the axis that gives the narrowest band, and in a slab by field.
#[derive(Clone)]
pub(super) struct Shape {
    /// By axis, the step from a coefficient to its neighbour.
    strides: Vec<usize>,
    /// The coefficients of one field in a slab, and of all fields.
    share: usize,
    block: usize,
    slabs: usize,
    /// The slabs that one meets, itself included.
    reach: usize,
}

impl Shape {
    pub fn new(basis: &Basis, fields: usize) -> Self {
        let narrowness = |axis: &Axis| axis.len() as f64 / axis.width() as f64;
        let axes = &basis.axes;
        let slowest =
            (0..axes.len()).max_by(|&a, &b| narrowness(&axes[a]).total_cmp(&narrowness(&axes[b]))).unwrap_or(0);
        let share = basis.len() / axes[slowest].len();
        let stride = |own: usize| match own == slowest {
            true => share * fields,
            false => (own + 1..axes.len()).filter(|&axis| axis != slowest).map(|axis| axes[axis].len()).product(),
        };
        Self {
            strides: (0..axes.len()).map(stride).collect(),
            share,
            block: share * fields,
            slabs: axes[slowest].len(),
            reach: axes[slowest].width(),
        }
    }

    fn heights(&self) -> impl Iterator<Item = usize> {
        (0..self.slabs).map(|slab| self.reach.min(self.slabs - slab))
    }

    pub fn entries(&self) -> f64 {
        self.heights().sum::<usize>() as f64 * (self.block as f64).powi(2)
    }

    /// The work of a factorisation.
    pub fn work(&self) -> f64 {
        let products: usize = self.heights().map(|height| height * (height + 1) / 2).sum();
        PER_PRODUCT * products as f64 * (self.block as f64).powi(2) * (self.block + 30) as f64
    }
}

pub(super) struct Blocks {
    shape: Shape,
    /// By coefficient, counted field after field: its row.
    places: Vec<usize>,
    /// For each slab, its columns from the diagonal block down.
    panels: Vec<Mat<f64>>,
}

impl Blocks {
    pub fn zeros(basis: &Basis, fields: usize) -> Self {
        let shape = Shape::new(basis, fields);
        let widen = |places: Vec<usize>, (axis, stride): (&Axis, &usize)| {
            places.iter().flat_map(|place| (0..axis.len()).map(move |k| place + k * stride)).collect()
        };
        let places =
            basis.axes.iter().zip(&shape.strides).fold((0..fields).map(|field| field * shape.share).collect(), widen);
        let panels = shape.heights().map(|height| Mat::zeros(height * shape.block, shape.block)).collect();
        Self { shape, places, panels }
    }

    /// Adds `factor` times the stencil array of a pair of fields, and its transpose if they differ.
    pub fn add(&mut self, basis: &Basis, fields: [usize; 2], factor: f64, stencil: &[f64]) {
        let (Shape { strides, share, block, .. }, panels) = (&self.shape, &mut self.panels);
        let slabs: Vec<usize> = (0..self.places.len()).map(|place| place / block).collect();
        for_each_entry(&basis.axes, strides, stencil, fields.map(|field| field * share), &mut |own, other, entry| {
            if own <= other || fields[0] != fields[1] {
                let (column, row) = (own.min(other), own.max(other));
                let first = slabs[column] * block;
                panels[slabs[column]][(row - first, column - first)] += factor * entry;
            }
        });
    }

    /// The diagonal entry of a coefficient.
    pub fn diagonal(&mut self, coefficient: usize) -> &mut f64 {
        let (place, block) = (self.places[coefficient], self.shape.block);
        &mut self.panels[place / block][(place % block, place % block)]
    }

    /// Replaces the matrix by its factor. `false` if it is not positive definite.
    pub fn factor(&mut self, meter: &Meter) -> Result<bool, Halt> {
        let (block, work) = (self.shape.block, self.shape.work() / self.shape.slabs as f64);
        let mut memory = MemBuffer::new(cholesky_in_place_scratch::<f64>(block, Par::Seq, Default::default()));
        for slab in 0..self.panels.len() {
            meter.spend(work)?;
            let (done, later) = self.panels.split_at_mut(slab + 1);
            let (mut corner, mut below) = done[slab].split_at_row_mut(block);
            if cholesky_in_place(
                corner.rb_mut(),
                Default::default(),
                Par::Seq,
                MemStack::new(&mut memory),
                Default::default(),
            )
            .is_err()
            {
                return Ok(false);
            }
            let divide =
                |rows: MatMut<'_, f64>| solve_lower_triangular_in_place(corner.rb(), rows.transpose_mut(), Par::Seq);
            let (mut parts, mut rest) = (Vec::new(), below.rb_mut());
            while rest.nrows() > 0 {
                let part;
                (part, rest) = rest.split_at_row_mut(block);
                parts.push(part);
            }
            let (count, least) = (parts.len(), if block < SHARED { usize::MAX } else { 1 });
            parts.into_par_iter().with_min_len(least).for_each(divide);
            let below = below.rb();
            later[..count].par_iter_mut().with_min_len(least).enumerate().for_each(|(k, panel)| {
                let rows = below.subrows(k * block, (count - k) * block);
                matmul(
                    panel.subrows_mut(0, rows.nrows()),
                    Accum::Add,
                    rows,
                    rows.subrows(0, block).transpose(),
                    -1.0,
                    Par::Seq,
                );
            });
        }
        Ok(true)
    }

    /// Overwrites `lanes` right sides, which are interleaved, with the solutions.
    pub fn solve(&self, sides: &mut [f64], lanes: usize, meter: &Meter) {
        let (block, mut x) = (self.shape.block, Mat::<f64>::zeros(self.places.len(), lanes));
        for (&place, sides) in self.places.iter().zip(sides.chunks_exact(lanes)) {
            sides.iter().enumerate().for_each(|(lane, side)| x[(place, lane)] = *side);
        }
        for (slab, panel) in self.panels.iter().enumerate() {
            let ((corner, below), (mut own, later)) =
                (panel.split_at_row(block), x.subrows_mut(slab * block, panel.nrows()).split_at_row_mut(block));
            solve_lower_triangular_in_place(corner, own.rb_mut(), Par::Seq);
            matmul(later, Accum::Add, below, own.rb(), -1.0, Par::Seq);
        }
        for (slab, panel) in self.panels.iter().enumerate().rev() {
            let ((corner, below), (mut own, later)) =
                (panel.split_at_row(block), x.subrows_mut(slab * block, panel.nrows()).split_at_row_mut(block));
            matmul(own.rb_mut(), Accum::Add, below.transpose(), later.rb(), -1.0, Par::Seq);
            solve_upper_triangular_in_place(corner.transpose(), own, Par::Seq);
        }
        for (&place, sides) in self.places.iter().zip(sides.chunks_exact_mut(lanes)) {
            sides.iter_mut().enumerate().for_each(|(lane, side)| *side = x[(place, lane)]);
        }
        meter.book(self.shape.entries() * (1.0 + 2.0 * PER_PRODUCT * lanes as f64));
    }
}
