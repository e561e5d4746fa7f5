//! Reads the answers to queries off a solution, with their derivatives by the parameters.

use hjso_formula::{Program, Workspace};

use super::geometry::Gauge;
use super::march::{Job, Stretch};
use super::model::Model;
use super::slots::{Jet, degree};
use crate::methods::basis::{Point, SPACE};
use crate::methods::fitted::Query;
use crate::methods::meter::Halt;
use crate::model::Input;

/// A point outside the shape by up to this share of the box has rounded coordinates, and is read on the edge.
const SLACK: f64 = 2e-3;

/// A derivative of a field at one place and time.
struct Sample {
    jet: Jet,
    place: Point,
    time: f64,
    /// Samples are numbered by query, then by input, then by point.
    number: usize,
}

pub(super) struct Readout {
    /// Each with its program: the value, and its derivative by each input.
    queries: Vec<(Query, Program)>,
    /// Ascending in time.
    samples: Vec<Sample>,
    /// The distinct times of the samples, ascending.
    pub times: Vec<f64>,
}

/// The samples that a solve has passed so far.
pub(super) struct Reading<'a> {
    readout: &'a Readout,
    job: &'a Job<'a>,
    gauge: Gauge,
    taken: usize,
    /// For the value and for each lane, a number for each sample.
    answers: Vec<Vec<f64>>,
}

impl Readout {
    pub fn new(model: &Model, queries: &[Query]) -> Result<Self, Halt> {
        let (frame, mut samples) = (&model.frame, Vec::new());
        for Query { formula, points } in queries {
            for &input in &formula.inputs {
                let Input::Field { field, order, at } = input else {
                    if matches!(input, Input::Parameter(_) | Input::Variable(_) | Input::Constant(_) | Input::Signal(_))
                    {
                        continue;
                    }
                    return Err(Halt::Broken(
                        "a measured or derived quantity reads a field at another place or time".to_owned(),
                    ));
                };
                let (time, space) = frame.split(order);
                let jet = Jet::of(model.statement.unknown.partition_point(|&other| other < field), time, space);
                for point in 0..points.len {
                    let read = |&variable: &usize| {
                        at[variable].or(points.columns[variable].get(point).copied()).unwrap_or(f64::NAN)
                    };
                    let place = std::array::from_fn(|axis| frame.axes.get(axis).map_or(0.0, read));
                    samples.push(Sample {
                        jet,
                        place,
                        time: frame.direction * frame.time.as_ref().map_or(0.0, read),
                        number: samples.len(),
                    });
                }
            }
        }
        samples.sort_by(|a, b| (a.time + 0.0).total_cmp(&(b.time + 0.0)));
        let mut times: Vec<f64> = samples.iter().map(|sample| sample.time).filter(|time| time.is_finite()).collect();
        times.dedup();
        let compile = |query: &Query| {
            let inputs = &query.formula.inputs;
            let is_uniform = |k: usize| matches!(inputs[k], Input::Parameter(_) | Input::Constant(_));
            (
                query.clone(),
                Program::with_partials(&query.formula.expr, &(0..inputs.len()).collect::<Vec<_>>(), is_uniform),
            )
        };
        Ok(Self { queries: queries.iter().map(compile).collect(), samples, times })
    }

    pub fn begin<'a>(&'a self, job: &'a Job<'a>) -> Reading<'a> {
        let answers = vec![vec![f64::NAN; self.samples.len()]; 1 + job.lanes];
        Reading { readout: self, job, gauge: Gauge::new(job.values), taken: 0, answers }
    }
}

impl Reading<'_> {
    /// `place`, or the nearest point of the domain if it is only just outside.
    fn inside(&self, mut place: Point) -> Option<Point> {
        let model = self.job.model;
        let lengths: Point =
            std::array::from_fn(|axis| if axis < model.dimension() { model.range(axis).length() } else { 0.0 });
        for (axis, &x) in place.iter().enumerate().take(model.dimension()) {
            (model.range(axis).at(-SLACK)..=model.range(axis).high + SLACK * lengths[axis])
                .contains(&x)
                .then_some(())?;
        }
        for _ in 0..6 {
            let Err(edge) = model.geometry.zone(&self.gauge, place) else { break };
            let level = |place: Point| self.gauge.at(&model.geometry.edges[edge], place);
            let slope = |axis: usize| {
                let step = |sign: f64| {
                    std::array::from_fn(|own| place[own] + f64::from(own == axis) * sign * 1e-7 * lengths[own])
                };
                (level(step(1.0)) - level(step(-1.0))) / 2e-7
            };
            let slopes: Point = std::array::from_fn(slope);
            let length = slopes.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
            let distance = Some(level(place) / length).filter(|&distance| distance <= SLACK)?;
            (0..SPACE).for_each(|axis| place[axis] -= (distance + 1e-10) * slopes[axis] / length * lengths[axis]);
        }
        Some(place)
    }

    /// Takes the samples up to the end of `stretch`.
    pub fn take(&mut self, stretch: &Stretch<'_>) {
        let (Job { model, space, experiment, .. }, mut weights) = (self.job, Vec::new());
        let [start, last] = model.span(*experiment);
        let (mut parts, mut known, mut stated) = (Vec::new(), None, vec![0.0; 1 + model.lanes.len()]);
        let is_due = |sample: &&Sample| sample.time <= stretch.end + 1e-12 * (last - start) || sample.time.is_nan();
        while let Some(&Sample { jet, place, time, number }) = self.readout.samples.get(self.taken).filter(is_due) {
            self.taken += 1;
            let Some(place) = self.inside(place) else { continue };
            // A start that jumps is known better than any basis holds it.
            let initial =
                model.initial.iter().find(|initial| time <= start && degree(jet.space) == 0 && initial.0 == jet);
            if let Some((_, scalars)) = initial {
                self.gauge.all(scalars, place, &mut stated);
                self.answers.iter_mut().zip(&stated).for_each(|(answers, value)| answers[number] = *value);
                continue;
            }
            let material = model.geometry.material(&self.gauge, place);
            let Some(functions) = space.stencil(place, material, jet.space, &mut weights) else { continue };
            if known.replace((time, jet.time)) != Some((time, jet.time)) {
                parts = stretch.parts(time, jet.time);
            }
            for (lane, answers) in self.answers.iter_mut().enumerate() {
                let part = |&(share, block): &(f64, &[f64])| {
                    let block = &block[lane * space.size() + jet.field..];
                    share
                        * functions
                            .iter()
                            .zip(&weights)
                            .map(|(&k, weight)| weight * block[k as usize * space.fields])
                            .sum::<f64>()
                };
                answers[number] = parts.iter().map(part).sum::<f64>() * model.frame.direction.powi(jet.time.into());
            }
        }
    }

    /// The answers to the queries, and a row of derivatives for each if `width` is that of the declared `parameters`.
    pub fn finish(self, parameters: &[f64], width: usize) -> (Vec<f64>, Vec<f64>) {
        let (model, mut workspace) = (self.job.model, Workspace::default());
        let experiment = &model.statement.experiments[self.job.experiment];
        let (mut values, mut jacobian, mut first) = (Vec::new(), Vec::new(), 0);
        self.job
            .meter
            .book((self.readout.samples.len() * (150 + 5 * self.job.space.width * self.answers.len())) as f64);
        for (Query { formula, points }, program) in &self.readout.queries {
            let (count, mut firsts) = (points.len, Vec::new());
            let column = |input: &Input| {
                firsts.push(first);
                match *input {
                    Input::Parameter(k) => vec![parameters[k]],
                    Input::Constant(k) => vec![experiment.constants[k]],
                    Input::Variable(variable) => points.columns[variable].clone(),
                    Input::Signal(k) => points.columns[model.statement.time]
                        .iter()
                        .map(|&time| experiment.signals[k].at(time))
                        .collect(),
                    _ => {
                        first += count;
                        self.answers[0][first - count..first].to_vec()
                    }
                }
            };
            let columns: Vec<Vec<f64>> = formula.inputs.iter().map(column).collect();
            let (mut out, row) = (vec![0.0; program.outputs() * count], jacobian.len());
            program.eval(&mut workspace, count, |k| &columns[k], &mut out);
            values.extend(&out[..count]);
            jacobian.resize(row + count * width, 0.0);
            for (k, input) in formula.inputs.iter().enumerate().filter(|_| width > 0) {
                for (point, (row, slope)) in
                    jacobian[row..].chunks_exact_mut(width).zip(&out[(k + 1) * count..]).enumerate()
                {
                    match *input {
                        Input::Parameter(own) => row[own] += slope,
                        Input::Field { .. } => {
                            let lanes = model.lanes.iter().zip(&self.answers[1..]);
                            lanes.for_each(|(&own, answers)| row[own] += slope * answers[firsts[k] + point]);
                        }
                        _ => {}
                    }
                }
            }
        }
        (values, jacobian)
    }
}
