use crate::{MAX_ORDER, Order};

/// Why a network or a set of derivatives was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A derivative's total order is above [`MAX_ORDER`].
    #[error("the derivative {0:?} is above the highest total order, {MAX_ORDER}")]
    OrderTooHigh(Order),
    /// There are fewer than two widths, or one of them is zero.
    #[error("the widths {0:?} are no network: give at least the inputs and the outputs, and no width of zero")]
    Widths(Vec<usize>),
    /// The weights could not be addressed in memory.
    #[error("a network of widths {0:?} has too many weights to hold in memory")]
    TooLarge(Vec<usize>),
}
