//! The values that a run may move, and the coordinates in which it moves them.

use std::ops::Range;

use crate::layout::Slot;
use crate::poi::Interests;
use crate::{Error, Layout, Place, Poi, Precision};

/// The most that one step changes the logarithm of a POI on a log scale. Unlimited, it runs off to where all is flat.
pub(crate) const LOG_STEP: f64 = std::f64::consts::LN_10;

/// One value's range and coordinate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis {
    pub min: f64,
    pub max: f64,
    pub log: bool,
    /// Stored as f32.
    pub single: bool,
}

impl Axis {
    /// The nearest value that is within the bounds and can be stored.
    pub fn admit(&self, value: f64) -> f64 {
        let value = value.clamp(self.min, self.max);
        if self.single { value as f32 as f64 } else { value }
    }

    /// The derivative of the value by its coordinate, which counts in `unit`s unless it is a logarithm.
    pub fn slope(&self, value: f64, unit: f64) -> f64 {
        if self.log { value } else { unit }
    }

    /// `value` after its coordinate has changed by `step`.
    pub fn moved(&self, value: f64, unit: f64, step: f64) -> f64 {
        self.admit(if self.log { value * step.clamp(-LOG_STEP, LOG_STEP).exp() } else { value + unit * step })
    }

    /// The change of coordinate that leads from `from` to `to`.
    pub fn distance(&self, from: f64, to: f64, unit: f64) -> f64 {
        match (from == to, self.log) {
            (true, _) => 0.0,
            (_, true) => (to / from).ln(),
            (_, false) => (to - from) / unit,
        }
    }

    /// Whether `value` is on a bound that a step in `direction` would cross.
    pub fn blocks(&self, value: f64, direction: f64) -> bool {
        (value <= self.min && direction < 0.0) || (value >= self.max && direction > 0.0)
    }

    /// How many times the linearised `change` fits before a bound, or the limit on a logarithm's step. A bound is
    /// overshot by a hair, so that rounding cannot leave the value just short of it.
    pub fn room(&self, value: f64, change: f64) -> f64 {
        let bound = if change < 0.0 { self.min } else { self.max };
        let room = if self.log { value * (bound / value).ln().abs().min(LOG_STEP) } else { (bound - value).abs() };
        if change == 0.0 { f64::INFINITY } else { room * (1.0 + 1e-6) / change.abs() }
    }

    pub fn is_on_bound(&self, value: f64) -> bool {
        value <= self.min || value >= self.max
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Interest {
    pub name: String,
    pub index: usize,
    pub axis: Axis,
    pub fixed: bool,
    pub scale: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Space {
    pub len: usize,
    /// The trained values that are not among the flat ones, and the values of the whole model.
    pub held: usize,
    pub size: usize,
    /// Whether any trained value is stored as f32.
    is_single: bool,
    /// By ascending index.
    pub interest: Vec<Interest>,
    /// The trained values that are no POIs.
    pub rest: Vec<Range<usize>>,
    /// The values that are not trained.
    pub frozen: Vec<Range<usize>>,
    /// The trained values that are stored as f32.
    singles: Vec<Range<usize>>,
}

impl Space {
    pub fn new(interests: &Interests, layout: &Layout, values: &[f64]) -> Result<Self, Error> {
        let mut space = Self {
            len: layout.len(),
            held: layout.count(|slot| slot.place == Place::Held),
            size: layout.count(|_| true),
            is_single: false,
            interest: Vec::new(),
            rest: Vec::new(),
            frozen: Vec::new(),
            singles: Vec::new(),
        };
        let mut found: Vec<(&Slot, usize)> = Vec::new();
        for slot in &layout.slots {
            if !slot.trained {
                space.frozen.extend(Some(slot.range.clone()).filter(|range| !range.is_empty()));
                continue;
            }
            if slot.precision == Precision::Single {
                space.singles.push(slot.range.clone());
                space.is_single = true;
            }
            if slot.is_in(&interests.paths) {
                found.extend(slot.range.clone().map(|index| (slot, index)));
            } else if !slot.range.is_empty() {
                space.rest.push(slot.range.clone());
            }
        }
        if found.is_empty() {
            return Err(Error::EmptyGroup { role: "parameters of interest", available: layout.trained_paths() });
        }
        let names = names(interests, &found)?;
        let mut options = vec![Poi::new(); found.len()];
        let by_name: std::collections::HashMap<&str, usize> = (0..names.len()).rev().map(|k| (&*names[k], k)).collect();
        for (name, poi) in &interests.pois {
            // A POI's own name wins over the path of a whole tensor.
            let places: Vec<usize> = match by_name.get(name.as_str()) {
                Some(&k) => vec![k],
                None => (0..found.len()).filter(|&k| found[k].0.paths.contains(name)).collect(),
            };
            if places.is_empty() {
                return Err(Error::UnknownPoi { name: name.clone(), available: names.clone() });
            }
            places.into_iter().for_each(|k| options[k] = *poi);
        }
        for (((slot, index), name), poi) in found.into_iter().zip(names).zip(options) {
            let axis = axis(&name, &poi, values[index], slot.precision == Precision::Single)?;
            let fixed = poi.is_fixed || axis.min == axis.max;
            space.interest.push(Interest { name, index, axis, fixed, scale: poi.size });
        }
        Ok(space)
    }

    /// The POIs that are not fixed, each with its place among all POIs.
    pub fn free(&self) -> impl Iterator<Item = (usize, &Interest)> {
        self.interest.iter().enumerate().filter(|(_, poi)| !poi.fixed)
    }

    pub fn free_indices(&self) -> Vec<usize> {
        self.free().map(|(_, poi)| poi.index).collect()
    }

    /// Whether the POIs are all that is trained.
    pub fn is_alone(&self) -> bool {
        self.rest.is_empty() && self.held == 0
    }

    pub fn rest_len(&self) -> usize {
        self.rest.iter().map(Range::len).sum()
    }

    pub fn rest_indices(&self) -> impl Iterator<Item = usize> {
        self.rest.iter().cloned().flatten()
    }

    /// The free POIs and those of `others` that are trained, ascending.
    pub fn block(&self, others: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut indices: Vec<usize> = others.filter(|&i| covers(&self.rest, i)).chain(self.free_indices()).collect();
        indices.sort_unstable();
        indices.dedup();
        indices
    }

    pub fn interest_values(&self, values: &[f64]) -> Vec<f64> {
        self.interest.iter().map(|poi| values[poi.index]).collect()
    }

    /// Which POI lies at `index`, if any.
    pub fn poi_at(&self, index: usize) -> Option<usize> {
        self.interest.binary_search_by_key(&index, |poi| poi.index).ok()
    }

    pub fn axis(&self, index: usize) -> Axis {
        match self.poi_at(index) {
            Some(k) => self.interest[k].axis,
            None => {
                Axis { min: f64::NEG_INFINITY, max: f64::INFINITY, log: false, single: covers(&self.singles, index) }
            }
        }
    }

    /// Rounds `values` to what the module can store.
    pub fn round(&self, values: &mut [f64]) {
        for range in &self.singles {
            values[range.clone()].iter_mut().for_each(|value| *value = *value as f32 as f64);
        }
    }

    pub fn is_single(&self) -> bool {
        self.is_single
    }

    /// The relative rounding error of the problem's arithmetic.
    pub fn epsilon(&self) -> f64 {
        if self.is_single() { f32::EPSILON.into() } else { f64::EPSILON }
    }
}

fn covers(ranges: &[Range<usize>], index: usize) -> bool {
    ranges.get(ranges.partition_point(|range| range.end <= index)).is_some_and(|range| range.contains(&index))
}

fn names(interests: &Interests, found: &[(&Slot, usize)]) -> Result<Vec<String>, Error> {
    let Some(names) = &interests.names else {
        return Ok(found.iter().map(|&(slot, index)| element_name(slot, index - slot.range.start)).collect());
    };
    let (given, wanted) = (names.len(), found.len());
    Error::require(given == wanted, "names", || format!("{given} names for {wanted} parameters of interest"))?;
    let mut seen = std::collections::HashSet::new();
    match names.iter().find(|name| !seen.insert(*name)) {
        Some(name) => Err(Error::setting("names", format!("`{name}` is given twice"))),
        None => Ok(names.clone()),
    }
}

/// `path` for a lone value, and `path[i,j]` within a larger tensor.
fn element_name(slot: &Slot, mut offset: usize) -> String {
    let path = if slot.path().is_empty() { "value" } else { slot.path() };
    if slot.range.len() == 1 {
        return path.to_owned();
    }
    let mut place = Vec::new();
    for size in slot.shape.iter().rev() {
        place.insert(0, (offset % size).to_string());
        offset /= size;
    }
    format!("{path}[{}]", place.join(","))
}

fn axis(name: &str, poi: &Poi, start: f64, single: bool) -> Result<Axis, Error> {
    let (min, max) = (poi.lower, poi.upper);
    let mut axis = Axis { min, max, log: poi.is_log, single };
    let mut checked = start;
    if single {
        // A start "on" a bound was rounded to the nearest f32. The bounds themselves are rounded inwards.
        let (low, high) = (min as f32, max as f32);
        let (least, most) = (f64::from(low), f64::from(high));
        if min <= max && (least..=most).contains(&start) {
            checked = start.clamp(min, max);
        }
        axis.min = if least < min { low.next_up().into() } else { least };
        axis.max = if most > max { high.next_down().into() } else { most };
        if axis.min > axis.max {
            (axis.min, axis.max) = (start, start);
        }
    }
    poi.check(checked).map_err(|fault| Error::setting(name, fault.to_string()))?;
    if axis.log {
        axis.min = axis.min.max(if single { f32::MIN_POSITIVE.into() } else { f64::MIN_POSITIVE }.min(start));
    }
    Ok(axis)
}
