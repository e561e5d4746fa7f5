//! The exponential, the logarithm and the sine on a tile of paths, to a few units in the last place.

use std::f32::consts::{FRAC_1_PI, LN_2, LOG2_E};

use hjso_formula::{Function, Number, Unary};
use pulp::Simd;

use crate::lanes::{Lanes, Wide};

/// Adding 1.5·2²³ rounds to a whole number, and leaves it in the lowest bits.
const ROUND: f32 = 12_582_912.0;
/// sin(x)/x as a polynomial in x², for |x| ≤ π/2.
pub(crate) const SINE: [f32; 6] = [-1.0 / 39_916_800.0, 1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0];
/// Beyond this, [`Wide::sin_turned`] loses digits in taking off multiples of π.
const LARGEST_ANGLE: f32 = 4096.0;

impl<S: Simd> Wide<S> {
    /// The polynomial with these coefficients, from the highest power down.
    #[inline(always)]
    pub fn polynomial<const N: usize>(self, coefficients: [f32; N]) -> Self {
        let mut sum = self.splat(coefficients[0]);
        for &coefficient in &coefficients[1..] {
            sum = sum.mul_add(self, self.splat(coefficient));
        }
        sum
    }

    /// The exponential. Results below 2⁻¹²⁶ become zero, and those above 2¹²⁷ infinite.
    #[inline(always)]
    pub fn exp(self) -> Self {
        // ln 2 in two parts, of which the first times a whole number is exact.
        const HIGH: f32 = 355.0 / 512.0;
        const LOW: f32 = (std::f64::consts::LN_2 - HIGH as f64) as f32;
        let rounded = self.mul_add(self.splat(LOG2_E), self.splat(ROUND));
        let power = rounded - ROUND;
        let rest = power.mul_add(self.splat(-LOW), power.mul_add(self.splat(-HIGH), self));
        let series = rest.polynomial([1.0 / 5040.0, 1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0]);
        let value = series * rounded.shift_left(23).add_bits(self.splat(1.0));
        let value = self.if_less(self.splat(-87.0), self.splat(0.0), value);
        self.splat(88.0).if_less(self, self.splat(f32::INFINITY), value)
    }

    /// The sine of `self` plus `half_turns`·π, which is the cosine for a half.
    #[inline(always)]
    pub fn sin_turned(self, half_turns: f32) -> Self {
        const HIGH: f32 = 201.0 / 64.0;
        const LOW: f32 = (std::f64::consts::PI - HIGH as f64) as f32;
        let rounded = self.mul_add(self.splat(FRAC_1_PI), self.splat(half_turns)) + ROUND;
        let turns = rounded - ROUND - half_turns;
        let rest = turns.mul_add(self.splat(-LOW), turns.mul_add(self.splat(-HIGH), self));
        (rest * (rest * rest).polynomial(SINE)).xor(rounded.shift_left(31))
    }

    /// The logarithm of positive, normal numbers.
    #[inline(always)]
    pub fn ln_positive(self) -> Self {
        // The offset moves the break between powers of two to √2, so that the mantissa lies around 1.
        const ROOT_HALF: u32 = std::f32::consts::FRAC_1_SQRT_2.to_bits();
        const WHOLE: f32 = 8_388_608.0;
        let moved = self.add_bits(self.bits(1f32.to_bits() - ROOT_HALF));
        let power = moved.shift_right(23).xor(self.splat(WHOLE)) - (WHOLE + 127.0);
        let mantissa = moved.and(self.bits(0x007f_ffff)).add_bits(self.bits(ROOT_HALF));
        let s = (mantissa - 1.0) / (mantissa + 1.0);
        power.mul_add(self.splat(LN_2), s * (s * s).polynomial([2.0 / 9.0, 2.0 / 7.0, 0.4, 2.0 / 3.0, 2.0]))
    }

    /// The logarithm. Numbers below 2⁻¹²⁶ count as zero.
    #[inline(always)]
    pub fn ln(self) -> Self {
        let value = self.if_less(self.splat(f32::INFINITY), self.ln_positive(), self);
        let value = self.if_less(self.splat(f32::MIN_POSITIVE), self.splat(f32::NEG_INFINITY), value);
        self.if_less(self.splat(0.0), self.splat(f32::NAN), value)
    }
}

impl<S: Simd> Number for Wide<S> {
    #[inline(always)]
    fn number(&self, value: f64) -> Self {
        self.splat(value as f32)
    }

    #[inline(always)]
    fn of(&self, operation: impl Into<Unary>) -> Self {
        let (mut x, operation) = (*self, operation.into());
        match operation {
            Unary::Function(Function::Exp) => x.exp(),
            Unary::Function(Function::Log) => x.ln(),
            Unary::Function(Function::Sqrt) => x.sqrt(),
            Unary::Function(wave @ (Function::Sin | Function::Cos)) if x.abs().total() < LARGEST_ANGLE => {
                x.sin_turned(if wave == Function::Cos { 0.5 } else { 0.0 })
            }
            _ => {
                x.lanes = lane_by_lane(operation, &x.lanes);
                x
            }
        }
    }
}

#[inline(never)]
fn lane_by_lane(operation: Unary, x: &Lanes) -> Lanes {
    Lanes(x.0.map(|x| operation.apply(x.into()) as f32))
}

#[cfg(test)]
mod tests {
    use crate::lanes::{LANES, Lanes, vectorised};

    #[test]
    fn exp_and_ln_are_right_to_a_few_ulp() {
        for k in -860..870 {
            let x = Lanes(std::array::from_fn(|lane| k as f32 * 0.1 + lane as f32 * 0.006));
            let exp = vectorised!(|simd| x.on(simd).exp().lanes);
            let ln = vectorised!(|simd| exp.on(simd).ln().lanes);
            for lane in 0..LANES {
                // Four units in the last place: the series, the reduction and two roundings.
                let (exact_exp, exact_ln) = (f64::from(x.0[lane]).exp(), f64::from(exp.0[lane]).ln());
                assert!((f64::from(exp.0[lane]) / exact_exp - 1.0).abs() < 2.4e-7, "exp {}", x.0[lane]);
                assert!((f64::from(ln.0[lane]) - exact_ln).abs() <= 2.4e-7 * exact_ln.abs(), "ln {}", exp.0[lane]);
            }
        }
    }

    #[test]
    fn exp_and_ln_keep_special_values() {
        let of = |x: f32| {
            vectorised!(|simd| [Lanes::splat(x).on(simd).exp(), Lanes::splat(x).on(simd).ln()].map(|y| y.lanes.0[3]))
        };
        assert_eq!(of(0.0), [1.0, f32::NEG_INFINITY]);
        assert_eq!(of(f32::INFINITY), [f32::INFINITY; 2]);
        assert!(of(-1e9)[0] == 0.0 && of(-1e9)[1].is_nan());
        assert!(of(f32::NAN).iter().all(|y| y.is_nan()));
    }
}
