//! What refits have shown, as a checkpoint keeps it and a report shows it.

use serde::{Deserialize, Serialize};

use super::diagnose::{flag_unused, set_error};
use crate::space::Space;
use crate::{Flag, Report, Uncertainty};

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Verdict {
    /// For each POI.
    pub errors: Vec<Option<f64>>,
    pub flags: Vec<Option<Flag>>,
    pub doubts: Vec<String>,
    pub uncertainty: Option<Uncertainty>,
    /// Why there are no standard errors.
    pub no_errors: Option<String>,
    /// Whether more training would narrow the errors by much.
    pub is_premature: bool,
}

impl Verdict {
    pub fn without_errors(self, why: impl Into<String>) -> Self {
        Self { errors: Vec::new(), no_errors: Some(why.into()), ..self }
    }

    pub fn add_to(self, report: &mut Report, space: &Space) -> Result<(), String> {
        for (k, (flag, poi)) in self.flags.iter().zip(&space.interest).enumerate() {
            match *flag {
                Some(Flag::Unused) => flag_unused(report, k),
                Some(flag) => {
                    report.parameters[k].flags.push(flag);
                    report.doubt(format!(
                        "the data do not determine {}: other parameters can make up for any change in it",
                        poi.name
                    ));
                }
                None => {}
            }
        }
        let freedom = self.uncertainty.as_ref().map_or(f64::INFINITY, |uncertainty| uncertainty.degrees_of_freedom);
        for ((estimate, error), poi) in report.parameters.values_mut().zip(self.errors).zip(&space.interest) {
            error.into_iter().for_each(|error| set_error(estimate, error, freedom, &poi.axis, space.epsilon()));
        }
        self.doubts.into_iter().for_each(|doubt| report.doubt(doubt));
        report.uncertainty = self.uncertainty;
        self.no_errors.map_or(Ok(()), Err)
    }
}
