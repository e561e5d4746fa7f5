//! A model on one mesh: its solution at given parameters, and the next finer mesh.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use super::first_mesh::first_mesh;
use super::gaps::gaps;
use super::march::{Job, Ranges, Stretch};
use super::model::Model;
use super::newton;
use super::roles::unfit;
use super::space::Space;
use super::system::LEVELS;
use crate::data::Statement;
use crate::diagnostics::summary::mean_and_deviation;
use crate::methods::basis::{Line, Mesh};
use crate::methods::forward::Unfit;
use crate::methods::meter::{Halt, Meter};

/// By dimension, the tightest tolerance in time on the first mesh. It falls with each refinement, so that comparing two
/// meshes checks the steps too.
const TOLERANCE: [f64; 3] = [1e-6, 1e-5, 3e-5];
const TIGHTENING: f64 = 0.3;
const LEAST_TOLERANCE: f64 = 1e-10;
/// The multiplications of one factorisation, in a steady problem and in one that needs dozens of complex ones.
const MOST_COST: [f64; 2] = [4e10, 1.5e9];
/// The entries of its factors: 400 MB of real ones.
const MOST_FILLED: f64 = 5e7;
const MOST_INTERVALS: usize = 3000;
/// By dimension: the factor by which a refinement multiplies the number of cells.
const GROWTH: [f64; 3] = [1.5, 1.9, 2.0];

pub(super) struct Level {
    pub model: Arc<Model>,
    pub mesh: Mesh,
    /// The last space that was built, with the values that placed its edges and layers.
    last: Mutex<Option<(Vec<f64>, Arc<Space>)>>,
    /// By field, the mean and the spread of its measurements, if there are any.
    measured: Vec<Option<(f64, f64)>>,
    /// By field, a size below which it does not matter.
    floors: Vec<f64>,
}

impl fmt::Debug for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe())
    }
}

impl Level {
    /// The first mesh, and the conditions that the problem lacks.
    pub fn first(statement: &Arc<Statement>) -> Result<(Self, Vec<(usize, String)>), Unfit> {
        let model = Arc::new(Model::of(statement)?);
        let values = model.values(0, &statement.experiments[0].own(&statement.starts()));
        let level = Self::new(model.clone(), first_mesh(&model, &values));
        if !level.has_room() {
            return unfit("its formulas jump in too many places, or it has too many fields");
        }
        match level.space(&values, &Meter::unlimited()) {
            Ok(space) => Ok((level, gaps(&model, &space)?)),
            Err(_) => unfit("its shape is too thin for the mesh"),
        }
    }

    /// The first mesh of a problem that lacks none.
    pub fn complete(statement: &Arc<Statement>) -> Result<Self, Unfit> {
        let (level, gaps) = Self::first(statement)?;
        let gaps: Vec<String> = gaps.into_iter().map(|gap| gap.1).collect();
        if gaps.is_empty() { Ok(level) } else { unfit(format!("it lacks {}", gaps.join(", and "))) }
    }

    fn new(model: Arc<Model>, mesh: Mesh) -> Self {
        let statement = &model.statement;
        let measured = |&field: &usize| {
            let own = statement.series.iter().filter(|series| series.field == field);
            let values: Vec<f64> = own.flat_map(|series| series.measured.iter().copied()).collect();
            (!values.is_empty()).then(|| mean_and_deviation(&values))
        };
        let measured: Vec<Option<(f64, f64)>> = statement.unknown.iter().map(measured).collect();
        let floors = measured.iter().map(|own| own.map_or(0.0, |(_, spread)| 0.01 * spread)).collect();
        Self { model, mesh, last: Mutex::new(None), measured, floors }
    }

    fn has_room(&self) -> bool {
        let (model, degree) = (&self.model, self.mesh.degree);
        let length = |line: &Line| (line.intervals() + degree + (line.anchors.len() - 2) * (degree - 1)) as f64;
        let lengths: Vec<f64> = self.mesh.lines.iter().map(length).collect();
        let size = lengths.iter().product::<f64>() * model.roles.equations.len() as f64;
        let folds = if model.roles.periodic.is_empty() { 1.0 } else { 2.0 };
        let band =
            folds * size / lengths.iter().fold(0.0, |most: f64, &length| most.max(length)) * (degree as f64 + 0.3);
        let band = band.min(0.6 * size);
        size * band * band <= MOST_COST[usize::from(model.frame.time.is_some())]
            && 2.0 * size * band <= MOST_FILLED
            && self.mesh.lines.iter().all(|line| line.intervals() <= MOST_INTERVALS)
    }

    /// The next mesh, given the relative `errors` of this one's intervals. `None` if it would be too costly.
    pub fn refined(&self, errors: &[Vec<f64>]) -> Option<Self> {
        Some(Self::new(self.model.clone(), self.mesh.refined(errors, GROWTH[self.model.dimension() - 1])))
            .filter(Self::has_room)
    }

    /// No error yet, for each interval.
    pub fn no_errors(&self) -> Vec<Vec<f64>> {
        self.mesh.lines.iter().map(|line| vec![0.0; line.intervals()]).collect()
    }

    pub fn describe(&self) -> String {
        let cells: Vec<String> = self.mesh.lines.iter().map(|line| line.intervals().to_string()).collect();
        let kind = if self.mesh.lines.len() == 1 { "intervals" } else { "cells" };
        let cut = if self.model.geometry.curved.is_empty() { "" } else { " that the curves cut" };
        let steps = if self.model.frame.time.is_some() { ", with Radau's steps in time" } else { "" };
        format!(
            "Galerkin's method with splines of degree {} on {} {kind}{cut}{steps}",
            self.mesh.degree,
            cells.join(" × ")
        )
    }

    pub fn space(&self, values: &[f64], meter: &Meter) -> Result<Arc<Space>, Halt> {
        let key: Vec<f64> = self.model.geometry.inputs.iter().map(|&input| values[input]).collect();
        let known = self.last.lock().unwrap_or_else(PoisonError::into_inner).clone().filter(|last| last.0 == key);
        // The work is booked as if nothing were kept, or it would depend on the order of the threads.
        let space = match known {
            Some((_, space)) => space,
            None => Arc::new(self.model.space(&self.mesh, values, &meter.branch(f64::INFINITY))?),
        };
        meter.spend(if key.is_empty() { 0.0 } else { (space.nodes() * (500 + 10 * space.width)) as f64 })?;
        *self.last.lock().unwrap_or_else(PoisonError::into_inner) = Some((key, space.clone()));
        Ok(space)
    }

    /// A solve with no lanes.
    pub fn job<'a>(
        &'a self,
        space: &'a Space,
        experiment: usize,
        values: &'a [f64],
        tolerance: f64,
        meter: &'a Meter,
    ) -> Job<'a> {
        let tightest = TOLERANCE[self.model.dimension() - 1] * TIGHTENING.powi(self.mesh.level as i32);
        let tolerance = tolerance.max(tightest).clamp(LEAST_TOLERANCE, 1e-3);
        Job { model: &self.model, space, experiment, values, lanes: 0, tolerance, floors: &self.floors, meter }
    }

    /// Shows `visit` the solution, which reads it at these `times`.
    pub fn solve(&self, job: &Job<'_>, times: &[f64], visit: &mut dyn FnMut(&Stretch<'_>)) -> Result<(), Halt> {
        let (model, space) = (&self.model, job.space);
        if times.is_empty() {
            return Ok(());
        } else if model.frame.time.is_some() {
            return job.march(times, visit);
        }
        // The solution nearest to the data is the one that is meant. Zero and one serve where a formula has no value there.
        let mut assembly = job.assembly(&model.equations);
        for (trusts_data, otherwise) in [(true, 0.0), (false, 0.0), (true, 1.0), (false, 300.0)] {
            let guess =
                |k: usize| self.measured[k % space.fields].filter(|_| trusts_data).map_or(otherwise, |own| own.0);
            let mut block: Vec<f64> = (0..space.size() * (1 + job.lanes)).map(guess).collect();
            if newton::solve(&mut assembly, 0, [&[]; LEVELS], &mut block, job.meter)? {
                visit(&Stretch { start: 0.0, end: f64::INFINITY, fields: &block, changes: &[] });
                return Ok(());
            } else if model.equations.is_linear {
                return Err(Halt::Broken(format!(
                    "the equation for `{}` has no single finite solution",
                    model.field_name(0)
                )));
            }
        }
        Err(Halt::Broken(format!("Newton's method finds no solution for `{}`", model.field_name(0))))
    }
}

/// By axis and interval, the largest error of any field, relative to the field's size.
pub(super) fn relative_errors(space: &Space, coefficients: &[f64], sizes: &[f64]) -> Vec<Vec<f64>> {
    let mut all: Vec<Vec<f64>> = space.axes.iter().map(|axis| vec![0.0; axis.intervals()]).collect();
    for (field, size) in sizes.iter().enumerate() {
        let own = space.errors(&|function| coefficients[function * space.fields + field] / size);
        all.iter_mut().flatten().zip(own.iter().flatten()).for_each(|(most, own)| *most = most.max(*own));
    }
    all
}

/// By field, the range over all `snapshots` of the coefficients that lie mostly inside the domain.
pub(super) fn spreads(space: &Space, snapshots: &[Vec<f64>]) -> Vec<f64> {
    let widen = |ranges: Ranges, snapshot: &Vec<f64>| ranges.with(space, |k| snapshot[k]);
    snapshots.iter().fold(Ranges::empty(space), widen).sizes(&vec![0.0; space.fields])
}
