//! Discs that enclose every eigenvalue of a general matrix.
//!
//! With approximate eigenvectors X and eigenvalues Λ of a block B, X⁻¹BX = Λ + X⁻¹(BX − XΛ). Gershgorin's theorem on that
//! matrix rests on the computed residual alone: a poor decomposition gives wide discs, never wrong ones.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use hjso_engine::Stop;

use crate::factor::{DenseLu, Lu};
use crate::search::Search;
use crate::structure::Blocks;
use crate::{Wanted, vector};

/// Where a wanted eigenvalue lies.
#[derive(Clone, Copy, Debug)]
pub(super) struct Enclosure {
    pub real: f64,
    /// Zero unless the eigenvalue is certainly complex.
    pub imaginary: f64,
    pub error: f64,
    pub tie: bool,
    /// A row of its block.
    pub row: usize,
}

#[derive(Clone, Copy)]
struct Disc {
    real: f64,
    imaginary: f64,
    radius: f64,
    /// A wider radius, within which an eigenvalue is certain to lie: overlapping discs share theirs.
    extent: f64,
    row: usize,
}

impl Disc {
    fn distance(&self, other: &Self) -> f64 {
        (self.real - other.real).hypot(self.imaginary - other.imaginary)
    }
}

/// `None` if a dense decomposition fails.
pub(super) fn locate(search: &mut Search, blocks: &Blocks) -> Result<Option<Vec<Enclosure>>, Stop> {
    search.stage("enclosing the spectrum")?;
    let (matrix, mut discs) = (search.pencil.matrix.clone(), Vec::new());
    for rows in blocks.iter() {
        if let [row] = *rows {
            discs.push(Disc { real: matrix.get(row, row), imaginary: 0.0, radius: 0.0, extent: 0.0, row });
            continue;
        }
        search.poll()?;
        let block = Mat::from_fn(rows.len(), rows.len(), |i, j| matrix.get(rows[i], rows[j]));
        let Some(found) = enclose(balanced(block), rows[0]) else { return Ok(None) };
        discs.extend(found);
    }
    Ok(choose_all(discs, search))
}

/// The same for a pencil, from the discs of (A − σM)⁻¹M. Its eigenvalues are 1/(λ − σ), and zero for an infinite λ.
pub(super) fn locate_inverted(search: &mut Search, lu: &mut Lu) -> Result<Option<Vec<Enclosure>>, Stop> {
    /// A disc that reaches zero stands for an infinite eigenvalue only if it is this small beside the farthest.
    const ZERO: f64 = 1e-6;
    search.stage("enclosing the spectrum")?;
    let (pencil, size) = (search.pencil.clone(), search.pencil.size());
    // Any number will do that is no eigenvalue, and neither far above nor far below them all.
    let shift = -0.0618 * pencil.floor;
    let Some(factors) = lu.factors(&pencil, shift) else { return Ok(None) };
    let mut block = Mat::zeros(size, size);
    for j in 0..size {
        search.poll()?;
        let right = pencil.weighted(&Vec::from_iter((0..size).map(|i| f64::from(i == j))));
        let mut column = factors.solve(right.clone());
        for _ in 0..2 {
            let error = factors.solve(pencil.defect(shift, &column, Some(&right)));
            vector::add(&mut column, -1.0, &error);
        }
        block.col_as_slice_mut(j).copy_from_slice(&column);
    }
    let Some(discs) = block.is_all_finite().then(|| enclose(balanced(block), 0)).flatten() else { return Ok(None) };
    let magnitude = |disc: &Disc| disc.real.hypot(disc.imaginary);
    let largest = discs.iter().map(magnitude).fold(0.0, f64::max);
    let (finite, others): (Vec<Disc>, Vec<_>) = discs.iter().partition(|disc| magnitude(disc) > 2.0 * disc.extent);
    let is_sure = others.iter().all(|disc| !pencil.is_bounded && disc.extent <= ZERO * largest);
    let inverted = |disc: &Disc| {
        let size = magnitude(disc);
        let image = |radius: f64| if is_sure { radius / size / (size - radius) } else { f64::MAX.sqrt() };
        let (real, imaginary) = (shift + disc.real / size / size, disc.imaginary / size / size);
        Disc { real, imaginary, radius: image(disc.radius), extent: image(disc.extent), row: 0 }
    };
    Ok(choose_all(finite.iter().map(inverted).collect(), search))
}

/// The best discs, one after the other.
fn choose_all(mut discs: Vec<Disc>, search: &Search) -> Option<Vec<Enclosure>> {
    let mut chosen: Vec<Enclosure> = Vec::new();
    while let Some((place, mut next)) = choose(&discs, search.wanted).filter(|_| chosen.len() < search.count) {
        discs.remove(place);
        if chosen.last().is_some_and(|last| (last.real, last.imaginary) == (next.real, next.imaginary.abs())) {
            next.imaginary = -next.imaginary;
        }
        chosen.push(next);
    }
    Some(chosen).filter(|chosen| !chosen.is_empty())
}

fn choose(discs: &[Disc], wanted: Wanted) -> Option<(usize, Enclosure)> {
    let place = |disc: &Disc| discs.iter().position(|other| std::ptr::eq(other, disc));
    let rank = |disc: &Disc| wanted.rank(disc.real, disc.imaginary);
    let assured = discs.iter().map(|disc| rank(disc) + disc.extent).fold(f64::INFINITY, f64::min);
    let candidates = || discs.iter().filter(|disc| rank(disc) - disc.radius <= assured);
    let by_rank = |a: &&Disc, b: &&Disc| rank(a).total_cmp(&rank(b));
    // Of blocks with the same eigenvalue, the last is reached by none of the others, so its eigenvector is a true one.
    let Some(best) = candidates().rev().filter(|disc| disc.imaginary.abs() <= disc.extent).min_by(by_rank) else {
        let best @ &Disc { real, imaginary, extent, row, .. } = candidates().min_by(by_rank)?;
        return Some((place(best)?, Enclosure { real, imaginary: imaginary.abs(), error: extent, tie: false, row }));
    };
    let conceivable = candidates().map(|disc| rank(disc) - disc.radius).fold(f64::INFINITY, f64::min);
    let error = (best.extent + best.imaginary.abs()).max(rank(best) - conceivable);
    let tie = candidates().any(|disc| disc.distance(best) > 2.0 * (error + disc.extent));
    Some((place(best)?, Enclosure { real: best.real, imaginary: 0.0, error, tie, row: best.row }))
}

/// A similar matrix whose rows and columns have like norms. Powers of two keep that exact (Parlett and Reinsch).
fn balanced(mut block: Mat<f64>) -> Mat<f64> {
    let size = block.nrows();
    for _ in 0..100 {
        let mut changed = false;
        for i in 0..size {
            let others = || (0..size).filter(|&j| j != i);
            let column: f64 = others().map(|j| block[(j, i)].abs()).sum();
            let row: f64 = others().map(|j| block[(i, j)].abs()).sum();
            let factor = (0.5 * (row.log2() - column.log2())).round().exp2();
            if column * factor + row / factor < 0.9 * (column + row) {
                for j in others() {
                    block[(j, i)] *= factor;
                    block[(i, j)] /= factor;
                }
                changed = true;
            }
        }
        if !changed {
            break;
        }
    }
    block
}

/// The real and the imaginary part.
pub(super) type Complex = (f64, f64);

/// The eigenvalues of a dense matrix, and its eigenvectors. A complex pair takes two columns: the
/// real and the imaginary part of its first vector.
pub(super) fn decompose(matrix: &Mat<f64>) -> Option<(Vec<Complex>, Mat<f64>)> {
    let size = matrix.nrows();
    let (mut real, mut imaginary, mut vectors) = (Diag::zeros(size), Diag::zeros(size), Mat::zeros(size, size));
    let (no, yes) = (ComputeEigenvectors::No, ComputeEigenvectors::Yes);
    let mut memory = MemBuffer::new(evd::evd_scratch::<f64>(size, no, yes, Par::Seq, Default::default()));
    let (right, stack) = (Some(vectors.as_mut()), MemStack::new(&mut memory));
    evd::evd_real(matrix.as_ref(), real.as_mut(), imaginary.as_mut(), None, right, Par::Seq, stack, Default::default())
        .ok()?;
    Some(((0..size).map(|i| (real[i], imaginary[i])).collect(), vectors))
}

fn enclose(block: Mat<f64>, row: usize) -> Option<Vec<Disc>> {
    let size = block.nrows();
    // A defective eigenvalue would make X singular, and every disc infinite. Noise in the last bit splits it.
    let (noise, level) = (vector::random(size * size, 0, 0), 4.0 * f64::EPSILON * block.norm_l2());
    let unit = block.norm_max();
    let noisy = Mat::from_fn(size, size, |i, j| (block[(i, j)] + level * noise[i * size + j]) / unit);
    let (mut values, mut x) = decompose(&noisy)?;
    drop((noise, noisy));
    values.iter_mut().for_each(|value| *value = (value.0 * unit, value.1 * unit));
    let mut partners: Vec<usize> = (0..size).collect();
    for j in 0..size {
        if partners[j] == j && values[j].1 != 0.0 && j + 1 < size {
            partners.swap(j, j + 1);
        }
    }
    let lengths: Vec<f64> = (0..size).map(|j| x.col(j).norm_l2().hypot(x.col(partners[j]).norm_l2())).collect();
    (0..size).for_each(|j| vector::scale(x.col_as_slice_mut(j), lengths[j].recip()));

    // |BX − XΛ|, with the rounding of its own computation.
    let magnitudes = |m: &Mat<f64>| Mat::from_fn(size, size, |i, j| m[(i, j)].abs());
    let (mut residual, reach) = (product(&block, &x), product(&magnitudes(&block), &magnitudes(&x)));
    for (j, &(real, imaginary)) in values.iter().enumerate() {
        for i in 0..size {
            let exact = real * x[(i, j)] - imaginary * x[(i, partners[j])];
            residual[(i, j)] = (residual[(i, j)] - exact).abs() + 4.0 * f64::EPSILON * reach[(i, j)];
        }
    }
    drop((block, reach));
    let mut inverse = Mat::identity(size, size);
    DenseLu::new(x).solve(inverse.as_mut());
    let errors = product(&magnitudes(&inverse), &residual);

    // Going from real to complex columns at most doubles a row's sum. Another factor of 2 is for the inverse's error.
    let sums: Vec<f64> = (0..size).map(|i| errors.row(i).sum()).collect();
    let radius = |i: usize| Some(2.0 * (sums[i] + sums[partners[i]])).filter(|r| !r.is_nan()).unwrap_or(f64::INFINITY);
    let disc = |i: usize| Disc { real: values[i].0, imaginary: values[i].1, radius: radius(i), extent: 0.0, row };
    let mut discs: Vec<Disc> = (0..size).map(disc).collect();
    let wide = discs.clone();
    for cluster in clusters(&wide) {
        for &i in &cluster {
            discs[i].extent = cluster.iter().map(|&j| wide[i].distance(&wide[j]) + wide[j].radius).fold(0.0, f64::max);
        }
        if let [i] = cluster[..]
            && partners[i] == i
        {
            // Scaling row i down and column i up shrinks a lone disc, for as long as the growing others stay clear of it.
            let room = |j: usize| wide[i].distance(&wide[j]) - wide[i].radius - wide[j].radius;
            let share = |j: usize| 2.0 * (errors[(j, i)] + errors[(partners[j], i)]) / room(j);
            let share = (0..size).filter(|&j| j != i).map(share).fold(0.0, f64::max);
            let radius = wide[i].radius.min(2.0 * errors[(i, i)] + share * wide[i].radius);
            (discs[i].radius, discs[i].extent) = (radius, radius);
        }
    }
    Some(discs)
}

/// The groups of discs that overlap. Each holds as many eigenvalues as discs.
fn clusters(discs: &[Disc]) -> Vec<Vec<usize>> {
    let (mut left, mut clusters): (Vec<usize>, _) = ((0..discs.len()).collect(), Vec::new());
    while let Some(first) = left.pop() {
        let (mut cluster, mut next) = (vec![first], 0);
        while let Some(disc) = cluster.get(next).map(|&i| discs[i]) {
            cluster.extend(left.extract_if(.., |j| disc.distance(&discs[*j]) <= disc.radius + discs[*j].radius));
            next += 1;
        }
        clusters.push(cluster);
    }
    clusters
}

fn product(left: &Mat<f64>, right: &Mat<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    matmul(product.as_mut(), Accum::Replace, left.as_ref(), right.as_ref(), 1.0, Par::Seq);
    product
}
