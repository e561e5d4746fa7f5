//! States a model as a file does, and solves it.

use std::sync::Arc;

use hjso_input::Source;

use crate::data::{Points, Statement};
use crate::methods::fitted::Query;
use crate::methods::forward::{Forward, Prediction, Predictor, Request, Unfit};
use crate::methods::integration::Integration;
use crate::methods::meter::{Halt, Meter};
use crate::model::Parameter;
use crate::{ModelFile, Origin};

/// Tight enough for central differences to give five digits.
const TOLERANCE: f64 = 1e-11;

/// Its parameters are free, although it has no measurements. `table` is the file `table.csv`.
pub fn statement(model: &str, table: &str) -> Arc<Statement> {
    let file = ModelFile::parse(model, "").table("table.csv", Origin::Text(Source::new("table.csv", table)));
    let model = file.read_to_simulate().unwrap_or_else(|error| panic!("{error}"));
    let mut statement = Statement::to_simulate(model.system()).unwrap_or_else(|error| panic!("{error}"));
    statement.parameters.iter_mut().for_each(|(_, parameter)| *parameter = Parameter::new(parameter.start));
    Arc::new(statement)
}

pub fn refusal(model: &str) -> String {
    let Unfit(why) = Integration::of(&statement(model, "")).expect_err("it is no initial value problem");
    why
}

/// One field of a model at some times.
pub struct Solved {
    predictor: Box<dyn Predictor>,
    times: Vec<f64>,
    pub inputs: Vec<f64>,
}

impl Solved {
    pub fn new(model: &str, field: &str, times: &[f64]) -> Self {
        Self::with(model, "", 0, field, times)
    }

    pub fn with(model: &str, table: &str, branch: usize, field: &str, times: &[f64]) -> Self {
        let statement = statement(model, table);
        let forward = &Integration::of(&statement).unwrap()[branch];
        let field = statement.fields.iter().position(|own| own.name == field).unwrap();
        let mut points = Points::empty(times.len());
        points.columns[0] = times.to_vec();
        let query = Query { formula: statement.values[field].clone(), points: Arc::new(points) };
        let mut inputs = statement.starts();
        inputs.extend(forward.extras(0, None).iter().map(|extra| extra.start));
        Self { predictor: forward.plan(0, &[query]).unwrap(), times: times.to_vec(), inputs }
    }

    pub fn at(&self, inputs: &[f64], tolerance: f64, derivatives: bool) -> Result<Prediction, Halt> {
        let mut out = Prediction::default();
        self.predictor.predict(inputs, Request { tolerance, derivatives }, &Meter::unlimited(), &mut out).map(|()| out)
    }

    pub fn values(&self) -> Vec<f64> {
        self.at(&self.inputs, TOLERANCE, false).unwrap().values
    }

    pub fn breakdown(&self) -> String {
        match self.at(&self.inputs, 1e-8, true) {
            Err(Halt::Broken(why)) => why,
            other => panic!("{other:?}"),
        }
    }

    /// At an everyday tolerance of 1e-8, the values must be within 30 times that of the largest one.
    #[track_caller]
    pub fn equals(self, exact: impl Fn(f64) -> f64) -> Self {
        let size = self.times.iter().map(|&time| exact(time).abs()).fold(0.0, f64::max);
        for derivatives in [false, true] {
            for (&time, value) in self.times.iter().zip(self.at(&self.inputs, 1e-8, derivatives).unwrap().values) {
                assert!((value - exact(time)).abs() <= 3e-7 * size, "{value} at {time}, not {}", exact(time));
            }
        }
        self
    }

    #[track_caller]
    pub fn has_right_derivatives(self) -> Self {
        let (found, width) = (self.at(&self.inputs, 1e-8, true).unwrap(), self.inputs.len());
        let size = found.values.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
        for k in 0..width {
            let unit = if self.inputs[k] == 0.0 { 1.0 } else { self.inputs[k].abs() };
            let [up, down] = [1e-5, -1e-5].map(|shift| {
                let mut inputs = self.inputs.clone();
                inputs[k] += shift * unit;
                self.at(&inputs, TOLERANCE, false).unwrap().values
            });
            for (point, time) in self.times.iter().enumerate() {
                let (exact, difference) = (found.jacobian[point * width + k] * unit, (up[point] - down[point]) / 2e-5);
                // The tolerance over the width of the difference, and that of the derivatives themselves.
                assert!(
                    (exact - difference).abs() <= 2e-5 * (size + exact.abs()),
                    "input {k} at {time}: {exact}, not {difference}"
                );
            }
        }
        self
    }
}

/// Forty times up to `end`, none of which is a round number.
pub fn times(end: f64) -> Vec<f64> {
    (0..40).map(|k| end * (f64::from(k) + 0.613) / 40.0).collect()
}
