//! Arithmetic on long vectors, at the processor's vector width and in a fixed order.

use pulp::{Arch, Simd, WithSimd};

struct Dot<'a>(&'a [f64], &'a [f64]);

impl WithSimd for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let ((a, a_tail), (b, b_tail)) = (S::as_simd_f64s(self.0), S::as_simd_f64s(self.1));
        let ((a_fours, a_rest), (b_fours, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
        // Four sums, because one would wait for the latency of each multiply-add.
        let mut sums = [simd.splat_f64s(0.0); 4];
        for (a, b) in a_fours.iter().zip(b_fours) {
            for k in 0..4 {
                sums[k] = simd.mul_add_e_f64s(a[k], b[k], sums[k]);
            }
        }
        let mut sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
        for (a, b) in a_rest.iter().zip(b_rest) {
            sum = simd.mul_add_e_f64s(*a, *b, sum);
        }
        a_tail.iter().zip(b_tail).fold(simd.reduce_sum_f64s(sum), |sum, (a, b)| sum + a * b)
    }
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    Arch::new().dispatch(Dot(a, b))
}

pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// ½‖residuals‖².
pub(crate) fn cost(residuals: &[f64]) -> f64 {
    0.5 * dot(residuals, residuals)
}

/// `target += factor * source`.
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    Arch::new().dispatch(
        #[inline(always)]
        || target.iter_mut().zip(source).for_each(|(t, s)| *t += factor * s),
    );
}

/// The largest magnitude, or NaN if there is one.
pub(crate) fn largest(values: &[f64]) -> f64 {
    // Magnitudes order as their bits do, with NaN last. `f64::max` would drop NaN, and does not vectorise.
    f64::from_bits(Arch::new().dispatch(
        #[inline(always)]
        || values.iter().fold(0, |most, v| most.max(v.abs().to_bits())),
    ))
}

pub(crate) fn all_finite(values: &[f64]) -> bool {
    largest(values).is_finite()
}
