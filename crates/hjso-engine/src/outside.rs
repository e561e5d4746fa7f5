//! The arrays that are not among the flat values, as on a device.

use serde::{Deserialize, Serialize};

use crate::Precision;

/// Puts the weights back to what they were when it was made.
pub type Reinstate<'a> = Box<dyn Fn() + 'a>;

/// The store that an objective and a joint method share, for the arrays whose [`Place`](crate::Place) is not flat.
pub trait Outside {
    /// Keeps the weights as they are, without copying them.
    fn mark<'s>(&self) -> Reinstate<'s>
    where
        Self: 's;

    /// The array number `slot`, for a snapshot.
    fn read(&self, slot: usize) -> Array;

    /// Replaces the array number `slot`, from a snapshot.
    fn write(&self, slot: usize, array: &Array);
}

/// Values in the precision that they are kept in.
#[derive(Clone, Serialize, Deserialize)]
pub enum Array {
    /// f64.
    Double(Vec<f64>),
    /// f32.
    Single(Vec<f32>),
}

impl Array {
    /// `values`, rounded to `precision`.
    pub fn new(values: &[f64], precision: Precision) -> Self {
        match precision {
            Precision::Double => Self::Double(values.to_vec()),
            Precision::Single => Self::Single(values.iter().map(|&value| value as f32).collect()),
        }
    }

    /// The values as f64.
    pub fn widened(&self) -> Vec<f64> {
        match self {
            Self::Double(values) => values.clone(),
            Self::Single(values) => values.iter().map(|&value| value.into()).collect(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Double(values) => values.len(),
            Self::Single(values) => values.len(),
        }
    }
}
