//! The matrices of a steady linear problem, whose eigenvalues another method finds.

use std::sync::Arc;

use super::level::{Level, relative_errors, spreads};
use super::march::Stretch;
use super::readout::Readout;
use super::roles::unfit;
use super::space::Space;
use super::system::LEVELS;
use crate::data::Statement;
use crate::methods::fitted::{Fitted, Query};
use crate::methods::forward::Unfit;
use crate::methods::meter::{Halt, Meter};

/// A condition's row may reach other unknowns by this share of its own, which is rounding.
const STRAY: f64 = 1e-6;

/// A steady problem on one mesh. Its vectors leave out the unknowns that conditions hold at zero, and count the others
/// in units that give each function the norm one.
#[derive(Clone)]
pub(crate) struct Modes {
    level: Arc<Level>,
    space: Arc<Space>,
    /// The eigenvalue, among the declared parameters. The others are at their starts.
    parameter: usize,
    /// For each entry of a vector: its unknown, and its unit.
    free: Arc<[(usize, f64)]>,
}

impl Modes {
    pub fn of(statement: &Arc<Statement>, parameter: usize) -> Result<Self, Unfit> {
        let level = Level::complete(statement)?;
        let model = &level.model;
        if model.frame.time.is_some()
            || !model.equations.is_linear
            || model.differenced.iter().any(|moved| moved.0 == parameter)
        {
            return unfit("it is not a steady linear problem on a fixed shape");
        }
        Self::on(level, parameter).ok_or_else(|| Unfit("its shape is too thin for the mesh".to_owned()))
    }

    fn on(level: Level, parameter: usize) -> Option<Self> {
        let (values, meter) = (level.model.values(0, &level.model.statement.starts()), Meter::unlimited());
        let space = level.space(&values, &meter).ok()?;
        let is_held = level.job(&space, 0, &values, 0.0, &meter).assembly(&level.model.equations).is_held;
        let free = (0..space.size())
            .filter(|&k| !is_held[k])
            .map(|k| (k, space.masses[k / space.fields].sqrt().recip()))
            .collect();
        Some(Self { level: Arc::new(level), space, parameter, free })
    }

    /// The length of its vectors.
    pub fn size(&self) -> usize {
        self.free.len()
    }

    fn parameters(&self, eigenvalue: f64) -> Vec<f64> {
        let mut parameters = self.level.model.statement.starts();
        parameters[self.parameter] = eigenvalue;
        parameters
    }

    /// The equations' matrix with the parameter at `value`, as `(row, column, entry)`. Every value gives the same places in
    /// the same order. It is symmetric to rounding if the operator is.
    pub fn matrix(&self, value: f64, meter: &Meter) -> Result<Vec<(usize, usize, f64)>, Halt> {
        let (model, pattern) = (&self.level.model, &self.space.pattern);
        let values = model.values(0, &self.parameters(value));
        let job = self.level.job(&self.space, 0, &values, 0.0, meter);
        let mut assembly = job.assembly(&model.equations);
        let mut entries = assembly.jacobians([&[]; LEVELS]).swap_remove(0);
        entries.resize(pattern.columns.len(), 0.0);
        meter.spend(assembly.work)?;
        let mut places = vec![None; pattern.size()];
        self.free.iter().enumerate().for_each(|(place, &(k, unit))| places[k] = Some((place, unit)));
        let mut triplets = Vec::with_capacity(entries.len());
        for (own, range) in places.iter().zip(pattern.starts.windows(2)) {
            let row = (range[0]..range[1]).map(|entry| (places[pattern.columns[entry] as usize], entries[entry]));
            let largest = |is_free: bool| {
                row.clone()
                    .filter(|pair| pair.0.is_some() == is_free)
                    .fold(0.0, |most: f64, pair| most.max(pair.1.abs()))
            };
            match *own {
                Some((i, unit)) => triplets
                    .extend(row.filter_map(|(other, entry)| other.map(|(j, other)| (i, j, unit * other * entry)))),
                None if largest(true) > STRAY * largest(false) => {
                    return Err(Halt::Broken(
                        "a condition ties a held value to another field or derivative".to_owned(),
                    ));
                }
                None => {}
            }
        }
        Ok(triplets)
    }

    fn coefficients(&self, vector: &[f64]) -> Vec<f64> {
        let mut coefficients = vec![0.0; self.space.size()];
        self.free.iter().zip(vector).for_each(|(&(k, unit), value)| coefficients[k] = unit * value);
        coefficients
    }

    /// The same on a finer mesh that suits these `vectors`. `None` if that would be too costly.
    pub fn refined(&self, vectors: &[Vec<f64>]) -> Option<Self> {
        let mut errors = self.level.no_errors();
        for vector in vectors {
            let coefficients = [self.coefficients(vector)];
            let own = relative_errors(&self.space, &coefficients[0], &spreads(&self.space, &coefficients));
            errors.iter_mut().flatten().zip(own.iter().flatten()).for_each(|(most, own)| *most = most.max(*own));
        }
        Self::on(self.level.refined(&errors)?, self.parameter)
    }

    /// The fields of a mode.
    pub fn fitted(&self, vector: &[f64], eigenvalue: f64) -> Arc<dyn Fitted> {
        let (level, space) = (self.level.clone(), self.space.clone());
        Arc::new(Mode {
            level,
            space,
            coefficients: self.coefficients(vector),
            parameters: self.parameters(eigenvalue),
        })
    }

    pub fn describe(&self) -> String {
        self.level.describe()
    }
}

struct Mode {
    level: Arc<Level>,
    space: Arc<Space>,
    coefficients: Vec<f64>,
    parameters: Vec<f64>,
}

impl std::fmt::Debug for Mode {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.level.fmt(f)
    }
}

impl Fitted for Mode {
    fn evaluate(&self, _experiment: usize, query: &Query) -> Vec<f64> {
        let (values, meter) = (self.level.model.values(0, &self.parameters), Meter::unlimited());
        let Ok(readout) = Readout::new(&self.level.model, std::slice::from_ref(query)) else {
            return vec![f64::NAN; query.points.len];
        };
        let job = self.level.job(&self.space, 0, &values, 0.0, &meter);
        let mut reading = readout.begin(&job);
        reading.take(&Stretch { start: 0.0, end: f64::INFINITY, fields: &self.coefficients, changes: &[] });
        reading.finish(&self.parameters, 0).0
    }
}
