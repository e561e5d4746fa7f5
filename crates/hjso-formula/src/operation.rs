//! The operations, and what each does to plain numbers.

/// An operator between two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// `+`
    Add,
    /// `-`
    Sub,
    /// `*`
    Mul,
    /// `/`
    Div,
    /// `^` or `**`
    Pow,
}

impl Operator {
    /// The result for two numbers.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.powf(b),
        }
    }
}

/// A function of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Function {
    /// The exponential.
    Exp,
    /// The natural logarithm.
    Log,
    /// The square root.
    Sqrt,
    /// The sine, of radians.
    Sin,
    /// The cosine, of radians.
    Cos,
    /// The tangent, of radians.
    Tan,
    /// The hyperbolic sine.
    Sinh,
    /// The hyperbolic cosine.
    Cosh,
    /// The hyperbolic tangent.
    Tanh,
    /// The inverse tangent, in radians.
    Atan,
    /// The absolute value.
    Abs,
}

impl Function {
    /// Every function.
    #[doc(hidden)]
    pub const ALL: &[Self] = {
        use Function::*;
        &[Exp, Log, Sqrt, Sin, Cos, Tan, Sinh, Cosh, Tanh, Atan, Abs]
    };

    /// The function that is written as `name`.
    #[doc(hidden)]
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|function| function.name() == name)
    }

    /// How it is written.
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::Exp => "exp",
            Self::Log => "log",
            Self::Sqrt => "sqrt",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tan => "tan",
            Self::Sinh => "sinh",
            Self::Cosh => "cosh",
            Self::Tanh => "tanh",
            Self::Atan => "atan",
            Self::Abs => "abs",
        }
    }

    /// The result for a number.
    #[inline(always)]
    #[doc(hidden)]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Sqrt => x.sqrt(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Atan => x.atan(),
            Self::Abs => x.abs(),
        }
    }
}

/// A node with one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Unary {
    Function(Function),
    Neg,
    /// 1 from zero upwards, else 0: the derivative of a kink.
    Step,
}

impl Unary {
    /// The result for a number.
    #[inline(always)]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Function(function) => function.apply(x),
            Self::Neg => -x,
            Self::Step => f64::from(u8::from(x >= 0.0)),
        }
    }
}

/// A node with two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Binary {
    Operator(Operator),
    Min,
    Max,
    /// The product of the chain rule, in which zero beats infinity. With the plain one, `(t/tau)^n` would have no
    /// derivative by `tau` or `n` at `t = 0`, where it is constant.
    Chain,
}

impl Binary {
    /// The result for two numbers.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        // `f64::min` drops a NaN, which would hide a trial step that left the model's domain.
        match self {
            Self::Operator(operator) => operator.apply(a, b),
            Self::Min if (a <= b) | a.is_nan() => a,
            Self::Max if (a >= b) | a.is_nan() => a,
            Self::Min | Self::Max => b,
            Self::Chain if (a == 0.0) | (b == 0.0) => 0.0,
            Self::Chain => a * b,
        }
    }

    pub(crate) fn commutes(self) -> bool {
        matches!(self, Self::Operator(Operator::Add | Operator::Mul) | Self::Chain)
    }
}
