//! Spells out the parameters of each experiment, and applies the changes that were asked for.

use std::collections::HashMap;

use hjso_engine::Poi;

use super::roster::Roster;
use super::statement::STAND_IN;
use crate::error::{Error, Place};
use crate::model::{Change, MAX_FLAT_PARAMETERS, Parameter, System};

pub struct Parameters {
    pub declared: Vec<String>,
    pub flat: Vec<(String, Parameter)>,
    /// For each declared parameter, where it begins in `flat`, and whether each experiment has its own.
    places: Vec<(usize, bool)>,
}

impl Parameters {
    pub fn new(system: &System, roster: &Roster<'_>) -> Result<Self, Error> {
        let stand_in = [(STAND_IN.to_owned(), Parameter::new(0.0).fixed())];
        let declared = if system.parameters.is_empty() { &stand_in[..] } else { &system.parameters };
        let mut this = Self { declared: Vec::new(), flat: Vec::new(), places: Vec::new() };
        for (name, parameter) in declared {
            let is_each = parameter.is_each && !roster.labels.is_empty();
            this.declared.push(name.clone());
            this.places.push((this.flat.len(), is_each));
            match is_each {
                true => this.flat.extend(roster.labels.iter().map(|label| (format!("{name}[{label}]"), *parameter))),
                false => this.flat.push((name.clone(), *parameter)),
            }
            Error::within(Place::Parameter(name.clone()), this.flat.len(), MAX_FLAT_PARAMETERS, "parameters")?;
        }
        if !system.changes.is_empty() {
            this.change(system, roster)?;
        }
        Ok(this)
    }

    /// Where this experiment's parameters stand in the flat list.
    pub fn of(&self, experiment: usize) -> Vec<usize> {
        self.places.iter().map(|&(first, is_each)| if is_each { first + experiment } else { first }).collect()
    }

    fn change(&mut self, system: &System, roster: &Roster<'_>) -> Result<(), Error> {
        let flat = self.flat.iter().enumerate().map(|(place, (name, _))| (name.clone(), place..place + 1));
        let whole = self
            .declared
            .iter()
            .zip(&self.places)
            .map(|(name, &(first, is_each))| (name.clone(), first..first + if is_each { roster.len() } else { 1 }));
        let places: HashMap<String, _> = flat.chain(whole).filter(|(name, _)| name != STAND_IN).collect();
        for change in &system.changes {
            let range = places.get(&change.name).cloned().ok_or_else(|| self.unknown(change, system))?;
            for (name, parameter) in &mut self.flat[range] {
                parameter.start = change.value.unwrap_or(parameter.start);
                if change.fixes {
                    // A simpler model often has a parameter at zero, which a log scale would forbid.
                    parameter.poi = Poi::new().min(parameter.lower()).max(parameter.upper()).fixed();
                    parameter.prior = None;
                }
                parameter.check().map_err(|objection| {
                    let message = format!("`{name}` cannot be set to {}: {}", parameter.start, objection.message);
                    Error::at(Place::Parameter(change.name.clone()), message)
                        .with_help("choose another value, or widen its bounds")
                })?;
            }
        }
        Ok(())
    }

    fn unknown(&self, Change { name, fixes, .. }: &Change, system: &System) -> Error {
        let place = Place::Parameter(name.clone());
        if system.constants.iter().any(|constant| constant.0 == *name) {
            let error = Error::at(place, format!("`{name}` is a constant, and so is fixed already"));
            return error.with_help("to give it another value, set it");
        }
        let constants = system.constants.iter().map(|constant| &constant.0).filter(|_| !fixes);
        let known = self.declared.iter().chain(constants).chain(self.flat.iter().map(|(name, _)| name));
        let mut known: Vec<&str> = known.map(String::as_str).filter(|known| *known != STAND_IN).collect();
        let mut seen = std::collections::HashSet::new();
        known.retain(|name| seen.insert(*name));
        let error =
            hjso_formula::Error::unknown(if *fixes { "parameter" } else { "parameter or constant" }, name, 0..0, known);
        error.help.into_iter().fold(Error::at(place, error.message), Error::with_help)
    }
}
