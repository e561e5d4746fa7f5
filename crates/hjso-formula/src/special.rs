//! The special functions that `libm` lacks, among them those that arise as derivatives.

use std::f64::consts::{FRAC_2_SQRT_PI, PI, TAU};

const EULER: f64 = 0.577_215_664_901_532_9;
/// A series ends at a term this small beside its sum.
const NEGLIGIBLE: f64 = 1e-17;

/// Functions that are numbered by an order, and whose derivatives stay among them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    /// Jₙ
    BesselJ,
    /// Iₙ
    BesselI,
    /// The n-th derivative of erfcx.
    Erfcx,
    /// The n-th derivative of the digamma function.
    Polygamma,
}

impl Family {
    /// The member of this order at `x`.
    #[inline(never)]
    pub(crate) fn at(self, order: u8, x: f64) -> f64 {
        let order = i32::from(order);
        match self {
            _ if x.is_nan() => x,
            Self::BesselJ => libm::jn(order, x),
            Self::BesselI if x < 0.0 && order % 2 == 1 => -bessel_i(order, -x),
            Self::BesselI => bessel_i(order, x.abs()),
            Self::Erfcx => erfcx(order, x),
            Self::Polygamma => polygamma(order, x),
        }
    }
}

/// 1 + r₁ + r₁r₂ + …, for ratios rₖ that make the terms negligible in the end.
fn series(ratio: impl Fn(f64) -> f64) -> f64 {
    let (mut sum, mut term, mut k) = (1.0_f64, 1.0_f64, 1.0);
    while term.abs() > NEGLIGIBLE * sum.abs() {
        term *= ratio(k);
        sum += term;
        k += 1.0;
    }
    sum
}

fn factorial(n: i32) -> f64 {
    (1..=n).map(f64::from).product()
}

fn bessel_i(order: i32, x: f64) -> f64 {
    // The asymptotic series' smallest term is about exp(−2x), once x is large beside the order.
    const ASYMPTOTIC: f64 = 25.0;
    let n = f64::from(order);
    if x < ASYMPTOTIC + n * n {
        return (x / 2.0).powi(order) / factorial(order) * series(|k| x * x / (4.0 * k * (k + n)));
    }
    // exp(x) overflows a little before the result does.
    let half = (x / 2.0).exp();
    if half.is_infinite() {
        return half;
    }
    half * series(|k| ((2.0 * k - 1.0).powi(2) - 4.0 * n * n) / (8.0 * k * x)) / (TAU * x).sqrt() * half
}

/// The derivatives yₙ obey yₙ₊₁ = 2x·yₙ + 2n·yₙ₋₁, with y₁ = 2x·y₀ − 2/√π.
fn erfcx(order: i32, x: f64) -> f64 {
    // Upwards, the recurrence cancels for positive x; this far it loses under three digits by the fifth order.
    const STABLE: f64 = 1.0;
    // Beyond this, erfc underflows.
    const DIRECT: f64 = 25.0;
    if x < STABLE || order == 0 && x < DIRECT {
        let (square, tail) = (x * x, libm::erfc(x));
        let growth = square.exp();
        // The rounding of x² would cost x² units in the last place.
        let mut value = if growth.is_finite() { growth * tail * (1.0 + x.mul_add(x, -square)) } else { growth };
        let mut below = -FRAC_2_SQRT_PI;
        for n in 1..=order {
            (value, below) = (2.0 * x * value + below, 2.0 * f64::from(n) * value);
        }
        return value;
    }
    // Downwards it is a continued fraction for −yₙ/yₙ₋₁, which from the depth N errs by exp(−2x·(√2N − √2n)).
    let depth = (f64::from(order).sqrt() + 14.0 / x).powi(2) as i32 + 12;
    let (mut ratio, mut product) = (0.0, 1.0);
    for n in (1..=depth).rev() {
        ratio = 2.0 * f64::from(n) / (2.0 * x + ratio);
        if n <= order {
            product *= -ratio;
        }
    }
    product * FRAC_2_SQRT_PI / (2.0 * x + ratio)
}

fn polygamma(order: i32, mut x: f64) -> f64 {
    // B₂ to B₁₆, which give full precision from `ASYMPTOTIC` on.
    const BERNOULLI: [f64; 8] =
        [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0, 7.0 / 6.0, -3617.0 / 510.0];
    const ASYMPTOTIC: f64 = 12.0;
    let (n, sign) = (f64::from(order), if order % 2 == 0 { 1.0 } else { -1.0 });
    if x < 0.0 {
        return sign * polygamma(order, 1.0 - x)
            - PI.powi(order + 1) * cotangent_derivative(order, PI * (x - x.round()));
    }
    // This is the Hurwitz zeta function at n + 1, summed by Euler and Maclaurin's formula.
    let mut sum = 0.0;
    while x < ASYMPTOTIC + 2.0 * n {
        sum += x.powi(-order - 1);
        x += 1.0;
    }
    let power = x.powi(-order);
    sum += if order == 0 { -x.ln() } else { power / n } + power / (2.0 * x);
    let mut factor = power * (n + 1.0) / (2.0 * x * x);
    for (bernoulli, k) in BERNOULLI.iter().zip((2..).step_by(2).map(f64::from)) {
        sum += bernoulli * factor;
        factor *= (n + k) * (n + k + 1.0) / ((k + 1.0) * (k + 2.0) * x * x);
    }
    -sign * factorial(order) * sum
}

/// Each derivative of the cotangent is a polynomial in it, since cot′ = −1 − cot².
fn cotangent_derivative(order: i32, angle: f64) -> f64 {
    let mut polynomial = vec![0.0, 1.0];
    for _ in 0..order {
        let mut next = vec![0.0; polynomial.len() + 1];
        for (power, coefficient) in polynomial.iter().enumerate().skip(1) {
            next[power - 1] -= power as f64 * coefficient;
            next[power + 1] -= power as f64 * coefficient;
        }
        polynomial = next;
    }
    let cotangent = 1.0 / angle.tan();
    polynomial.iter().rev().fold(0.0, |sum, coefficient| sum * cotangent + coefficient)
}

/// Ei(x).
#[inline(never)]
pub(crate) fn exponential_integral(x: f64) -> f64 {
    // The asymptotic series has a negligible term from here on.
    const ASYMPTOTIC: f64 = 45.0;
    // Below this, the power series cancels.
    const ALTERNATING: f64 = -1.0;
    if x > ASYMPTOTIC {
        let half = (x / 2.0).exp();
        return if half.is_infinite() { half } else { half * series(|k| k / x) / x * half };
    }
    if x < ALTERNATING {
        // The continued fraction for E₁(−x) errs by about exp(−4·√(−x·depth)).
        let depth = (-110.0 / x) as i32 + 8;
        let tail = (1..=depth).rev().map(f64::from).fold(0.0, |tail, k| k * k / (2.0 * k + 1.0 - x - tail));
        return -x.exp() / (1.0 - x - tail);
    }
    EULER + x.abs().ln() + x * series(|k| x * k / ((k + 1.0) * (k + 1.0)))
}
