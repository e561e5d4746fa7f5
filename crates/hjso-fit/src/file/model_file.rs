//! A model file, and what its caller changes about it.

use std::path::{Path, PathBuf};

use hjso_input::data::Origin;
use hjso_input::{Diagnostic, Document, Source};

use super::loading::{Loader, Supplies};
use super::model::Model;
use super::origins::Origins;
use super::{description, settings};
use crate::model::{Change, System};

/// The largest model file, in bytes.
pub const MAX_MODEL_BYTES: u64 = 8 << 20;

/// The text of a model file, to be read together with its tables.
///
/// ```
/// use hjso_fit::{Frame, ModelFile};
///
/// let text = r#"
///     fields = ["y(t)"]
///     equations = ["y = A*exp(-k*t)"]
///     parameters = { A = 1.0, k = 1.0 }
///     data = { columns = { t = "date" }, time_unit = "day" }
/// "#;
/// let dates = ["2024-02-28", "2024-02-29", "2024-03-01"].map(String::from);
/// let table = Frame::new("counts").texts("date", dates.into()).numbers("y", vec![8.0, 4.1, 1.9]);
/// let model = ModelFile::parse(text, ".").data(table).fix("A", Some(8.0)).read()?;
/// model.check()?;
/// # Ok::<(), hjso_fit::Diagnostic>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ModelFile {
    source: Source,
    folder: PathBuf,
    replacements: Vec<Origin>,
    tables: Vec<(String, Origin)>,
    changes: Vec<Change>,
    points: Option<Origin>,
}

impl ModelFile {
    /// Loads a file. The paths in it start from its folder.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        Source::read(path.as_ref(), MAX_MODEL_BYTES).map(Self::from_source)
    }

    /// Takes the text of a file, whose paths start from `folder`.
    pub fn parse(text: impl Into<String>, folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), ..Self::from_source(Source::new("model", text)) }
    }

    #[doc(hidden)]
    pub fn from_source(source: Source) -> Self {
        let folder = source.path().parent().unwrap_or(Path::new("")).to_owned();
        Self { source, folder, replacements: Vec::new(), tables: Vec::new(), changes: Vec::new(), points: None }
    }

    /// Reads this table in place of a data file. A model with several needs one call for each, in order.
    pub fn data(mut self, table: impl Into<Origin>) -> Self {
        self.replacements.push(table.into());
        self
    }

    /// Reads this table wherever the model has `file = name`, for data or for events.
    pub fn table(mut self, name: impl Into<String>, table: impl Into<Origin>) -> Self {
        self.tables.push((name.into(), table.into()));
        self
    }

    /// Replaces a constant, also in the formulas of later ones, or the start of a parameter. `ka[1]` names one
    /// experiment's.
    pub fn set(mut self, name: impl Into<String>, value: f64) -> Self {
        self.changes.push(Change { name: name.into(), value: Some(value), fixes: false });
        self
    }

    /// Holds a parameter at `value`, or at its start.
    pub fn fix(mut self, name: impl Into<String>, value: Option<f64>) -> Self {
        self.changes.push(Change { name: name.into(), value, fixes: true });
        self
    }

    /// Reads the points at which the fields are wanted from a table with a column for each variable.
    pub fn at(self, table: impl Into<Origin>) -> Self {
        Self { points: Some(table.into()), ..self }
    }

    /// Reads the model and its tables, for a fit.
    ///
    /// The formulas are checked once, by whatever takes the system; [`Model::locate`] then points at the mistake.
    pub fn read(self) -> Result<Model, Diagnostic> {
        self.read_for(true)
    }

    /// Reads the model for a simulation, which needs a data file only if inputs, constants or a range come from it.
    pub fn read_to_simulate(self) -> Result<Model, Diagnostic> {
        self.read_for(false)
    }

    fn read_for(self, is_fitted: bool) -> Result<Model, Diagnostic> {
        if self.source.text().len() as u64 > MAX_MODEL_BYTES {
            let message = format!("this model is larger than the limit of {} MiB", MAX_MODEL_BYTES >> 20);
            return Err(Diagnostic::new(message).with_help("put long lists of numbers into tables"));
        }
        let document = Document::parse(&self.source)?;
        let root = document.root();
        let (system, constants) = description::read(root, &self.changes)?;
        let mut model = Model {
            source: self.source.clone(),
            system: system.clone(),
            preferences: settings::read(root.get("solver"))?,
            data: Vec::new(),
            events: Vec::new(),
            points: None,
            unread: None,
            time_doubt: None,
            is_fitted,
        };
        let named = self.tables.iter().map(|(name, origin)| (name.as_str(), origin)).collect();
        let origins = Origins { folder: &self.folder, named };
        let supplies = Supplies { origins, replacements: &self.replacements, points: self.points.as_ref() };
        match Loader::new(root, &system, &constants, supplies).and_then(|loader| loader.load(&mut model)) {
            Ok(()) => Ok(model),
            // A mistake in the model is often the cause of one in its columns.
            Err(error) => Err(System::check(&system).map_or_else(|cause| model.locate(&cause), |()| error)),
        }
    }
}
