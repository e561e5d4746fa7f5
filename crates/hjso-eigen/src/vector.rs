//! Arithmetic on plain vectors. Sums run in a fixed order, so results do not depend on threads or alignment.

use hjso_engine::Batch;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

/// The rows that work on many vectors takes at a time, so that the few which it meets again stay in the first cache.
const STRETCH: usize = 1024;
/// The rows that one thread takes at a time. It is fixed, so that sums do not depend on the threads.
pub(crate) const PART: usize = 16 * STRETCH;
/// Independent partial sums, which the compiler keeps in vector registers.
const LANES: usize = 16;

/// Runs `work`, which must be `#[inline(always)]`, with the widest vectors that the processor has.
///
/// The bound makes a closure one that is called once. Any other is called through a shim, which is not always inlined, and
/// is then compiled without those vectors.
#[inline(always)]
pub(crate) fn vectorised(work: impl FnOnce()) {
    pulp::Arch::new().dispatch(work);
}

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    // In halves, since one chain of additions would take as long as a short vector does.
    let mut width = LANES;
    while width > 1 {
        width /= 2;
        for lane in 0..width {
            sums[lane] += sums[lane + width];
        }
    }
    sums[0] + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// A sum of products, with the rounding of each product and each addition carried along (Ogita, Rump and Oishi).
#[derive(Clone, Copy)]
pub(crate) struct Compensated {
    sum: f64,
    lost: f64,
}

impl Compensated {
    #[inline(always)]
    pub fn of(a: f64, b: f64) -> Self {
        Self { sum: a * b, lost: a.mul_add(b, -(a * b)) }
    }

    /// This is quick only inside a function that is compiled for fused multiply-adds.
    #[inline(always)]
    pub fn add(&mut self, a: f64, b: f64) {
        let product = a * b;
        let next = self.sum + product;
        let added = next - self.sum;
        self.lost += a.mul_add(b, -product) + ((self.sum - (next - added)) + (product - added));
        self.sum = next;
    }

    #[inline(always)]
    pub fn total(self) -> f64 {
        self.sum + self.lost
    }
}

/// `to += factor·from`.
#[inline(always)]
pub(crate) fn add(to: &mut [f64], factor: f64, from: &[f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * from);
}

pub(crate) fn scale(vector: &mut [f64], factor: f64) {
    vector.iter_mut().for_each(|entry| *entry *= factor);
}

/// The Euclidean length, also where the squares overflow or vanish.
pub(crate) fn norm(vector: &[f64]) -> f64 {
    let square = dot(vector, vector);
    if square.is_nan() || (1e-280..1e280).contains(&square) {
        return square.sqrt();
    }
    let largest = largest(vector).max(f64::MIN_POSITIVE);
    largest * vector.iter().map(|entry| (entry / largest).powi(2)).sum::<f64>().sqrt()
}

/// `vector` at unit length, unless it is zero or not finite.
pub(crate) fn unit(mut vector: Vec<f64>) -> Option<Vec<f64>> {
    let length = Some(norm(&vector)).filter(|length| length.is_normal())?;
    vector.iter_mut().for_each(|entry| *entry /= length);
    Some(vector)
}

/// The largest magnitude.
pub(crate) fn largest(vector: &[f64]) -> f64 {
    let (chunks, rest) = vector.as_chunks::<LANES>();
    let mut most = [0.0; LANES];
    for chunk in chunks {
        // Unlike `f64::max`, this comparison is one vector instruction.
        most.iter_mut()
            .zip(chunk)
            .for_each(|(most, entry)| *most = if entry.abs() > *most { entry.abs() } else { *most });
    }
    most.iter().chain(rest).fold(0.0, |most, entry| entry.abs().max(most))
}

/// Where the first entry of the largest magnitude lies.
pub(crate) fn peak(vector: &[f64]) -> usize {
    let largest = largest(vector);
    vector.iter().position(|entry| entry.abs() == largest).unwrap_or(0)
}

/// A random unit vector. Unlike one with a pattern, it is orthogonal to no eigenvector.
pub(crate) fn random(size: usize, seed: u64, draw: u64) -> Vec<f64> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(Batch::new(seed, draw).seed());
    let entries = (0..size).map(|_| 2.0 * generator.random::<f64>() - 1.0).collect();
    unit(entries).unwrap_or_else(|| vec![1.0; size])
}

/// Does `work` on each of some parts of [`PART`] rows, with its first row, on threads if there are several.
pub(crate) fn in_parts<P: Send, T: Send>(parts: Vec<P>, work: impl Fn(usize, P) -> T + Sync) -> Vec<T> {
    match parts.len() {
        ..=2 => parts.into_iter().enumerate().map(|(k, part)| work(k * PART, part)).collect(),
        _ => parts.into_par_iter().enumerate().map(|(k, part)| work(k * PART, part)).collect(),
    }
}

/// The product of each of `left` with each of `right`, by `left`. Each vector is read from memory once.
pub(crate) fn products(left: &[&[f64]], right: &[&[f64]]) -> Vec<f64> {
    let (size, mut total) = (right.first().map_or(0, |vector| vector.len()), vec![0.0; left.len() * right.len()]);
    let parts = in_parts(vec![total.clone(); size.div_ceil(PART)], |start, mut sums| {
        vectorised(
            #[inline(always)]
            || {
                for first in (start..size.min(start + PART)).step_by(STRETCH) {
                    let rows = first..size.min(first + STRETCH);
                    for (a, sums) in left.iter().zip(sums.chunks_exact_mut(right.len())) {
                        for (b, sum) in right.iter().zip(sums) {
                            *sum += dot(&a[rows.clone()], &b[rows.clone()]);
                        }
                    }
                }
            },
        );
        sums
    });
    parts.iter().for_each(|part| add(&mut total, 1.0, part));
    total
}

/// Adds each of `from` to each of `to`, by `factors` that are laid out as [`products`] of the two are.
pub(crate) fn combine(to: &mut [Vec<f64>], from: &[&[f64]], factors: &[f64]) {
    let terms = |k| {
        factors
            .iter()
            .skip(k)
            .step_by(to.len())
            .copied()
            .zip(from.iter().copied())
            .filter(|term| term.0 != 0.0)
            .collect()
    };
    let terms: Vec<Vec<(f64, &[f64])>> = (0..to.len()).map(terms).collect();
    let mut parts = Vec::from_iter((0..to.first().map_or(0, Vec::len).div_ceil(PART)).map(|_| Vec::new()));
    to.iter_mut().for_each(|to| to.chunks_mut(PART).zip(&mut parts).for_each(|(own, part)| part.push(own)));
    in_parts(parts, |start, mut part| {
        vectorised(
            #[inline(always)]
            || {
                for first in (0..part[0].len()).step_by(STRETCH) {
                    let end = part[0].len().min(first + STRETCH);
                    for (to, terms) in part.iter_mut().zip(&terms) {
                        // Four at a time, since storing a sum costs more than adding to it.
                        let (to, (fours, rest), at) = (&mut to[first..end], terms.as_chunks::<4>(), start + first);
                        for [a, b, c, d] in fours {
                            let sources = a.1[at..].iter().zip(&b.1[at..]).zip(c.1[at..].iter().zip(&d.1[at..]));
                            for (to, ((p, q), (r, s))) in to.iter_mut().zip(sources) {
                                *to += (a.0 * p + b.0 * q) + (c.0 * r + d.0 * s);
                            }
                        }
                        for (factor, from) in rest {
                            add(to, *factor, &from[at..]);
                        }
                    }
                }
            },
        );
    });
}

pub(crate) fn slices(vectors: &[Vec<f64>]) -> Vec<&[f64]> {
    vectors.iter().map(Vec::as_slice).collect()
}
