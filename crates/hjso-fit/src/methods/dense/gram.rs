//! The products of the basis functions with each other, summed over a grid or over scattered points.
//!
//! A function meets only those that are at most `degree` away along each axis. So a *stencil* array has, for each axis in
//! turn, an index of the function and an offset of the other.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use pulp::Arch;

use super::tensor::{Basis, Scattered, Table, add_scaled};
use crate::methods::basis::Axis;

/// The most points whose rows are held at once.
const BATCH: usize = 256;

/// Σ over the nodes of `factors` times a derivative of one function times a derivative of the other.
#[derive(Clone, Copy)]
pub(super) struct Product<'a> {
    /// By axis, the two tables.
    pub left: &'a [&'a Table],
    pub right: &'a [&'a Table],
    /// They are multiplied at each node.
    pub factors: [&'a [f64]; 2],
}

/// The length of a stencil array.
pub(super) fn stencil_len(basis: &Basis) -> usize {
    basis.axes.iter().map(|axis| axis.len() * (2 * axis.degree + 1)).product()
}

/// Adds the `products`, which all lie on one grid, to a stencil array. Returns the multiplications.
///
/// Summing over the last axis first, and merging all that agree along the others, takes a few hundredth of the arithmetic
/// of forming the rows.
pub(super) fn add_products(products: &[Product<'_>], out: &mut [f64], arch: Arch) -> f64 {
    let Some(first) = products.first() else { return 0.0 };
    let (nodes, width) = (first.left[0].firsts.len(), first.left[0].width);
    let (inner_len, stride) = (out.len() / (first.left[0].len * (2 * width - 1)), first.factors[0].len() / nodes);
    let (mut left, mut work, mut inner) = (products.to_vec(), 0.0, vec![0.0; inner_len]);
    while let Some(&Product { left: [a, ..], right: [b, ..], .. }) = left.first() {
        let group: Vec<Product>;
        (group, left) =
            left.iter().partition(|other| std::ptr::eq(other.left[0], *a) && std::ptr::eq(other.right[0], *b));
        let place = |node: usize, i: usize| ((a.firsts[node] + i) * (2 * width - 1) + width - 1 - i) * inner_len;
        if group[0].left.len() == 1 {
            for node in 0..nodes {
                let factor: f64 = group.iter().map(|product| product.factors[0][node] * product.factors[1][node]).sum();
                a.row(node)
                    .iter()
                    .enumerate()
                    .for_each(|(i, own)| add_scaled(&mut out[place(node, i)..], factor * own, b.row(node)));
            }
            work += (nodes * width * width * 4) as f64;
            continue;
        }
        for node in 0..nodes {
            let rest: Vec<Product> = (group.iter())
                .map(|one| Product {
                    left: &one.left[1..],
                    right: &one.right[1..],
                    factors: one.factors.map(|all| &all[node * stride..][..stride]),
                })
                .collect();
            inner.fill(0.0);
            work += add_products(&rest, &mut inner, arch) + (width * width * inner_len) as f64;
            vectorised(
                arch,
                #[inline(always)]
                || {
                    for (i, own) in a.row(node).iter().enumerate() {
                        for (out, other) in out[place(node, i)..].chunks_exact_mut(inner_len).zip(b.row(node)) {
                            add_scaled(out, own * other, &inner);
                        }
                    }
                },
            );
        }
    }
    work
}

/// A closure that is not declared to run once is called through a shim, which has no vector instructions.
fn vectorised(arch: Arch, task: impl FnOnce()) {
    arch.dispatch(task);
}

/// Adds the products of the rows at scattered points, each row times its weight, to a stencil array.
pub(super) fn add_scattered(rows: &Scattered, weights: &[f64], out: &mut [f64]) {
    let count = rows.offsets.len();
    // A pair's place is the sum of a part for each of the two functions.
    let (mut own, mut other) = (vec![0], vec![0]);
    for table in &rows.tables {
        let (width, size) = (table.width, table.len * (2 * table.width - 1));
        own = own
            .iter()
            .flat_map(|part| (0..width).map(move |i| part * size + i * (2 * width - 2) + width - 1))
            .collect();
        other = other.iter().flat_map(|part| (0..width).map(move |j| part * size + j)).collect();
    }
    let mut order: Vec<(usize, usize)> = (0..rows.len()).map(|point| (rows.first(point), point)).collect();
    order.sort_unstable();
    let (mut values, mut local) = (Vec::new(), vec![0.0; count * count]);
    for cell in order.chunk_by(|a, b| a.0 == b.0) {
        for (index, batch) in cell.chunks(BATCH).enumerate() {
            values.clear();
            batch.iter().for_each(|&(_, point)| rows.extend(point, weights[point], &mut values));
            let (values, local) = (
                MatRef::from_column_major_slice(&values, count, batch.len()),
                MatMut::from_column_major_slice_mut(&mut local, count, count),
            );
            matmul(
                local,
                if index == 0 { Accum::Replace } else { Accum::Add },
                values,
                values.transpose(),
                1.0,
                Par::Seq,
            );
        }
        let corner =
            |place: usize, table: &Table| (place * table.len + table.firsts[cell[0].1]) * (2 * table.width - 1);
        let out = &mut out[rows.tables.iter().fold(0, corner)..];
        for (own, sums) in own.iter().zip(local.chunks_exact(count)) {
            other.iter().zip(sums).for_each(|(other, sum)| out[own + other] += sum);
        }
    }
}

/// Hands `visit` each entry of a stencil array with its two functions, numbered by these `strides` along the axes.
pub(super) fn for_each_entry(
    axes: &[Axis],
    strides: &[usize],
    stencil: &[f64],
    [row, column]: [usize; 2],
    visit: &mut impl FnMut(usize, usize, f64),
) {
    let (degree, len) = (axes[0].degree, axes[0].len());
    let inner = stencil.len() / (len * (2 * degree + 1));
    for i in 0..len {
        for j in i.saturating_sub(degree)..len.min(i + degree + 1) {
            let (place, pair) =
                (i * (2 * degree + 1) + j + degree - i, [row + i * strides[0], column + j * strides[0]]);
            match axes.len() {
                1 => visit(pair[0], pair[1], stencil[place]),
                _ => for_each_entry(&axes[1..], &strides[1..], &stencil[place * inner..][..inner], pair, visit),
            }
        }
    }
}
