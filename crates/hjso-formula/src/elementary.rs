//! Elementary functions over a tile, free of branches so that they vectorise, and right to a few ulp.
//!
//! Each reduces its argument and sums a Taylor series. Arguments outside the range where that is accurate, NaN among
//! them, go to the standard library afterwards.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, LOG2_E};

/// Adding 1.5·2⁵² rounds to a whole number, and leaves that number in the low bits.
const ROUND: f64 = 6_755_399_441_055_744.0;
/// Parts that add up to ln 2 and to π/2. The leading ones end in 20 zero bits, so that their multiples are exact.
const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
const HALF_PI: [f64; 3] = [1.570_796_326_734_125_6, 6.077_100_506_303_966e-11, 2.022_266_248_795_950_6e-21];
/// Keeps the multiple of π/2 within those 20 bits.
const LARGEST_ANGLE: f64 = 1e5;

/// `sign`ᵏ / (`first` + `stride`·k)! for k from 0.
const fn taylor<const N: usize>(first: usize, stride: usize, sign: f64) -> [f64; N] {
    let (mut series, mut factorial, mut n, mut k, mut numerator) = ([0.0; N], 1.0, 0, 0, 1.0);
    while k < N {
        while n < first + stride * k {
            n += 1;
            factorial *= n as f64;
        }
        series[k] = numerator / factorial;
        numerator *= sign;
        k += 1;
    }
    series
}

/// Even and odd terms are summed apart, which halves the chain of dependent operations.
#[inline(always)]
fn polynomial<const N: usize>(coefficients: [f64; N], x: f64) -> f64 {
    const { assert!(N.is_multiple_of(2)) };
    let (mut even, mut odd) = (coefficients[N - 2], coefficients[N - 1]);
    for pair in (0..N / 2 - 1).rev() {
        even = even * (x * x) + coefficients[2 * pair];
        odd = odd * (x * x) + coefficients[2 * pair + 1];
    }
    even + x * odd
}

/// Applies `$fast` to all, and then `$exact` where `$usual` fails.
macro_rules! over_tile {
    ($name:ident, $exact:path, |$x:ident| $usual:expr, $fast:expr) => {
        #[inline(always)]
        pub(crate) fn $name(arguments: &[f64], out: &mut [f64]) {
            let mut unusual = 0_u64;
            for (out, &$x) in out.iter_mut().zip(arguments) {
                *out = $fast;
                let usual = $usual;
                unusual |= u64::from(!usual);
            }
            if unusual != 0 {
                for (out, &$x) in out.iter_mut().zip(arguments) {
                    *out = if $usual { *out } else { $exact($x) };
                }
            }
        }
    };
}

over_tile!(exp, f64::exp, |x| x.abs() <= 700.0, {
    let (scale, rest) = split_exp(x);
    scale * (1.0 + rest)
});
over_tile!(tanh, f64::tanh, |x| !x.is_nan(), {
    // From 20 on, the result rounds to 1.
    let (scale, rest) = split_exp(2.0 * if x.abs() < 20.0 { x.abs() } else { 20.0 });
    let exp_m1 = scale * rest + (scale - 1.0);
    (exp_m1 / (exp_m1 + 2.0)).copysign(x)
});
over_tile!(log, f64::ln, |x| (f64::MIN_POSITIVE..=f64::MAX).contains(&x), log_of_normal(x));
over_tile!(sin, f64::sin, |x| x.abs() <= LARGEST_ANGLE, shifted_sin(x, 0));
over_tile!(cos, f64::cos, |x| x.abs() <= LARGEST_ANGLE, shifted_sin(x, 1));

/// eˣ as scale·(1 + rest), with scale a power of two.
#[inline(always)]
fn split_exp(x: f64) -> (f64, f64) {
    let rounded = x * LOG2_E + ROUND;
    let k = rounded - ROUND;
    let r = (x - k * LN_2[0]) - k * LN_2[1];
    let scale = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    (scale, r + r * r * polynomial(const { taylor::<12>(2, 1, 1.0) }, r))
}

#[inline(always)]
fn log_of_normal(x: f64) -> f64 {
    const SERIES: [f64; 10] = {
        let (mut series, mut k) = ([0.0; 10], 0);
        while k < series.len() {
            series[k] = 2.0 / (2 * k + 3) as f64;
            k += 1;
        }
        series
    };
    // x = 2ᵏ·(1 + f) with 1 + f between √½ and √2, and log(1 + f) = 2·atanh(s).
    let shifted = x.to_bits().wrapping_add(1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let k = f64::from_bits(ROUND.to_bits() | (shifted >> 52)) - (ROUND + 1023.0);
    let f = f64::from_bits((shifted & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits()) - 1.0;
    let s = f / (2.0 + f);
    k * LN_2[0] + (f - (s * (f - s * s * polynomial(SERIES, s * s)) - k * LN_2[1]))
}

/// sin(x + `quarters`·π/2).
#[inline(always)]
fn shifted_sin(x: f64, quarters: u64) -> f64 {
    let rounded = x * FRAC_2_PI + ROUND;
    let k = rounded - ROUND;
    let r = ((x - k * HALF_PI[0]) - k * HALF_PI[1]) - k * HALF_PI[2];
    let square = r * r;
    let sin = r - r * square * polynomial(const { taylor::<8>(3, 2, -1.0) }, square);
    let cos = 1.0 - square * polynomial(const { taylor::<8>(2, 2, -1.0) }, square);
    let quadrant = rounded.to_bits().wrapping_add(quarters);
    let value = if quadrant & 1 == 0 { sin } else { cos };
    f64::from_bits(value.to_bits() ^ ((quadrant & 2) << 62))
}
