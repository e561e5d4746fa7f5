//! Which experiments there are.

use std::collections::HashMap;

use super::measurements::Measurements;
use super::table::{Table, listed};
use crate::error::{Error, Place};
use crate::model::{Grouping, LABEL_COLUMN, MAX_EXPERIMENTS, System};

/// The labels of the experiments, in order of first appearance. With none, there is one experiment.
#[derive(Default)]
pub struct Roster<'a> {
    pub labels: Vec<&'a str>,
    numbers: HashMap<&'a str, usize>,
}

impl<'a> Roster<'a> {
    /// The experiments in which something is measured, or without measurements, all that are named.
    pub fn new(system: &'a System, tables: &[Table<'a>], measured: &[Measurements]) -> Result<Self, Error> {
        let mut this = Self::default();
        let measuring = || tables.iter().zip(measured).filter(|(_, measured)| !measured.kept.is_empty());
        for (table, measured) in measuring() {
            let texts = table.dataset.grouping.texts();
            let mut used: Vec<usize> = measured.kept.iter().map(|series| series.experiment).collect();
            used.sort_unstable();
            used.into_iter().filter_map(|label| texts.get(label)).for_each(|label| this.add(label));
            Error::within(Place::cell(table.set, LABEL_COLUMN, None), this.len(), MAX_EXPERIMENTS, "experiments")?;
        }
        let groupings = || {
            let of_data = tables.iter().map(|table| &table.dataset.grouping);
            of_data.chain(system.events.iter().map(|events| &events.grouping))
        };
        if let Some((table, _)) = measuring().find(|(table, _)| matches!(table.dataset.grouping, Grouping::Shared))
            && groupings().any(|grouping| !grouping.texts().is_empty())
        {
            let place = Place::Data { set: table.set, column: None, row: None };
            let error = Error::at(place, "other tables name their experiments, and these measurements do not");
            return Err(
                error.with_help("give them `by` with the column of the labels, or one `experiment = \"label\"`")
            );
        }
        if measuring().next().is_none() {
            groupings().flat_map(Grouping::texts).for_each(|label| this.add(label));
            Error::within(Place::System, this.len(), MAX_EXPERIMENTS, "experiments")?;
        }
        Ok(this)
    }

    fn add(&mut self, label: &'a str) {
        self.numbers.entry(label).or_insert_with(|| {
            self.labels.push(label);
            self.labels.len() - 1
        });
    }

    pub fn len(&self) -> usize {
        self.labels.len().max(1)
    }

    /// A warning if two labels differ only as a slip would make them: in letter case, spaces, a last dot or zeros.
    pub fn lookalikes(&self) -> Option<String> {
        let core = |label: &str| {
            let letters: String = label.trim_end_matches(['.', ',', ';']).split_whitespace().collect();
            letters.parse::<f64>().map_or_else(|_| letters.to_lowercase(), |number| number.to_string())
        };
        let mut seen = HashMap::new();
        let (first, second) = self.labels.iter().find_map(|label| Some((seen.insert(core(label), label)?, label)))?;
        Some(format!("`{first}` and `{second}` are fitted as two experiments; if they are one, spell them alike"))
    }

    /// The experiment of each of the grouping's labels, if it is one.
    pub fn numbers(&self, grouping: &Grouping) -> Vec<Option<usize>> {
        grouping.texts().iter().map(|label| self.numbers.get(label.as_str()).copied()).collect()
    }

    /// The grouping's labels that are no experiment, as a list for a message.
    pub fn strangers(&self, grouping: &Grouping) -> Option<String> {
        let labels = grouping.texts().iter().map(String::as_str);
        let strangers: Vec<&str> = labels.filter(|label| !self.numbers.contains_key(label)).collect();
        (!strangers.is_empty()).then(|| listed(&strangers))
    }

    /// ` in the experiment "A"`, or nothing where there are no labels.
    pub fn mention(&self, experiment: usize) -> String {
        self.labels.get(experiment).map(|label| format!(" in the experiment `{label}`")).unwrap_or_default()
    }
}
