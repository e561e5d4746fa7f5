//! A model file that has been read, with its tables.

use std::path::Path;

use hjso_input::data::Sheet;
use hjso_input::{Diagnostic, Source};

use super::points::WantedPoints;
use super::request::Opened;
use crate::model::{Preferences, System};

/// A [`System`] that knows where in its files each part stands.
#[derive(Debug)]
pub struct Model {
    pub(super) source: Source,
    pub(super) system: System,
    pub(super) preferences: Preferences,
    /// For each data set, its place among the file's `[data]` tables.
    pub(super) data: Vec<(usize, Opened)>,
    pub(super) events: Vec<EventList>,
    pub(super) points: Option<(WantedPoints, Opened)>,
    /// Why a simulation could not read a data file, which matters only if something turns out to be missing.
    pub(super) unread: Option<Diagnostic>,
    /// That times are plain numbers where dates were to be expected, which explains a time that is out of range.
    pub(super) time_doubt: Option<String>,
    pub(super) is_fitted: bool,
}

/// Where one of the system's lists of events comes from.
#[derive(Debug)]
pub struct EventList {
    /// Its place among the file's `events`.
    pub entry: usize,
    /// For each event, its place among the inline times.
    pub items: Vec<usize>,
    pub file: Option<Opened>,
}

impl Model {
    /// The system that it describes, with its data.
    pub fn system(&self) -> &System {
        &self.system
    }

    /// The points that [`ModelFile::at`](super::ModelFile::at) asked for.
    pub fn points(&self) -> Option<&WantedPoints> {
        self.points.as_ref().map(|(points, _)| points)
    }

    #[doc(hidden)]
    pub fn source(&self) -> &Source {
        &self.source
    }

    #[doc(hidden)]
    pub fn preferences(&self) -> &Preferences {
        &self.preferences
    }

    /// The tables of data in their order, and then those of events.
    #[doc(hidden)]
    pub fn sheets(&self) -> Vec<&Sheet> {
        let events = self.events.iter().filter_map(|list| list.file.as_ref());
        self.data.iter().map(|(_, opened)| opened).chain(events).map(|opened| &opened.sheet).collect()
    }

    #[doc(hidden)]
    pub fn points_path(&self) -> Option<&Path> {
        self.points.as_ref()?.1.sheet.path()
    }
}
