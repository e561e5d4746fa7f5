//! Sixteen paths side by side, and SIMD arithmetic on them.
//!
//! Every kernel here puts one path in each lane. A sum or a maximum over components is then an ordinary vector
//! operation, and one dimension runs as efficiently as a thousand.

use std::ops::{Add, Div, Mul, Neg, Sub};

use pulp::Simd;

/// The number of paths in a tile.
pub const LANES: usize = 16;

/// One number for each path of a tile.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub struct Lanes(pub [f32; LANES]);

// SAFETY: all zeros is a valid array of floats.
#[allow(unsafe_code)]
unsafe impl bytemuck::Zeroable for Lanes {}
// SAFETY: the type is `repr(C)`, holds floats alone, and its 64 bytes equal its alignment, so it has no padding.
#[allow(unsafe_code)]
unsafe impl bytemuck::Pod for Lanes {}

impl Lanes {
    pub const ZERO: Self = Self::splat(0.0);

    #[inline(always)]
    pub const fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    pub fn zeros(len: usize) -> Vec<Self> {
        vec![Self::ZERO; len]
    }

    pub fn is_finite(&self) -> bool {
        self.0.iter().all(|value| value.is_finite())
    }

    /// How many of the processor's vectors make up the lanes.
    #[inline(always)]
    pub const fn parts<S: Simd>() -> usize {
        LANES / S::F32_LANES
    }

    #[inline(always)]
    pub fn part<S: Simd>(&self, part: usize) -> S::f32s {
        bytemuck::cast_slice(std::slice::from_ref(self))[part]
    }

    #[inline(always)]
    pub fn set_part<S: Simd>(&mut self, part: usize, value: S::f32s) {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))[part] = value;
    }

    #[inline(always)]
    pub fn on<S: Simd>(self, simd: S) -> Wide<S> {
        Wide { simd, lanes: self }
    }
}

/// Runs `work` with the instruction set of `simd` switched on.
///
/// The bound makes the closure `FnOnce` alone. Were it `FnMut` too, it would be called through a shim that is not always
/// inlined, and each instruction in it would become a function call.
#[inline(always)]
pub fn with_instructions<S: Simd, R>(simd: S, work: impl FnOnce() -> R) -> R {
    simd.vectorize(work)
}

/// Evaluates an expression with the widest vectors that the processor has. All that it calls must be `inline(always)`.
#[macro_export]
#[doc(hidden)]
macro_rules! vectorised {
    (|$simd:ident| $call:expr) => {
        match pulp::Arch::new() {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V4($simd) => $crate::lanes::with_instructions(
                $simd,
                #[inline(always)]
                || $call,
            ),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V3($simd) => $crate::lanes::with_instructions(
                $simd,
                #[inline(always)]
                || $call,
            ),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $crate::lanes::with_instructions(
                $simd,
                #[inline(always)]
                || $call,
            ),
            _ => {
                let $simd = pulp::Scalar;
                $call
            }
        }
    };
}
pub use vectorised;

/// [`Lanes`] with the instruction set to compute on them.
#[derive(Clone, Copy)]
pub struct Wide<S> {
    simd: S,
    pub lanes: Lanes,
}

/// Applies an operation of `pulp` to each part of the named operands.
macro_rules! by_parts {
    ($simd:ident = $first:expr; $($name:ident = $operand:expr),*; $body:expr) => {{
        let mut out = $first;
        let $simd = out.simd;
        for part in 0..Lanes::parts::<S>() {
            $(let $name = $operand.lanes.part::<S>(part);)*
            out.lanes.set_part::<S>(part, $body);
        }
        out
    }};
}

macro_rules! operator {
    ($($trait:ident $method:ident $kernel:ident),*) => {$(
        impl<S: Simd> $trait for Wide<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                by_parts!(s = self; a = self, b = other; s.$kernel(a, b))
            }
        }
        impl<S: Simd> $trait<Lanes> for Wide<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Lanes) -> Self {
                self.$method(other.on(self.simd))
            }
        }
        impl<S: Simd> $trait<f32> for Wide<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(self.splat(other))
            }
        }
    )*};
}
operator!(Add add add_f32s, Sub sub sub_f32s, Mul mul mul_f32s, Div div div_f32s);

impl<S: Simd> Neg for Wide<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        by_parts!(s = self; a = self; s.neg_f32s(a))
    }
}

impl<S: Simd> Wide<S> {
    /// `value` in every lane.
    #[inline(always)]
    pub fn splat(self, value: f32) -> Self {
        Lanes::splat(value).on(self.simd)
    }

    /// `self * factor + term`.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        by_parts!(s = self; a = self, b = factor, c = term; s.mul_add_e_f32s(a, b, c))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        by_parts!(s = self; a = self; s.abs_f32s(a))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        by_parts!(s = self; a = self; s.sqrt_f32s(a))
    }

    /// The larger of the two. What it makes of NaN depends on the processor.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        by_parts!(s = self; a = self, b = other; s.max_f32s(a, b))
    }

    /// The smaller of the two. What it makes of NaN depends on the processor.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        by_parts!(s = self; a = self, b = other; s.min_f32s(a, b))
    }

    /// `yes` where `self < other`, and `no` elsewhere, as where either is NaN.
    #[inline(always)]
    pub fn if_less(self, other: Self, yes: Self, no: Self) -> Self {
        by_parts!(s = self; a = self, b = other, c = yes, d = no; s.select_f32s(s.less_than_f32s(a, b), c, d))
    }

    /// `yes` where `self == other`, and `no` elsewhere, as where either is NaN.
    #[inline(always)]
    pub fn if_equal(self, other: Self, yes: Self, no: Self) -> Self {
        by_parts!(s = self; a = self, b = other, c = yes, d = no; s.select_f32s(s.equal_f32s(a, b), c, d))
    }

    /// Zero in place of what is not finite.
    #[inline(always)]
    pub fn finite_or_zero(self) -> Self {
        self.abs().if_less(self.splat(f32::INFINITY), self, self.splat(0.0))
    }

    /// Cut to `±limit`, with zero in place of what is not finite.
    #[inline(always)]
    pub fn within(self, limit: f32) -> Self {
        self.finite_or_zero().min(self.splat(limit)).max(self.splat(-limit))
    }

    /// The sum over the lanes.
    #[inline(always)]
    pub fn total(self) -> f32 {
        let mut sum = self.lanes.part::<S>(0);
        for part in 1..Lanes::parts::<S>() {
            sum = self.simd.add_f32s(sum, self.lanes.part::<S>(part));
        }
        self.simd.reduce_sum_f32s(sum)
    }

    /// The bit pattern `bits` in every lane.
    #[inline(always)]
    pub fn bits(self, bits: u32) -> Self {
        self.splat(f32::from_bits(bits))
    }

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        by_parts!(s = self; a = self, b = other; s.and_f32s(a, b))
    }

    #[inline(always)]
    pub fn xor(self, other: Self) -> Self {
        by_parts!(s = self; a = self, b = other; s.xor_f32s(a, b))
    }

    /// The wrapping sum of the bit patterns.
    #[inline(always)]
    pub fn add_bits(self, other: Self) -> Self {
        by_parts!(s = self; a = self, b = other; {
            s.transmute_f32s_u32s(s.add_u32s(s.transmute_u32s_f32s(a), s.transmute_u32s_f32s(b)))
        })
    }

    #[inline(always)]
    pub fn shift_left(self, by: u32) -> Self {
        by_parts!(s = self; a = self; {
            s.transmute_f32s_u32s(s.wrapping_dyn_shl_u32s(s.transmute_u32s_f32s(a), s.splat_u32s(by)))
        })
    }

    #[inline(always)]
    pub fn shift_right(self, by: u32) -> Self {
        by_parts!(s = self; a = self; {
            s.transmute_f32s_u32s(s.wrapping_dyn_shr_u32s(s.transmute_u32s_f32s(a), s.splat_u32s(by)))
        })
    }
}

/// A scalar or a vector for each path. A scalar stands for every component.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    rows: &'a [Lanes],
    mask: usize,
}

impl<'a> Rows<'a> {
    #[inline(always)]
    pub fn new(rows: &'a [Lanes]) -> Self {
        Self { rows, mask: if rows.len() == 1 { 0 } else { usize::MAX } }
    }

    #[inline(always)]
    pub fn at(self, component: usize) -> Lanes {
        self.rows[component & self.mask]
    }
}
