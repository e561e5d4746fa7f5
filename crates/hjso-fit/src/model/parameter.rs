//! What a user can say about one parameter.

use hjso_engine::{Poi, PoiPart};

use crate::error::{Error, Place};

/// The start, bounds and scale of a parameter of interest.
///
/// ```
/// use hjso_fit::Parameter;
///
/// let absorption = Parameter::new(1.0).min(0.0).each();
/// let elimination = Parameter::new(0.1).log().prior(0.2, 0.02);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameter {
    pub(crate) start: f64,
    pub(crate) poi: Poi,
    pub(crate) prior: Option<Prior>,
    pub(crate) is_each: bool,
}

/// What was known of a parameter before: it adds the residual `(value - mean) / sd`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prior {
    pub mean: f64,
    pub sd: f64,
    /// Whether `mean` and `sd` are those of the natural logarithm: the residual is `(ln(value) - mean) / sd`.
    pub is_log: bool,
}

impl Parameter {
    /// A free parameter. The start may be rough, or zero.
    pub fn new(start: f64) -> Self {
        Self { start, poi: Poi::new(), prior: None, is_each: false }
    }

    /// The system is never evaluated below `min`.
    pub fn min(self, min: f64) -> Self {
        Self { poi: self.poi.min(min), ..self }
    }

    /// The system is never evaluated above `max`.
    pub fn max(self, max: f64) -> Self {
        Self { poi: self.poi.max(max), ..self }
    }

    /// Searches by factors, for a positive parameter whose size is not known.
    pub fn log(self) -> Self {
        Self { poi: self.poi.log(), ..self }
    }

    /// Holds the parameter at its start.
    pub fn fixed(self) -> Self {
        Self { poi: self.poi.fixed(), ..self }
    }

    /// Gives each experiment a value of its own, which is reported as `name[label]`.
    pub fn each(self) -> Self {
        Self { is_each: true, ..self }
    }

    /// States what is known beforehand, as a Gaussian with this mean and standard deviation.
    pub fn prior(self, mean: f64, sd: f64) -> Self {
        Self { prior: Some(Prior { mean, sd, is_log: false }), ..self }
    }

    /// States what is known beforehand of the parameter's natural logarithm, as a Gaussian.
    pub fn log_prior(self, mean: f64, sd: f64) -> Self {
        Self { prior: Some(Prior { mean, sd, is_log: true }), ..self }
    }

    pub(crate) fn poi(&self) -> Poi {
        self.poi
    }

    pub(crate) fn lower(&self) -> f64 {
        self.poi.lower()
    }

    pub(crate) fn upper(&self) -> f64 {
        self.poi.upper()
    }

    pub(crate) fn is_log(&self) -> bool {
        self.poi.is_log()
    }

    /// Whether the parameter may take `value`.
    pub(crate) fn admits(&self, value: f64) -> bool {
        self.poi.check(value).is_ok()
    }

    pub(crate) fn is_free(&self) -> bool {
        !self.poi.is_fixed() && self.lower() < self.upper()
    }

    pub(crate) fn check(&self) -> Result<(), Objection> {
        let object = |key, message: String, help| Err(Objection { key, message, help });
        if let Err(fault) = self.poi.check(self.start) {
            let (start, min, max) = (self.start, self.lower(), self.upper());
            let between = "start between the bounds, or on one";
            return match fault.part {
                _ if min > max => {
                    object("min", format!("min ({min}) is above max ({max})"), "swap them, or correct one")
                }
                PoiPart::Start if start < min => {
                    object("start", format!("the start ({start}) is below min ({min})"), between)
                }
                PoiPart::Start if start > max => {
                    object("start", format!("the start ({start}) is above max ({max})"), between)
                }
                _ if self.is_log() && start <= 0.0 => {
                    let message = format!("on a log scale the start must be above 0, not {start}");
                    object("start", message, "give a rough positive size, or remove `scale`")
                }
                _ => object("start", "the start and the bounds must be numbers".to_owned(), "give a finite start"),
            };
        }
        match self.prior {
            Some(Prior { mean, sd, .. }) if !(mean.is_finite() && sd.is_normal() && sd > 0.0) => {
                let message = format!("a prior needs a finite mean and an sd above 0, not {mean} and {sd}");
                object("prior", message, "to allow one value only, fix the parameter")
            }
            Some(Prior { is_log: true, .. }) if self.start <= 0.0 => {
                let message = "with a prior on its logarithm, the start must be above 0".to_owned();
                object("start", message, "give a rough positive size")
            }
            _ => Ok(()),
        }
    }
}

/// What is wrong with a parameter.
pub struct Objection {
    /// The part to change, by its key in a model file.
    pub key: &'static str,
    pub message: String,
    pub help: &'static str,
}

impl Objection {
    pub fn at(self, place: Place) -> Error {
        Error::at(place, self.message).with_help(self.help)
    }
}

impl From<f64> for Parameter {
    fn from(start: f64) -> Self {
        Self::new(start)
    }
}
