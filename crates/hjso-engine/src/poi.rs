//! What a user can say about one parameter of interest.

/// Bounds and scale of a parameter of interest.
///
/// ```
/// let diffusivity = hjso_engine::Poi::new().min(1e-14).max(1e-6).log();
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Poi {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    pub(crate) is_log: bool,
    pub(crate) is_fixed: bool,
    pub(crate) size: Option<f64>,
}

impl Default for Poi {
    fn default() -> Self {
        Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY, is_log: false, is_fixed: false, size: None }
    }
}

impl Poi {
    /// A free POI, scaled automatically.
    pub fn new() -> Self {
        Self::default()
    }

    /// The problem is never evaluated below `min`. The start may lie on it.
    pub fn min(self, min: f64) -> Self {
        Self { lower: min, ..self }
    }

    /// The problem is never evaluated above `max`. The start may lie on it.
    pub fn max(self, max: f64) -> Self {
        Self { upper: max, ..self }
    }

    /// Steps multiply the POI, by at most 10 each. It must start above zero, and stays there.
    pub fn log(self) -> Self {
        Self { is_log: true, ..self }
    }

    /// Holds the POI at its start.
    pub fn fixed(self) -> Self {
        Self { is_fixed: true, ..self }
    }

    /// The change that the joint phase treats as one unit, in place of the automatic choice.
    pub fn scale(self, scale: f64) -> Self {
        Self { size: Some(scale), ..self }
    }

    /// The lower bound, or −∞.
    pub fn lower(&self) -> f64 {
        self.lower
    }

    /// The upper bound, or ∞.
    pub fn upper(&self) -> f64 {
        self.upper
    }

    /// Whether it moves on a log scale.
    pub fn is_log(&self) -> bool {
        self.is_log
    }

    /// Whether it is held at its start.
    pub fn is_fixed(&self) -> bool {
        self.is_fixed
    }

    /// The [`scale`](Self::scale), if one is given.
    pub fn unit(&self) -> Option<f64> {
        self.size
    }

    /// Whether a run can take this POI from `start`.
    pub fn check(&self, start: f64) -> Result<(), PoiFault> {
        let (min, max) = (self.lower, self.upper);
        let (part, why) = if !start.is_finite() {
            (PoiPart::Start, format!("starts at {start}"))
        } else if min.is_nan() || max.is_nan() || min > max {
            let part = if max.is_nan() { PoiPart::Max } else { PoiPart::Min };
            (part, format!("min ({min}) must be a number no greater than max ({max})"))
        } else if self.is_log && start <= 0.0 {
            (PoiPart::Start, format!("must start above 0 on a log scale, not at {start}"))
        } else if let Some(scale) = self.size.filter(|scale| !(scale.is_finite() && *scale > 0.0)) {
            (PoiPart::Scale, format!("its scale must be positive and finite, not {scale}"))
        } else if !(min..=max).contains(&start) {
            (PoiPart::Start, format!("starts at {start}, outside [{min}, {max}]"))
        } else {
            return Ok(());
        };
        Err(PoiFault { part, why })
    }
}

/// What [`Poi::check`] found. It prints as a clause to follow the POI's name, such as `starts at 2, outside [0, 1]`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{why}")]
pub struct PoiFault {
    /// The number at fault.
    pub part: PoiPart,
    why: String,
}

/// One of the numbers that describe a POI.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PoiPart {
    /// Its start.
    Start,
    /// Its lower bound.
    Min,
    /// Its upper bound.
    Max,
    /// Its scale.
    Scale,
}

/// Which values are the POIs, and what is said of them.
#[derive(Clone, Debug)]
pub(crate) struct Interests {
    pub paths: Vec<String>,
    pub names: Option<Vec<String>>,
    pub pois: Vec<(String, Poi)>,
}
