//! Formulas as Rust values.

use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

use hjso_formula::{Binary, Comparison, Function, Operator};

/// A formula for a part of an [`Equation`](crate::Equation): a scalar, or a vector with one entry a component.
///
/// Operators and functions act on each component, and a scalar is repeated. Terms are symbolic, so the solver has their
/// exact derivatives, and can run them on many paths at once and on any backend. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Term(pub(super) Arc<Node>);

#[derive(Debug)]
pub(super) struct Node {
    pub form: Form,
    pub is_vector: bool,
    pub height: usize,
}

#[derive(Debug)]
pub(super) enum Form {
    /// One number, or a list if the node is a vector.
    Constant(Vec<f64>),
    /// Not an operation of the tape, since it needs the dimension.
    Mean(Term),
    Apply(Op<Term>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    T = 1,
    X = 2,
    U = 4,
    Z = 8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Max,
    Min,
}

impl Side {
    /// The factor that turns it into a maximum.
    #[inline(always)]
    pub fn sign(self) -> f32 {
        if self == Self::Max { 1.0 } else { -1.0 }
    }

    pub(super) fn pick(self, a: f64, b: f64) -> f64 {
        if a.is_nan() || (a > b) == (self == Self::Max) && !b.is_nan() { a } else { b }
    }
}

/// An operation on operands of the type `A`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op<A> {
    /// On a tape, the constant with this number.
    Constant(usize),
    Variable(Variable),
    /// Never `Abs`, which is a `Kink`, nor `Sign`, which is two `Jump`s.
    Function(Function, A),
    Binary(Operator, A, A),
    /// The larger or smaller of two, per component.
    Kink(Side, A, A),
    /// 1 where the first is below the second, or equal to it unless the flag says "strictly"; else 0.
    Jump(bool, A, A),
    /// A condition times a value, which is 0 where the condition is, whatever the value.
    Gate(A, A),
    Atan2(A, A),
    Sum(A),
    /// The largest or smallest component.
    Extreme(Side, A),
    Component(A, usize),
}

impl<A> Op<A> {
    pub fn operands(&self) -> impl Iterator<Item = &A> {
        let (a, b) = match self {
            Self::Constant(_) | Self::Variable(_) => (None, None),
            Self::Function(_, a) | Self::Sum(a) | Self::Extreme(_, a) | Self::Component(a, _) => (Some(a), None),
            Self::Binary(_, a, b) | Self::Kink(_, a, b) | Self::Jump(_, a, b) => (Some(a), Some(b)),
            Self::Gate(a, b) | Self::Atan2(a, b) => (Some(a), Some(b)),
        };
        a.into_iter().chain(b)
    }

    pub fn try_map<B, E>(&self, mut f: impl FnMut(&A) -> Result<B, E>) -> Result<Op<B>, E> {
        Ok(match self {
            Self::Constant(k) => Op::Constant(*k),
            Self::Variable(variable) => Op::Variable(*variable),
            Self::Function(function, a) => Op::Function(*function, f(a)?),
            Self::Binary(operator, a, b) => Op::Binary(*operator, f(a)?, f(b)?),
            Self::Kink(side, a, b) => Op::Kink(*side, f(a)?, f(b)?),
            Self::Jump(strictly, a, b) => Op::Jump(*strictly, f(a)?, f(b)?),
            Self::Gate(a, b) => Op::Gate(f(a)?, f(b)?),
            Self::Atan2(a, b) => Op::Atan2(f(a)?, f(b)?),
            Self::Sum(a) => Op::Sum(f(a)?),
            Self::Extreme(side, a) => Op::Extreme(*side, f(a)?),
            Self::Component(a, i) => Op::Component(f(a)?, *i),
        })
    }
}

impl Term {
    /// The time, from 0 to the horizon.
    pub fn t() -> Self {
        Self::node(Op::Variable(Variable::T), false)
    }

    /// The state, a vector.
    pub fn x() -> Self {
        Self::node(Op::Variable(Variable::X), true)
    }

    /// The solution's value. Only the driver may use it.
    pub fn u() -> Self {
        Self::node(Op::Variable(Variable::U), false)
    }

    /// The vector diffusion·∂u/∂x. Only the driver may use it.
    pub fn z() -> Self {
        Self::node(Op::Variable(Variable::Z), true)
    }

    /// Applies `function` to each component.
    pub fn apply(&self, function: Function) -> Self {
        match self.as_constant() {
            Some(values) => Self::numbers(values.iter().map(|&a| function.apply(a)).collect(), self.is_vector()),
            None if function == Function::Abs => self.max(-self),
            None if function == Function::Sign => Self::from(0.0).jump(true, self) - self.jump(true, &0.0.into()),
            None => Self::node(Op::Function(function, self.clone()), self.is_vector()),
        }
    }

    /// The exponential of each component.
    pub fn exp(&self) -> Self {
        self.apply(Function::Exp)
    }

    /// The natural logarithm of each component.
    pub fn log(&self) -> Self {
        self.apply(Function::Log)
    }

    /// The square root of each component.
    pub fn sqrt(&self) -> Self {
        self.apply(Function::Sqrt)
    }

    /// Each component to the power `exponent`.
    pub fn pow(&self, exponent: impl Into<Self>) -> Self {
        let exponent = exponent.into();
        match exponent.number().filter(|_| self.as_constant().is_none()) {
            Some(0.5) => self.sqrt(),
            Some(n) if n.fract() == 0.0 && (1.0..=64.0).contains(&n) => self.whole_power(n as u32),
            Some(n) if n.fract() == 0.0 && (-64.0..=-1.0).contains(&n) => 1.0 / self.whole_power(-n as u32),
            _ => self.binary(Operator::Pow, &exponent),
        }
    }

    /// The larger of the two, per component.
    pub fn max(&self, other: impl Into<Self>) -> Self {
        self.kink(Side::Max, &other.into())
    }

    /// The smaller of the two, per component.
    pub fn min(&self, other: impl Into<Self>) -> Self {
        self.kink(Side::Min, &other.into())
    }

    /// The angle of the point (`x`, `self`), per component.
    pub fn atan2(&self, x: impl Into<Self>) -> Self {
        let x = x.into();
        self.combine(&x, |y, x| Binary::Atan2.apply(y, x), Op::Atan2(self.clone(), x.clone()))
    }

    /// `yes` where this is below `other`, and `no` elsewhere, per component.
    pub fn if_below(&self, other: impl Into<Self>, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        self.compare(Comparison::Less, &other.into()).select(&yes.into(), &no.into())
    }

    /// The sum over the components.
    pub fn sum(&self) -> Self {
        Self::node(Op::Sum(self.clone()), false)
    }

    /// The mean over the components.
    pub fn mean(&self) -> Self {
        Self(Arc::new(Node { form: Form::Mean(self.clone()), is_vector: false, height: self.0.height + 1 }))
    }

    /// The largest component.
    pub fn largest(&self) -> Self {
        Self::node(Op::Extreme(Side::Max, self.clone()), false)
    }

    /// The smallest component.
    pub fn smallest(&self) -> Self {
        Self::node(Op::Extreme(Side::Min, self.clone()), false)
    }

    /// The component `index`, counted from 0 as in Rust. In text, `x[1]` is the first.
    pub fn component(&self, index: usize) -> Self {
        Self::node(Op::Component(self.clone(), index), false)
    }

    /// Whether it has an entry for each component.
    pub fn is_vector(&self) -> bool {
        self.0.is_vector
    }

    /// Its number or its list, if it is made of constants by operations on each component.
    pub fn as_constant(&self) -> Option<&[f64]> {
        if let Form::Constant(values) = &self.0.form { Some(values) } else { None }
    }

    pub(super) fn number(&self) -> Option<f64> {
        self.as_constant().filter(|_| !self.is_vector()).map(|values| values[0])
    }

    /// A condition: 1 where the two compare so, and 0 elsewhere.
    pub(super) fn compare(&self, comparison: Comparison, other: &Self) -> Self {
        match comparison {
            Comparison::Less | Comparison::LessOrEqual => self.jump(comparison == Comparison::Less, other),
            Comparison::Greater | Comparison::GreaterOrEqual => other.jump(comparison == Comparison::Greater, self),
            Comparison::Equal => self.jump(false, other).gate(&other.jump(false, self)),
            Comparison::Unequal => self.jump(true, other) + other.jump(true, self),
        }
    }

    /// `yes` where this condition holds, and `no` elsewhere.
    pub(super) fn select(&self, yes: &Self, no: &Self) -> Self {
        match (yes.number(), no.number()) {
            (_, Some(0.0)) => self.gate(yes),
            (Some(0.0), _) => (1.0 - self).gate(no),
            _ => self.gate(yes) + (1.0 - self).gate(no),
        }
    }

    /// `value` where this condition holds, and 0 elsewhere.
    pub(super) fn gate(&self, value: &Self) -> Self {
        match self.number() {
            Some(1.0) => value.clone(),
            Some(0.0) => self.clone(),
            _ => self.combine(value, |a, b| Binary::Chain.apply(a, b), Op::Gate(self.clone(), value.clone())),
        }
    }

    pub(super) fn jump(&self, strictly: bool, other: &Self) -> Self {
        let compare = Binary::Compare(if strictly { Comparison::Less } else { Comparison::LessOrEqual });
        self.combine(other, |a, b| compare.apply(a, b), Op::Jump(strictly, self.clone(), other.clone()))
    }

    pub(super) fn binary(&self, operator: Operator, other: &Self) -> Self {
        self.combine(other, |a, b| operator.apply(a, b), Op::Binary(operator, self.clone(), other.clone()))
    }

    pub(super) fn kink(&self, side: Side, other: &Self) -> Self {
        self.combine(other, |a, b| side.pick(a, b), Op::Kink(side, self.clone(), other.clone()))
    }

    /// Constants are folded in f64, so that `1 - 0.999` keeps its digits.
    fn combine(&self, other: &Self, fold: impl Fn(f64, f64) -> f64, op: Op<Self>) -> Self {
        let is_vector = self.is_vector() || other.is_vector();
        let values = match (self.as_constant(), other.as_constant()) {
            (Some(a), Some(b)) if !other.is_vector() => a.iter().map(|&a| fold(a, b[0])).collect(),
            (Some(a), Some(b)) if !self.is_vector() => b.iter().map(|&b| fold(a[0], b)).collect(),
            (Some(a), Some(b)) if a.len() == b.len() => a.iter().zip(b).map(|(&a, &b)| fold(a, b)).collect(),
            _ => return Self::node(op, is_vector),
        };
        Self::numbers(values, is_vector)
    }

    fn whole_power(&self, n: u32) -> Self {
        if n == 1 {
            return self.clone();
        }
        let half = self.whole_power(n / 2);
        if n % 2 == 1 { &half * &half * self } else { &half * &half }
    }

    fn numbers(values: Vec<f64>, is_vector: bool) -> Self {
        Self(Arc::new(Node { form: Form::Constant(values), is_vector, height: 0 }))
    }

    fn node(op: Op<Self>, is_vector: bool) -> Self {
        let height = op.operands().map(|operand| operand.0.height + 1).max().unwrap_or(0);
        Self(Arc::new(Node { form: Form::Apply(op), is_vector, height }))
    }
}

impl From<f64> for Term {
    fn from(value: f64) -> Self {
        Self::numbers(vec![value], false)
    }
}

/// A constant vector, with one entry a component.
impl From<Vec<f64>> for Term {
    fn from(values: Vec<f64>) -> Self {
        Self::numbers(values, true)
    }
}

impl From<&Term> for Term {
    fn from(term: &Term) -> Self {
        term.clone()
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident),*) => {$(
        impl<T: Into<Term>> $trait<T> for &Term {
            type Output = Term;
            fn $method(self, other: T) -> Term {
                self.binary(Operator::$trait, &other.into())
            }
        }
        impl<T: Into<Term>> $trait<T> for Term {
            type Output = Term;
            fn $method(self, other: T) -> Term {
                (&self).$method(other)
            }
        }
        impl $trait<&Term> for f64 {
            type Output = Term;
            fn $method(self, other: &Term) -> Term {
                Term::from(self).$method(other)
            }
        }
        impl $trait<Term> for f64 {
            type Output = Term;
            fn $method(self, other: Term) -> Term {
                Term::from(self).$method(other)
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl Neg for &Term {
    type Output = Term;
    fn neg(self) -> Term {
        self * -1.0
    }
}

impl Neg for Term {
    type Output = Term;
    fn neg(self) -> Term {
        -&self
    }
}
