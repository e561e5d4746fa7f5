//! A column of text, such as the subject of each row.

use std::collections::HashMap;
use std::sync::Arc;

/// The distinct texts of a column, in order of first appearance, and which of them each row has.
#[derive(Clone, Debug)]
pub struct Labels {
    pub texts: Vec<String>,
    /// NaN where a row has none.
    pub rows: Arc<Vec<f64>>,
}

impl Labels {
    pub fn new<S: ToString>(column: impl IntoIterator<Item = S>) -> Self {
        let (mut texts, mut known) = (Vec::new(), HashMap::new());
        let mut number = |text: String| {
            *known.entry(text).or_insert_with_key(|text| {
                texts.push(text.clone());
                (texts.len() - 1) as f64
            })
        };
        let texts_by_row = column.into_iter().map(|label| label.to_string());
        let rows = texts_by_row.map(|text| if text.is_empty() { f64::NAN } else { number(text) }).collect();
        Self { texts, rows: Arc::new(rows) }
    }

    /// The place in `texts` of this row's label.
    pub fn of(&self, row: usize) -> Option<usize> {
        Some(self.rows[row]).filter(|number| !number.is_nan()).map(|number| number as usize)
    }
}

/// The experiments that the rows of a table belong to.
#[derive(Clone, Debug, Default)]
pub enum Grouping {
    /// Every row holds for all of them.
    #[default]
    Shared,
    /// All rows belong to the one of this label.
    One(String),
    By(Labels),
}

impl Grouping {
    pub fn texts(&self) -> &[String] {
        match self {
            Self::Shared => &[],
            Self::One(label) => std::slice::from_ref(label),
            Self::By(labels) => &labels.texts,
        }
    }

    /// The place in [`Self::texts`] of this row's label.
    pub fn of(&self, row: usize) -> Option<usize> {
        match self {
            Self::Shared => None,
            Self::One(_) => Some(0),
            Self::By(labels) => labels.of(row),
        }
    }
}

/// The name by which errors point at the column of labels. No model can declare it.
pub const LABEL_COLUMN: &str = "(experiment)";
