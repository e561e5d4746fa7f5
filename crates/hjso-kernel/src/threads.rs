//! The kernel over any number of points: tiles, in groups that threads share.
//!
//! The groups depend on the sizes alone and are summed in order, so the result does not depend on the threads.

use std::cell::Cell;

use rayon::prelude::*;

use crate::workspace::Workspace;
use crate::{Kernel, Real};

/// Multiply-adds below which a group is not worth waking a thread for: about 0.1 ms.
const GROUP_WORK: usize = 1 << 21;
/// Each group has a gradient of its own, so their number bounds the memory.
const MAX_GROUPS: usize = 64;

thread_local! {
    static WORKSPACE: Cell<Workspace> = Cell::default();
}

/// The derivatives at all points, as `[n, outputs · channels]`.
pub fn forward<T: Real>(kernel: &Kernel<T>, weights: &[T], points: &[T]) -> Vec<T> {
    let groups = in_groups(kernel, points, |kernel, _, points| {
        let mut result = Vec::with_capacity(points.len() / kernel.architecture.inputs() * kernel.per_point());
        for_each_tile(kernel, weights, points, |kernel, _, out| {
            let n = out.len() / kernel.per_point();
            (0..n).for_each(|point| result.extend(out[point..].iter().step_by(n)));
        });
        result
    });
    groups.concat()
}

/// The gradient by the weights, for cotangents laid out like the result of [`forward`].
///
/// Each tile's forward pass is run again. Keeping them all would take kilobytes per point, far outside the cache.
pub fn backward<T: Real>(kernel: &Kernel<T>, weights: &[T], points: &[T], cotangents: &[T]) -> Vec<T> {
    let width = kernel.per_point();
    let groups = in_groups(kernel, points, |kernel, group, points| {
        let mut gradient = vec![T::zeroed(); weights.len()];
        for_each_tile(kernel, weights, points, |kernel, tile, buffer| {
            let given = &cotangents[(group + tile) * width..][..buffer.len()];
            for (column, channel) in buffer.chunks_exact_mut(given.len() / width).enumerate() {
                channel.iter_mut().zip(given.chunks_exact(width)).for_each(|(to, point)| *to = point[column]);
            }
            kernel.backward(weights, buffer, &mut gradient);
        });
        gradient
    });
    let mut sum = vec![T::zeroed(); weights.len()];
    for group in groups {
        sum.iter_mut().zip(group).for_each(|(sum, term)| *sum += term);
    }
    sum
}

/// Calls `work` with each group's first point and its points, on a kernel with the thread's workspace.
fn in_groups<T: Real>(
    kernel: &Kernel<T>,
    points: &[T],
    work: impl Fn(&mut Kernel<T>, usize, &[T]) -> Vec<T> + Sync,
) -> Vec<Vec<T>> {
    let inputs = kernel.architecture.inputs();
    let (n, per_point) = (points.len() / inputs, kernel.architecture.parameters() * kernel.derivatives.channels());
    let size = GROUP_WORK.div_ceil(per_point).max(n / MAX_GROUPS).next_multiple_of(kernel.tile());
    let run = |(group, points)| {
        let mut kernel = kernel.clone();
        kernel.passes.workspace = WORKSPACE.take();
        let result = work(&mut kernel, group * size, points);
        WORKSPACE.set(kernel.passes.workspace);
        result
    };
    if n <= size { vec![run((0, points))] } else { points.par_chunks(size * inputs).enumerate().map(run).collect() }
}

/// Runs the forward pass on each tile, then calls `visit` with the tile's first point and its derivatives.
fn for_each_tile<T: Real>(
    kernel: &mut Kernel<T>,
    weights: &[T],
    points: &[T],
    mut visit: impl FnMut(&mut Kernel<T>, usize, &mut [T]),
) {
    let (inputs, tile) = (kernel.architecture.inputs(), kernel.tile());
    let mut buffer = vec![T::zeroed(); tile * kernel.per_point()];
    for (index, points) in points.chunks(tile * inputs).enumerate() {
        let out = &mut buffer[..points.len() / inputs * kernel.per_point()];
        kernel.forward(weights, points, out);
        visit(kernel, index * tile, out);
    }
}
