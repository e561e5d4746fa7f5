//! What a user can say about one parameter of interest.

/// Bounds and scale of a parameter of interest, for [`Hjso::poi`](crate::Hjso::poi).
///
/// ```
/// let diffusivity = hjso::Poi::new().min(1e-14).max(1e-6).log();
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
}
