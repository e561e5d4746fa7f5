//! Arithmetic on plain vectors. Sums run in a fixed order, so results do not depend on threads or alignment.

use hjso_engine::Batch;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

/// Independent partial sums, which the compiler keeps in vector registers.
const LANES: usize = 16;

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// The sum of the products, with the rounding of each product and each addition carried along (Ogita, Rump and Oishi).
pub(crate) fn compensated_dot(factors: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (sum, lost) = factors.fold((0.0, 0.0), |(sum, lost): (f64, f64), (a, b)| {
        let product = a * b;
        let next = sum + product;
        let added = next - sum;
        (next, lost + a.mul_add(b, -product) + ((sum - (next - added)) + (product - added)))
    });
    sum + lost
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
    (0..vector.len()).fold(0, |best, i| if vector[i].abs() > vector[best].abs() { i } else { best })
}

/// A random unit vector. Unlike one with a pattern, it is orthogonal to no eigenvector.
pub(crate) fn random(size: usize, seed: u64, draw: u64) -> Vec<f64> {
    let mut generator = StdRng::seed_from_u64(Batch::new(seed, draw).seed());
    let entries = (0..size).map(|_| generator.random_range(-1.0..1.0)).collect();
    unit(entries).unwrap_or_else(|| vec![1.0; size])
}
