//! Building expressions: operators and functions, simplified on the way.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::function::{Function, Number, Unary};
use crate::graph::{Expr, Node};
use crate::operation::{Binary, Comparison, Connective, Operator};

/// Whole powers up to this become products, which lose about one ulp for each unit of the exponent.
const LARGEST_EXPANDED_POWER: f64 = 16.0;

macro_rules! functions {
    ($($method:ident $function:ident),*) => {$(
        #[doc = concat!("[`Function::", stringify!($function), "`] of it.")]
        #[must_use]
        pub fn $method(&self) -> Self {
            self.apply(Function::$function)
        }
    )*};
}

impl Expr {
    functions!(exp Exp, log Log, sqrt Sqrt, sin Sin, cos Cos, tan Tan);
    functions!(sinh Sinh, cosh Cosh, tanh Tanh, atan Atan, abs Abs);

    /// The `function` of it.
    #[must_use]
    pub fn apply(&self, function: Function) -> Self {
        Self::unary(Unary::Function(function), self.clone())
    }

    /// It, to the power of `exponent`.
    #[must_use]
    pub fn pow(&self, exponent: impl Into<Self>) -> Self {
        Self::binary(Operator::Pow, self, exponent)
    }

    /// The smaller of the two, or NaN if either is.
    #[must_use]
    pub fn min(&self, other: impl Into<Self>) -> Self {
        Self::combine(Binary::Min, self.clone(), other.into())
    }

    /// The larger of the two, or NaN if either is.
    #[must_use]
    pub fn max(&self, other: impl Into<Self>) -> Self {
        Self::combine(Binary::Max, self.clone(), other.into())
    }

    /// The angle of the point (`x`, `self`), from −π to π.
    #[must_use]
    pub fn atan2(&self, x: impl Into<Self>) -> Self {
        Self::combine(Binary::Atan2, self.clone(), x.into())
    }

    /// A condition: 1 where `a` and `b` compare so, 0 where they do not, and NaN where either is.
    pub fn compare(comparison: Comparison, a: impl Into<Self>, b: impl Into<Self>) -> Self {
        Self::combine(Binary::Compare(comparison), a.into(), b.into())
    }

    /// The condition that both hold.
    #[must_use]
    pub fn and(&self, other: impl Into<Self>) -> Self {
        Self::combine(Binary::Logic(Connective::And), self.clone(), other.into())
    }

    /// The condition that either holds.
    #[must_use]
    pub fn or(&self, other: impl Into<Self>) -> Self {
        Self::combine(Binary::Logic(Connective::Or), self.clone(), other.into())
    }

    /// `a` where this condition is 1, and `b` where it is 0. The other has no effect on the value or on any derivative,
    /// even if it is NaN.
    #[must_use]
    pub fn select(&self, a: impl Into<Self>, b: impl Into<Self>) -> Self {
        Self::combine(Binary::Chain, self.clone(), a.into()) + Self::combine(Binary::Chain, 1.0 - self, b.into())
    }

    /// `a` and `b` joined by `operator`.
    pub fn binary(operator: Operator, a: impl Into<Self>, b: impl Into<Self>) -> Self {
        Self::combine(Binary::Operator(operator), a.into(), b.into())
    }

    pub(crate) fn unary(operation: Unary, a: Self) -> Self {
        match (operation, a.node()) {
            (_, Node::Constant(bits)) => Self::constant(operation.apply(f64::from_bits(*bits))),
            (Unary::Neg, Node::Unary(Unary::Neg, inner)) => inner.clone(),
            _ => Self::from_node(Node::Unary(operation, a)),
        }
    }

    pub(crate) fn combine(operation: Binary, a: Self, b: Self) -> Self {
        use Binary::{Chain, Logic, Operator as Op};
        use Operator::{Add, Div, Mul, Pow, Sub};
        match (operation, a.as_constant(), b.as_constant()) {
            (_, Some(a), Some(b)) => Self::constant(operation.apply(a, b)),
            (_, Some(_), None) if operation.commutes() => Self::combine(operation, b, a),
            (Op(Add | Sub), _, Some(0.0)) | (Op(Mul | Div) | Chain, _, Some(1.0)) => a,
            (Op(Mul) | Chain, _, Some(0.0)) | (Op(Div), Some(0.0), _) => Self::constant(0.0),
            (Op(Mul | Div) | Chain, _, Some(-1.0)) => -a,
            (Op(Sub), Some(0.0), _) => -b,
            (Logic(Connective::And), _, Some(0.0)) | (Logic(Connective::Or), _, Some(1.0)) => b,
            (Logic(Connective::And), _, Some(1.0)) | (Logic(Connective::Or), _, Some(0.0)) => a,
            (Chain, _, Some(factor)) if factor.is_finite() => a * b,
            (Op(Pow), _, Some(0.5)) => a.sqrt(),
            (Op(Pow), _, Some(n)) if n.fract() == 0.0 && n.abs() <= LARGEST_EXPANDED_POWER => a.whole_power(n as i32),
            _ => match (operation, b.node()) {
                (Op(Add), Node::Unary(Unary::Neg, b)) => Self::from_node(Node::Binary(Op(Sub), a, b.clone())),
                (Op(Sub), Node::Unary(Unary::Neg, b)) => Self::from_node(Node::Binary(Op(Add), a, b.clone())),
                _ => Self::from_node(Node::Binary(operation, a, b)),
            },
        }
    }

    fn whole_power(&self, n: i32) -> Self {
        match n {
            ..0 => 1.0 / self.whole_power(-n),
            0 => Self::constant(1.0),
            _ if n % 2 == 1 => self.whole_power(n - 1) * self,
            _ => {
                let root = self.whole_power(n / 2);
                &root * &root
            }
        }
    }
}

impl Number for Expr {
    fn number(&self, value: f64) -> Self {
        Self::constant(value)
    }

    fn of(&self, operation: impl Into<Unary>) -> Self {
        Self::unary(operation.into(), self.clone())
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl From<&Self> for Expr {
    fn from(expr: &Self) -> Self {
        expr.clone()
    }
}

impl Neg for Expr {
    type Output = Self;

    fn neg(self) -> Self {
        Self::unary(Unary::Neg, self)
    }
}

impl Neg for &Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        -self.clone()
    }
}

impl Sum for Expr {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::constant(0.0), Add::add)
    }
}

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        operators!($name $method: Expr, Expr; Expr, &Expr; &Expr, Expr; &Expr, &Expr);
        operators!($name $method: Expr, f64; &Expr, f64; f64, Expr; f64, &Expr);
    )*};
    ($name:ident $method:ident: $($left:ty, $right:ty);*) => {$(
        impl $name<$right> for $left {
            type Output = Expr;

            fn $method(self, other: $right) -> Expr {
                Expr::binary(Operator::$name, self, other)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);
