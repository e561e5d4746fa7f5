//! The operations on two operands, and what each does to plain numbers.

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

/// A comparison of two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
    /// `==`
    Equal,
    /// `!=`
    Unequal,
}

impl Comparison {
    /// Whether `a` and `b` compare so.
    #[inline(always)]
    pub fn holds(self, a: f64, b: f64) -> bool {
        match self {
            Self::Less => a < b,
            Self::LessOrEqual => a <= b,
            Self::Greater => a > b,
            Self::GreaterOrEqual => a >= b,
            Self::Equal => a == b,
            Self::Unequal => a != b,
        }
    }
}

/// A word that joins two conditions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Connective {
    /// `and`
    And,
    /// `or`
    Or,
}

/// A node with two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Binary {
    Operator(Operator),
    Min,
    Max,
    Atan2,
    /// 1 or 0, or NaN if a side is.
    Compare(Comparison),
    /// Of two conditions. One that decides the result beats a NaN in the other.
    Logic(Connective),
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
            Self::Atan2 => a.atan2(b),
            Self::Compare(_) if a.is_nan() | b.is_nan() => f64::NAN,
            Self::Compare(comparison) => f64::from(u8::from(comparison.holds(a, b))),
            Self::Logic(Connective::Or) if (a == 1.0) | (b == 1.0) => 1.0,
            Self::Logic(Connective::Or) => a + b,
            Self::Chain | Self::Logic(Connective::And) if (a == 0.0) | (b == 0.0) => 0.0,
            Self::Chain | Self::Logic(Connective::And) => a * b,
        }
    }

    pub(crate) fn commutes(self) -> bool {
        matches!(self, Self::Operator(Operator::Add | Operator::Mul) | Self::Chain | Self::Logic(_))
    }
}
