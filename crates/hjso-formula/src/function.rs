//! The one table of functions: how each is written, its value and its derivative.

use std::f64::consts::{FRAC_2_SQRT_PI, LOG2_E, LOG10_E};
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::special::{self, Family};

/// What the rules for derivatives compute with: an expression, a number, or a tile of numbers.
pub trait Number:
    Clone + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    /// `value`, in the form of `self`.
    fn number(&self, value: f64) -> Self;
    /// The `operation` of it.
    fn of(&self, operation: impl Into<Unary>) -> Self;
}

impl Number for f64 {
    fn number(&self, value: f64) -> Self {
        value
    }

    fn of(&self, operation: impl Into<Unary>) -> Self {
        operation.into().apply(*self)
    }
}

/// Each row gives a function's value `y` at `x`, and then its slope from `x` and `y`.
macro_rules! table {
    (|$x:ident, $y:ident| $($(#[$doc:meta])* $function:ident $name:literal: $value:expr, $slope:expr;)*) => {
        /// A function of one argument.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Function {
            $($(#[$doc])* $function,)*
        }

        impl Function {
            /// Every function.
            #[doc(hidden)]
            pub const ALL: &[Self] = &[$(Self::$function),*];

            /// How it is written.
            #[doc(hidden)]
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$function => $name,)*
                }
            }

            /// The result for a number.
            #[inline(always)]
            #[doc(hidden)]
            pub fn apply(self, $x: f64) -> f64 {
                match self {
                    $(Self::$function => $value,)*
                }
            }

            /// Its derivative at `x`, where its value is `y`.
            #[inline(always)]
            #[doc(hidden)]
            pub fn slope<N: Number>(self, $x: N, $y: N) -> N {
                match self {
                    $(Self::$function => $slope,)*
                }
            }
        }
    };
}

table! { |x, y|
    /// The exponential.
    Exp "exp": x.exp(), y;
    /// The natural logarithm, also written `ln`.
    Log "log": x.ln(), x.number(1.0) / x;
    /// The square root.
    Sqrt "sqrt": x.sqrt(), x.number(0.5) / y;
    /// The sine, of radians.
    Sin "sin": x.sin(), x.of(Self::Cos);
    /// The cosine, of radians.
    Cos "cos": x.cos(), -x.of(Self::Sin);
    /// The tangent, of radians.
    Tan "tan": x.tan(), x.number(1.0) + square(y);
    /// The hyperbolic sine.
    Sinh "sinh": x.sinh(), x.of(Self::Cosh);
    /// The hyperbolic cosine.
    Cosh "cosh": x.cosh(), x.of(Self::Sinh);
    /// The hyperbolic tangent.
    Tanh "tanh": x.tanh(), x.number(1.0) - square(y);
    /// The inverse tangent, in radians.
    Atan "atan": x.atan(), x.number(1.0) / (x.number(1.0) + square(x));
    /// The absolute value.
    Abs "abs": x.abs(), x.number(2.0) * x.of(Unary::Step) - x.number(1.0);
    /// The logarithm to the base 10.
    Log10 "log10": x.log10(), x.number(LOG10_E) / x;
    /// The logarithm to the base 2.
    Log2 "log2": x.log2(), x.number(LOG2_E) / x;
    /// The inverse sine, in radians.
    Asin "asin": x.asin(), arc(x);
    /// The inverse cosine, in radians.
    Acos "acos": x.acos(), -arc(x);
    /// −1, 0 or 1.
    Sign "sign": if x == 0.0 { 0.0 } else { x.signum() }, x.number(0.0);
    /// The error function.
    Erf "erf": libm::erf(x), bell(x);
    /// 1 − erf(x), without the loss of digits.
    Erfc "erfc": libm::erfc(x), -bell(x);
    /// exp(x²)·erfc(x), without the overflow.
    Erfcx "erfcx": Family::Erfcx.at(0, x), member_slope(Family::Erfcx, 0, x);
    /// The gamma function.
    Gamma "gamma": libm::tgamma(x), y * x.of(Unary::Member(Family::Polygamma, 0));
    /// The natural logarithm of the gamma function's magnitude.
    Lgamma "lgamma": libm::lgamma(x), x.of(Unary::Member(Family::Polygamma, 0));
    /// The Bessel function of the first kind and order 0.
    J0 "j0": libm::j0(x), -x.of(Self::J1);
    /// The Bessel function of the first kind and order 1.
    J1 "j1": libm::j1(x), member_slope(Family::BesselJ, 1, x);
    /// The modified Bessel function of the first kind and order 0.
    I0 "i0": Family::BesselI.at(0, x), x.of(Self::I1);
    /// The modified Bessel function of the first kind and order 1.
    I1 "i1": Family::BesselI.at(1, x), member_slope(Family::BesselI, 1, x);
    /// The exponential integral Ei. The well function E₁(x) is `-ei(-x)`.
    Ei "ei": special::exponential_integral(x), x.of(Self::Exp) / x;
}

#[inline(always)]
fn square<N: Number>(x: N) -> N {
    x.clone() * x
}

/// The slope of the inverse sine. The product keeps the digits that 1 − x² loses near ±1.
#[inline(always)]
fn arc<N: Number>(x: N) -> N {
    x.number(1.0) / ((x.number(1.0) - x.clone()) * (x.number(1.0) + x)).of(Function::Sqrt)
}

#[inline(always)]
fn bell<N: Number>(x: N) -> N {
    x.number(FRAC_2_SQRT_PI) * (-square(x)).of(Function::Exp)
}

/// The derivatives of `atan2(y, x)` by `y` and by `x`.
#[inline(always)]
pub fn atan2_slopes<N: Number>(y: N, x: N) -> [N; 2] {
    let radius_squared = square(y.clone()) + square(x.clone());
    [x / radius_squared.clone(), -y / radius_squared]
}

/// A node with one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    /// One that a user can write.
    Function(Function),
    /// The member of this order, which arises in a derivative.
    Member(Family, u8),
    /// `-x`
    Neg,
    /// 1 from zero upwards, else 0: the derivative of a kink.
    Step,
}

impl From<Function> for Unary {
    #[inline(always)]
    fn from(function: Function) -> Self {
        Self::Function(function)
    }
}

impl Unary {
    /// The result for a number.
    #[inline(always)]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Function(function) => function.apply(x),
            Self::Member(family, order) => family.at(order, x),
            Self::Neg => -x,
            Self::Step => f64::from(u8::from(x >= 0.0)),
        }
    }

    /// Its derivative at `x`, where its value is `y`.
    pub fn slope<N: Number>(self, x: N, y: N) -> N {
        match self {
            Self::Function(function) => function.slope(x, y),
            Self::Member(family, order) => member_slope(family, order, x),
            Self::Neg => x.number(-1.0),
            Self::Step => x.number(0.0),
        }
    }
}

/// In terms of the member's neighbours. The textbook forms, such as j0(x) − j1(x)/x, cancel or divide by zero.
#[inline(always)]
fn member_slope<N: Number>(family: Family, order: u8, x: N) -> N {
    let above = x.of(Unary::Member(family, order.saturating_add(1)));
    match (family, order) {
        (Family::Erfcx | Family::Polygamma, _) | (Family::BesselI, 0) => above,
        (Family::BesselJ, 0) => -above,
        (Family::BesselI, _) => x.number(0.5) * (x.of(Unary::Member(family, order - 1)) + above),
        (Family::BesselJ, _) => x.number(0.5) * (x.of(Unary::Member(family, order - 1)) - above),
    }
}

/// What a call means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    /// Of one argument.
    Function(Function),
    /// Of two or more.
    Min,
    /// Of two or more.
    Max,
    /// Of `y` and `x`.
    Atan2,
    /// Of a condition and two branches.
    If,
}

impl Callee {
    /// Each name that can be called.
    pub fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let ln = Self::Function(Function::Log);
        let others = [("min", Self::Min), ("max", Self::Max), ("ln", ln), ("atan2", Self::Atan2), ("if", Self::If)];
        Function::ALL.iter().map(|&function| (function.name(), Self::Function(function))).chain(others)
    }

    /// The one that is written as `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|(known, _)| *known == name).map(|(_, callee)| callee)
    }

    /// The fewest and the most arguments, that in words, and an example of them.
    pub(crate) fn arity(self) -> (usize, usize, &'static str, &'static str) {
        match self {
            Self::Function(_) => (1, 1, "one argument", "x"),
            Self::Min | Self::Max => (2, usize::MAX, "two or more arguments", "a, b"),
            Self::Atan2 => (2, 2, "two arguments", "y, x"),
            Self::If => (3, 3, "three arguments", "x < 1, a, b"),
        }
    }
}

/// The names that no file may declare. The list is closed: any other function yields to a declared name.
pub(crate) const RESERVED: [&str; 15] =
    ["pi", "π", "exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "abs", "min", "max"];
