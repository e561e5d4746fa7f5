//! Galerkin's method as a [`Forward`]: steady problems, and evolution equations by the method of lines.

use std::sync::Arc;

use hjso_formula::Expr;

use super::level::{Level, relative_errors, spreads};
use super::march::Job;
use super::readout::Readout;
use super::slots::{Slot, TIME};
use crate::data::Statement;
use crate::methods::fitted::Query;
use crate::methods::forward::{Forward, Prediction, Predictor, Refinement, Request, Unfit};
use crate::methods::meter::{Halt, Meter, SECOND};

/// The first mesh is refined until the solution at the starts has about this relative error, as far as this work goes.
const FIRST_ERROR: f64 = 1e-3;
const FIRST_WORK: f64 = 0.1 * SECOND;
/// The tolerance in time of a solve that only places a mesh.
const ROUGH: f64 = 1e-4;
/// The most experiments, and the most times in each, that a mesh is suited to.
const MOST_EXPERIMENTS: usize = 8;
const SNAPSHOTS: usize = 24;
/// A difference moves a jump by this share of the domain: far more than the noise of the steps, far less than a cell.
const DIFFERENCE: f64 = 3e-4;

#[derive(Debug)]
pub(crate) struct Galerkin(Arc<Level>);

impl Galerkin {
    /// For a problem that has all its conditions.
    pub fn of(statement: &Arc<Statement>) -> Result<Self, Unfit> {
        let mut this = Self(Arc::new(Level::complete(statement)?));
        let starts: Vec<Vec<f64>> = statement.experiments.iter().map(|own| own.own(&statement.starts())).collect();
        let meter = Meter::new(hjso_engine::Control::new().stopper(), FIRST_WORK);
        while let Ok(errors) = this.errors(&starts, &meter)
            && errors.iter().flatten().any(|&error| error > FIRST_ERROR)
            && meter.left() > 0.7 * FIRST_WORK
            && let Some(mut finer) = this.0.refined(&errors)
        {
            finer.mesh.level = 0;
            this = Self(Arc::new(finer));
        }
        Ok(this)
    }

    /// By axis and interval, the relative error of the solution, as a root mean square over the times that matter.
    fn errors(&self, inputs: &[Vec<f64>], meter: &Meter) -> Result<Vec<Vec<f64>>, Halt> {
        let (level, model, mut largest) = (&self.0, &self.0.model, self.0.no_errors());
        for (experiment, inputs) in inputs.iter().enumerate().step_by(inputs.len().div_ceil(MOST_EXPERIMENTS)) {
            let (values, times) = (model.values(experiment, inputs), self.times(experiment));
            let (space, mut snapshots) = (level.space(&values, meter)?, Vec::<Vec<f64>>::new());
            level.solve(&level.job(&space, experiment, &values, ROUGH, meter), &times, &mut |stretch| {
                while let Some(&time) = times.get(snapshots.len()).filter(|&&time| time <= stretch.end) {
                    let parts = stretch.parts(time, 0);
                    snapshots.push(
                        (0..space.size()).map(|k| parts.iter().map(|(share, block)| share * block[k]).sum()).collect(),
                    );
                }
            })?;
            let (sizes, mut squares) = (spreads(&space, &snapshots), level.no_errors());
            for snapshot in &snapshots {
                // A layer that has come or gone leaves other intervals, whose errors say nothing of the mesh's own.
                for (squares, own) in squares
                    .iter_mut()
                    .zip(relative_errors(&space, snapshot, &sizes))
                    .filter(|(a, b)| a.len() == b.len())
                {
                    squares.iter_mut().zip(own).for_each(|(square, own)| *square += own * own / snapshots.len() as f64);
                }
            }
            largest
                .iter_mut()
                .flatten()
                .zip(squares.iter().flatten())
                .for_each(|(most, square)| *most = most.max(square.sqrt()));
        }
        Ok(largest)
    }

    /// Times that are spread half evenly and half as the measurements are.
    fn times(&self, experiment: usize) -> Vec<f64> {
        let (model, [start, end]) = (&self.0.model, self.0.model.span(experiment));
        let Some(time) = model.frame.time else { return vec![0.0] };
        let series = model.statement.experiments[experiment].series.iter().map(|&k| &model.statement.series[k]);
        let measured = series.flat_map(|series| &series.points.columns[time]).map(|time| model.frame.direction * time);
        let mut measured: Vec<f64> = measured.filter(|&time| time > start).collect();
        measured.sort_by(f64::total_cmp);
        let even = (1..=SNAPSHOTS / 2).map(|k| start + (end - start) * (k as f64 - 0.382) / (SNAPSHOTS / 2) as f64);
        let mut times: Vec<f64> =
            measured.iter().copied().step_by(measured.len().div_ceil(SNAPSHOTS / 2).max(1)).chain(even).collect();
        times.sort_by(f64::total_cmp);
        times
    }
}

impl Forward for Galerkin {
    fn plan(&self, experiment: usize, queries: &[Query]) -> Result<Box<dyn Predictor>, Halt> {
        Ok(Box::new(Plan { readout: Readout::new(&self.0.model, queries)?, level: self.0.clone(), experiment }))
    }

    fn constraints(&self) -> Vec<usize> {
        let (model, relations) = (&self.0.model, &self.0.model.statement.relations);
        model.roles.spare.iter().copied().filter(|&index| relations[index].formula.fields().next().is_some()).collect()
    }

    fn refined(&self, inputs: &[Vec<f64>], meter: &Meter) -> Result<Refinement, Halt> {
        let finer = self.0.refined(&self.errors(inputs, meter)?);
        Ok(finer.map_or(Refinement::OutOfRoom, |level| Refinement::Finer(Arc::new(Self(Arc::new(level))))))
    }

    fn describe(&self) -> String {
        self.0.describe()
    }
}

struct Plan {
    level: Arc<Level>,
    readout: Readout,
    experiment: usize,
}

impl Plan {
    fn solve(&self, inputs: &[f64], request: Request, meter: &Meter) -> Result<(Vec<f64>, Vec<f64>), Halt> {
        let (level, values) = (&self.level, self.level.model.values(self.experiment, inputs));
        let space = level.space(&values, meter)?;
        let lanes = if request.derivatives { level.model.lanes.len() } else { 0 };
        let job = Job { lanes, ..level.job(&space, self.experiment, &values, request.tolerance, meter) };
        let mut reading = self.readout.begin(&job);
        level.solve(&job, &self.readout.times, &mut |stretch| reading.take(stretch))?;
        Ok(reading.finish(inputs, if request.derivatives { inputs.len() } else { 0 }))
    }

    /// The change of parameter `k` that moves these `levels` by the share [`DIFFERENCE`] of the domain.
    fn difference(&self, inputs: &[f64], k: usize, levels: &[Expr]) -> f64 {
        let (model, [start, end]) = (&self.level.model, self.level.model.span(self.experiment));
        let (mut values, mut lengths) = (model.values(self.experiment, inputs), vec![(TIME, end - start)]);
        values[TIME] = start + 0.382 * (end - start);
        for (axis, value) in values.iter_mut().enumerate().take(model.dimension()) {
            *value = model.range(axis).at(0.27 + 0.17 * axis as f64);
            lengths.push((axis, model.range(axis).length()));
        }
        let own = model.slots.iter().position(|&slot| slot == Slot::Parameter(k)).unwrap_or(usize::MAX);
        let reach = |level: &Expr| {
            let across: f64 =
                lengths.iter().map(|&(input, length)| (level.derivative(input).value(&values) * length).abs()).sum();
            across / level.derivative(own).value(&values).abs()
        };
        let reaches = levels.iter().map(reach).filter(|reach| reach.is_normal());
        let size = if inputs[k] == 0.0 { 1.0 } else { inputs[k].abs() };
        // A parameter that is itself a small length, as a thin layer's thickness is, must not be stepped past zero.
        DIFFERENCE * reaches.reduce(f64::min).map_or(size, |reach| reach.min((10.0 * size).max(1e-2 * reach)))
    }
}

impl Predictor for Plan {
    fn predict(&self, inputs: &[f64], request: Request, meter: &Meter, out: &mut Prediction) -> Result<(), Halt> {
        (out.values, out.jacobian) = self.solve(inputs, request, meter)?;
        for (k, levels) in self.level.model.differenced.iter().filter(|_| request.derivatives) {
            let step = self.difference(inputs, *k, levels);
            let moved = |by: f64| {
                let mut inputs = inputs.to_vec();
                inputs[*k] += by;
                self.solve(&inputs, Request { derivatives: false, ..request }, meter).map(|solved| solved.0)
            };
            let (above, below) = (moved(step)?, moved(-step)?);
            for (row, (above, below)) in out.jacobian.chunks_exact_mut(inputs.len()).zip(above.iter().zip(below)) {
                row[*k] = (above - below) / (2.0 * step);
            }
        }
        Ok(())
    }

    fn breaks(&self, inputs: &[f64], variable: usize) -> Vec<f64> {
        let (model, meter) = (&self.level.model, Meter::unlimited());
        let values = model.values(self.experiment, inputs);
        let Ok(space) = self.level.space(&values, &meter) else { return Vec::new() };
        let mut breaks: Vec<f64> =
            match model.frame.axes.iter().position(|&own| own == variable).map(|axis| &space.axes[axis]) {
                Some(axis) => (1..axis.intervals()).filter(|&k| axis.repeats[k] > 1).map(|k| axis.breaks[k]).collect(),
                None => {
                    let happenings =
                        self.level.job(&space, self.experiment, &values, ROUGH, &meter).happenings(f64::INFINITY);
                    happenings.iter().map(|happening| model.frame.direction * happening.0).collect()
                }
            };
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        breaks
    }
}
