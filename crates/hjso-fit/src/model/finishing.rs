//! The last steps that every formula takes: definitions are substituted, and what went wrong gets a place.

use hjso_formula::Expr;
use hjso_kernel::MAX_ORDER;

use super::calculus::MAX_DIFFERENTIATED;
use super::declarations::Declarations;
use super::definitions::Definitions;
use super::extraction::{Extraction, MAX_OPERATIONS};
use super::formula::Formula;
use super::names::Names;
use super::purpose::Purpose;
use super::table::{Fault, Table};
use crate::error::{Error, Place};

/// What is needed to turn a text into a formula, once the definitions are known.
pub struct Finisher<'a> {
    pub declarations: &'a Declarations<'a>,
    pub table: &'a Table<'a>,
    pub definitions: Definitions<'a>,
    pub extraction: Extraction<'a>,
}

impl<'a> Finisher<'a> {
    pub fn names(&self, purpose: Purpose) -> Names<'a> {
        Names::new(self.declarations, self.table, purpose)
    }

    /// The formula of an expression that holds no field given outright, or the first fault since the last call.
    pub fn formula(&mut self, expr: &Expr, place: &Place) -> Result<Formula, Error> {
        let formula = self.extraction.formula(expr);
        sound(self.table, place).map(|()| formula)
    }

    /// The expression that `text` stands for, with the definitions substituted.
    pub fn expanded(&self, names: &Names<'_>, text: &str, place: &Place) -> Result<Expr, Error> {
        Ok(self.definitions.expand(&lowered(names, text, place)?))
    }
}

pub fn lowered(names: &Names<'_>, text: &str, place: &Place) -> Result<Expr, Error> {
    let expr = hjso_formula::parse(text).and_then(|syntax| names.lower(&syntax));
    expr.map_err(|error| Error::in_text(place.clone(), error))
}

/// The fault that has been noted on the table, if there is one, as a mistake at `place`.
pub fn sound(table: &Table<'_>, place: &Place) -> Result<(), Error> {
    let Some(fault) = table.take_fault() else { return Ok(()) };
    let limit = |message: String| Error::Limit { place: Place::System, message };
    let error = |message: &str, help: &str| Error::at(place.clone(), message).with_help(help);
    Err(match fault {
        Fault::TooLarge => limit(format!(
            "a field given outright grows past the limit of {MAX_DIFFERENTIATED} operations as it is differentiated"
        )),
        Fault::TooMany => {
            limit(format!("with the fields given outright written out, there are over {MAX_OPERATIONS} operations"))
        }
        Fault::TooDeep => limit("delays, brackets and unknown functions are nested too deeply".to_owned()),
        Fault::TooHigh if *place == Place::System => {
            Error::at(Place::System, format!("a field needs a derivative of order above {MAX_ORDER}"))
        }
        Fault::TooHigh => Error::at(place.clone(), format!("this needs a derivative of order above {MAX_ORDER}")),
        Fault::TwiceMoved => {
            error("this delays a field at a place that is itself a formula", "hold the other variables at numbers")
        }
        Fault::SlopeOfSignal => error(
            "this needs the derivative of a measured input",
            "give the derivative as an input of its own, or integrate the equation once",
        ),
        Fault::SlopeOfIntegral => error("this needs the derivative of an integral", "differentiate inside it"),
        Fault::Normal => error(
            "this normal derivative cannot be taken",
            "take it of an unknown field, or of one that is a function of unknown fields alone",
        ),
        Fault::NegativeDelay => error("this delay is negative, so it looks ahead", "subtract the delay from the time"),
    })
}
