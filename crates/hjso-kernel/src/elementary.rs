//! tanh, sin and cos on vectors, within 4 ulp.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};

use crate::lanes::{Float, Lanes, floats};

/// Adding this rounds to an integer, which is then found in the sum's lowest bits.
const fn rounder<T: Float>() -> f64 {
    1.5 * if T::DOUBLE { (1u64 << 52) as f64 } else { (1u64 << 23) as f64 }
}

/// `coefficients` run from the highest power down.
#[inline(always)]
fn polynomial<L: Lanes>(l: L, x: L::Vector, coefficients: &[f64]) -> L::Vector {
    let mut sum = l.constant(coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = l.mul_add(sum, x, l.constant(coefficient));
    }
    sum
}

/// With |x| = k·ln(2)/2 + r, a Padé approximant gives tanh(r) = odd/even, and the addition theorem needs only
/// tanh(k·ln(2)/2) = (2ᵏ − 1)/(2ᵏ + 1). All three quotients share one division. Going through exp instead would take
/// a polynomial of twice the length, and cancel near 0.
#[inline(always)]
pub fn tanh<L: Lanes>(l: L, x: L::Vector) -> L::Vector {
    let double = L::Float::DOUBLE;
    // From here on, tanh rounds to 1.
    let magnitude = l.at_most(l.abs(x), l.constant(20.0));
    let shift = l.constant(rounder::<L::Float>() + if double { 1023.0 } else { 127.0 });
    let shifted = l.mul_add(magnitude, l.constant(2.0 * LOG2_E), shift);
    // One term of ln(2) is enough: the error in r grows as k, while tanh's slope falls as 2⁻ᵏ.
    let r = l.mul_add(l.sub(shifted, shift), l.constant(-0.5 * LN_2), magnitude);
    let square = l.mul(r, r);
    let (odd, even): (&[f64], &[f64]) = if double {
        (&[21.0 / 10395.0, 1260.0 / 10395.0], &[1.0 / 10395.0, 210.0 / 10395.0, 4725.0 / 10395.0, 1.0])
    } else {
        (&[1.0 / 15.0], &[6.0 / 15.0, 1.0])
    };
    let odd = l.mul_add(l.mul(r, square), polynomial(l, square, odd), r);
    let even = polynomial(l, square, even);
    let power = l.low_bits_as_exponent(shifted);
    let sum = l.add(even, odd);
    let numerator = l.mul_add(l.sub(power, l.constant(1.0)), sum, l.add(odd, odd));
    let denominator = l.mul_add(power, sum, l.sub(even, odd));
    l.with_sign(l.div(numerator, denominator), x)
}

/// The Taylor coefficients ±1/n! for n = `highest`, `highest` − 2, and so on; that of the lowest is negative.
const fn alternating(highest: usize) -> [f64; 8] {
    let mut coefficients = [0.0; 8];
    let (mut n, mut inverse) = (2, 0.5);
    while n <= highest {
        if (highest - n).is_multiple_of(2) {
            coefficients[(highest - n) / 2] = if n % 4 < 2 { inverse } else { -inverse };
        }
        n += 1;
        inverse /= n as f64;
    }
    coefficients
}

/// The sine and the cosine.
#[inline(always)]
pub fn sin_cos<L: Lanes>(l: L, x: L::Vector) -> (L::Vector, L::Vector) {
    const SINE: [f64; 8] = alternating(17);
    const COSINE: [f64; 8] = alternating(16);
    // Three terms of π/2, the largest x that they reduce to full precision, and the coefficients not needed.
    let (half_pi, reach, skipped) = if L::Float::DOUBLE {
        ([FRAC_PI_2, 6.123_233_995_736_766e-17, -1.497_384_904_859_169_8e-33], 1e9, 0)
    } else {
        ([1.570_796_370_506_286_6, -4.371_138_828_673_793e-8, -1.715_124_510_005_882e-15], 1e4, 3)
    };
    let mut far = false;
    for lane in floats::<L>(&x) {
        far |= lane.widen().abs() > reach;
    }
    if far {
        return sin_cos_by_lane::<L>(x);
    }

    let shift = l.constant(rounder::<L::Float>());
    let k = l.sub(l.mul_add(x, l.constant(FRAC_2_PI), shift), shift);
    let mut r = x;
    for term in half_pi {
        r = l.fused(k, l.constant(-term), r);
    }
    let square = l.mul(r, r);
    let sin = l.mul_add(l.mul(r, square), polynomial(l, square, &SINE[skipped..]), r);
    let cos = l.mul_add(square, polynomial(l, square, &COSINE[skipped..]), l.constant(1.0));

    // Rotate by k quarter turns. For k in −2..=2, their cosine is 1 − |k| and their sine k(2 − |k|).
    let turns = l.sub(l.mul_add(k, l.constant(0.25), shift), shift);
    let k = l.mul_add(turns, l.constant(-4.0), k);
    let along = l.sub(l.constant(1.0), l.abs(k));
    let across = l.mul_add(k, along, k);
    (l.mul_add(sin, along, l.mul(cos, across)), l.sub(l.mul(cos, along), l.mul(sin, across)))
}

#[cold]
fn sin_cos_by_lane<L: Lanes>(x: L::Vector) -> (L::Vector, L::Vector) {
    let apply = |function: fn(f64) -> f64| {
        let mut result = [x];
        for lane in bytemuck::cast_slice_mut::<_, L::Float>(&mut result) {
            *lane = Float::narrow(function(lane.widen()));
        }
        result[0]
    };
    (apply(f64::sin), apply(f64::cos))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::{Routine, instruction_sets};

    /// Replaces three copies of the arguments by tanh, sin and cos.
    struct Evaluate<'a, T>(&'a mut [Vec<T>; 3]);

    impl<T: Float> Routine<T> for Evaluate<'_, T> {
        #[inline(always)]
        fn run<L: Lanes<Float = T>>(self, l: L) {
            for (function, values) in self.0.iter_mut().enumerate() {
                for chunk in values.chunks_exact_mut(L::COUNT) {
                    let x = bytemuck::pod_read_unaligned(bytemuck::cast_slice(chunk));
                    let (sin, cos) = sin_cos(l, x);
                    chunk.copy_from_slice(floats::<L>(&[tanh(l, x), sin, cos][function]));
                }
            }
        }
    }

    fn assert_within_four_ulp<T: Float>(epsilon: f64) {
        let dense = (-100_000..100_000).map(|i| f64::from(i) * 2.2e-4);
        let wide = (-30_000..30_000).map(|i| (-1f64).powi(i) * 10f64.powf(f64::from(i) / 1000.0));
        let near_zeros = (0..8000).map(|i| f64::from(i) * FRAC_PI_2);
        let special = [0.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY].repeat(4);
        let arguments: Vec<T> = dense.chain(wide).chain(near_zeros).chain(special).map(T::narrow).collect();
        for arch in instruction_sets() {
            let mut results = [arguments.clone(), arguments.clone(), arguments.clone()];
            T::dispatch(arch, Evaluate(&mut results));
            for (name, function, results) in [
                ("tanh", f64::tanh as fn(f64) -> f64, &results[0]),
                ("sin", f64::sin, &results[1]),
                ("cos", f64::cos, &results[2]),
            ] {
                for (x, result) in arguments.iter().zip(results) {
                    let (exact, result) = (function(x.widen()), result.widen());
                    let ulp = epsilon * exact.abs().log2().floor().exp2();
                    let close = (result - exact).abs() <= 4.0 * ulp || (exact.is_nan() && result.is_nan());
                    assert!(close, "{arch:?}: {name}({x:?}) gave {result:e}, not {exact:e}");
                }
            }
        }
    }

    #[test]
    fn double_precision_is_within_four_ulp_of_the_standard_library() {
        assert_within_four_ulp::<f64>(f64::EPSILON);
    }

    #[test]
    fn single_precision_is_within_four_ulp_of_the_standard_library() {
        assert_within_four_ulp::<f32>(f32::EPSILON.into());
    }
}
