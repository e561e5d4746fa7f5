//! What the flat values of a run stand for.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// The named arrays that lie, one after another, in the flat vector that an [`Objective`](crate::Objective) sees.
///
/// ```
/// let layout = hjso_engine::Layout::new().with("rate", &[1]).with("output.weight", &[8, 2]);
/// assert_eq!(layout.range("output.weight"), Some(1..17));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub(crate) slots: Vec<Slot>,
}

/// How an array is stored. The flat values are always f64, but are kept to what their array can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// f64.
    Double,
    /// f32.
    Single,
}

/// One array.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Slot {
    /// More than one for tied weights.
    pub paths: Vec<String>,
    pub shape: Vec<usize>,
    pub precision: Precision,
    pub trained: bool,
    pub place: Place,
    /// Empty unless the array is among the flat values.
    pub range: Range<usize>,
}

/// Where the values of an array live.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Place {
    /// Among the flat values.
    Flat,
    /// With the joint phase, which alone moves them.
    Held,
    /// With the problem. They never change, so a snapshot leaves them out.
    Constant,
}

#[doc(hidden)]
impl Slot {
    pub fn path(&self) -> &str {
        &self.paths[0]
    }

    pub fn size(&self) -> usize {
        self.shape.iter().product()
    }

    pub(crate) fn is_in(&self, group: &[String]) -> bool {
        self.paths.iter().any(|path| group.contains(path))
    }
}

impl Layout {
    /// A layout of nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a trained f64 array. The part of `path` before its last dot names its layer.
    #[must_use]
    pub fn with(self, path: impl Into<String>, shape: &[usize]) -> Self {
        self.with_slot(path, shape, Precision::Double, true)
    }

    /// Adds an array of any `precision`, which no phase moves unless it is `trained`.
    #[must_use]
    pub fn with_slot(mut self, path: impl Into<String>, shape: &[usize], precision: Precision, trained: bool) -> Self {
        let range = self.len()..self.len() + shape.iter().product::<usize>();
        self.slots.push(Slot {
            paths: vec![path.into()],
            shape: shape.to_vec(),
            precision,
            trained,
            place: Place::Flat,
            range,
        });
        self
    }

    /// Gives the array number `slot` a further path.
    #[doc(hidden)]
    pub fn alias(&mut self, slot: usize, path: String) {
        self.slots[slot].paths.push(path);
    }

    #[doc(hidden)]
    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    /// The same arrays in these `places`.
    pub(crate) fn placed(&self, places: impl IntoIterator<Item = Place>) -> Self {
        let mut end = 0;
        let place = |(slot, place): (&Slot, Place)| {
            let start = end;
            end += if place == Place::Flat { slot.size() } else { 0 };
            Slot { place, range: start..end, ..slot.clone() }
        };
        Self { slots: self.slots.iter().zip(places).map(place).collect() }
    }

    /// The number of values in the arrays that are `wanted`, wherever they live.
    pub(crate) fn count(&self, wanted: impl Fn(&Slot) -> bool) -> usize {
        self.slots.iter().filter(|slot| wanted(slot)).map(Slot::size).sum()
    }

    /// The trained arrays of the last layer that holds more than the POIs at `interest`.
    pub(crate) fn last_layer(&self, interest: &[String]) -> Vec<&Slot> {
        let parent = |slot: &Slot| slot.path().rsplit_once('.').map_or(slot.path(), |(parent, _)| parent).to_owned();
        let rest = || self.slots.iter().filter(|slot| slot.trained && slot.size() > 0 && !slot.is_in(interest));
        let last = rest().next_back().map(parent);
        rest().filter(|slot| Some(parent(slot)) == last).collect()
    }

    /// The number of values.
    pub fn len(&self) -> usize {
        self.slots.last().map_or(0, |slot| slot.range.end)
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Where the array at `path` lies.
    pub fn range(&self, path: &str) -> Option<Range<usize>> {
        self.slots.iter().find(|slot| slot.paths.iter().any(|p| p == path)).map(|slot| slot.range.clone())
    }

    /// The places of all values in the arrays at `paths`, ascending.
    pub(crate) fn indices(&self, paths: &[String]) -> Vec<usize> {
        self.slots.iter().filter(|slot| slot.is_in(paths)).flat_map(|slot| slot.range.clone()).collect()
    }

    pub(crate) fn trained_paths(&self) -> Vec<String> {
        self.slots.iter().filter(|slot| slot.trained).map(|slot| slot.path().to_owned()).collect()
    }
}
