//! What a formula is for, and so what it may read.

use super::declarations::Declared;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Equation,
    Condition,
    /// The value that an event gives a field.
    Assignment,
    /// The time or the lag of an event.
    Timing,
    Derived,
    Edge,
    /// The standard deviation of this field's measurements.
    Noise(usize),
}

impl Purpose {
    /// Why it cannot read a name with this meaning, if it cannot.
    pub fn refusal(self, meaning: Declared) -> Option<&'static str> {
        use Declared::{Derived, Edge, Field, Number, Parameter, Variable, Varying};
        match (self, meaning) {
            (_, Number(_) | Varying(_) | Parameter(_)) => None,
            (_, Edge(_)) => Some("an edge stands in the brackets of a field in a condition, as in `T(rim) = 0`"),
            (Self::Derived, _) => None,
            (_, Derived(_)) => Some("derived quantities are computed from the fit; write out its formula here"),
            (Self::Timing, _) => Some("the time of an event may use parameters, constants and its file's columns"),
            (_, Variable(_)) => None,
            (Self::Edge, _) => Some("an edge may use variables, constants and parameters"),
            (Self::Noise(own), Field(field)) if own == field => None,
            (Self::Noise(_), _) => Some("`sd` may use its own field, variables, parameters, constants and columns"),
            _ => None,
        }
    }

    /// Whether it may read derivatives, and fields at other places.
    pub fn sees_whole_fields(self) -> bool {
        !matches!(self, Self::Timing | Self::Edge | Self::Noise(_))
    }
}
