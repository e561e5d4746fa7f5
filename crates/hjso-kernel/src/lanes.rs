//! One vocabulary for vectors of f32 and of f64, over the instruction sets that `pulp` detects.

use std::fmt::Debug;
use std::ops::{AddAssign, Mul};

use bytemuck::Pod;
use pulp::{Arch, Simd, WithSimd};

/// f32 or f64, as the routines see them.
pub trait Float: Pod + Debug + Send + Sync + AddAssign + Mul<Output = Self> {
    const DOUBLE: bool = size_of::<Self>() == 8;

    fn narrow(value: f64) -> Self;
    fn widen(self) -> f64;
    fn dispatch(arch: Arch, routine: impl Routine<Self>);
}

/// A loop that is compiled once for each instruction set. All that `run` calls must be `#[inline(always)]`: a
/// function or closure that stays apart is compiled without the instruction set, and is many times slower.
pub trait Routine<T> {
    fn run<L: Lanes<Float = T>>(self, lanes: L);
}

/// Arithmetic on the vectors of one float type and one instruction set.
pub trait Lanes: Copy {
    type Float: Float;
    type Vector: Pod;
    const COUNT: usize = size_of::<Self::Vector>() / size_of::<Self::Float>();
    const REGISTERS: usize;

    fn splat(self, value: Self::Float) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn div(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `a·b + c`, fused where that is fast.
    fn mul_add(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    /// `a·b + c` with one rounding, whatever it costs.
    fn fused(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    fn neg(self, a: Self::Vector) -> Self::Vector;
    fn abs(self, a: Self::Vector) -> Self::Vector;
    /// The smaller of the two; a NaN in `a` is kept.
    fn at_most(self, a: Self::Vector, limit: Self::Vector) -> Self::Vector;
    /// `magnitude`, which is not negative, with the sign of `sign`.
    fn with_sign(self, magnitude: Self::Vector, sign: Self::Vector) -> Self::Vector;
    /// The lowest bits of each lane, moved into its exponent field.
    fn low_bits_as_exponent(self, a: Self::Vector) -> Self::Vector;
    fn sum(self, a: Self::Vector) -> Self::Float;

    #[inline(always)]
    fn constant(self, value: f64) -> Self::Vector {
        self.splat(Self::Float::narrow(value))
    }
}

macro_rules! forward {
    ($($method:ident($($argument:ident),*) => $target:ident;)*) => {$(
        #[inline(always)]
        fn $method(self, $($argument: Self::Vector),*) -> Self::Vector {
            self.0.$target($($argument),*)
        }
    )*};
}

macro_rules! lanes {
    (
        $name:ident: $float:ty, $bits:ty, $vector:ident,
        [$splat:ident, $sum:ident, $select:ident, $greater:ident, $and:ident, $or:ident], $($forwarded:tt)*
    ) => {
        #[derive(Clone, Copy)]
        struct $name<S>(S);

        impl<S: Simd> Lanes for $name<S> {
            type Float = $float;
            type Vector = S::$vector;
            const REGISTERS: usize = S::REGISTER_COUNT;

            forward!($($forwarded)*);

            #[inline(always)]
            fn splat(self, value: $float) -> Self::Vector {
                self.0.$splat(value)
            }

            #[inline(always)]
            fn at_most(self, a: Self::Vector, limit: Self::Vector) -> Self::Vector {
                self.0.$select(self.0.$greater(a, limit), limit, a)
            }

            #[inline(always)]
            fn with_sign(self, magnitude: Self::Vector, sign: Self::Vector) -> Self::Vector {
                self.0.$or(magnitude, self.0.$and(sign, self.splat(-0.0)))
            }

            #[inline(always)]
            fn low_bits_as_exponent(self, mut a: Self::Vector) -> Self::Vector {
                // `pulp` has no portable 64-bit shift; the compiler turns this loop into one.
                for bits in bytemuck::cast_slice_mut::<_, $bits>(std::slice::from_mut(&mut a)) {
                    *bits <<= <$float>::MANTISSA_DIGITS - 1;
                }
                a
            }

            #[inline(always)]
            fn sum(self, a: Self::Vector) -> $float {
                self.0.$sum(a)
            }
        }

        impl Float for $float {
            #[inline(always)]
            fn narrow(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn widen(self) -> f64 {
                self.into()
            }

            fn dispatch(arch: Arch, routine: impl Routine<Self>) {
                struct Call<R>(R);
                impl<R: Routine<$float>> WithSimd for Call<R> {
                    type Output = ();

                    #[inline(always)]
                    fn with_simd<S: Simd>(self, simd: S) {
                        self.0.run($name(simd));
                    }
                }
                arch.dispatch(Call(routine));
            }
        }
    };
}

lanes! {
    Double: f64, u64, f64s, [splat_f64s, reduce_sum_f64s, select_f64s, greater_than_f64s, and_f64s, or_f64s],
    add(a, b) => add_f64s;
    sub(a, b) => sub_f64s;
    mul(a, b) => mul_f64s;
    div(a, b) => div_f64s;
    mul_add(a, b, c) => mul_add_e_f64s;
    fused(a, b, c) => mul_add_f64s;
    neg(a) => neg_f64s;
    abs(a) => abs_f64s;
}

lanes! {
    Single: f32, u32, f32s, [splat_f32s, reduce_sum_f32s, select_f32s, greater_than_f32s, and_f32s, or_f32s],
    add(a, b) => add_f32s;
    sub(a, b) => sub_f32s;
    mul(a, b) => mul_f32s;
    div(a, b) => div_f32s;
    mul_add(a, b, c) => mul_add_e_f32s;
    fused(a, b, c) => mul_add_f32s;
    neg(a) => neg_f32s;
    abs(a) => abs_f32s;
}

/// The lanes of a vector.
#[inline(always)]
pub fn floats<L: Lanes>(vector: &L::Vector) -> &[L::Float] {
    bytemuck::cast_slice(std::slice::from_ref(vector))
}

/// Every instruction set that this processor has, so that tests cover more than the widest.
#[cfg(test)]
pub fn instruction_sets() -> Vec<Arch> {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    sets.dedup_by_key(|set| std::mem::discriminant(set));
    sets
}
