//! Rods and strings, seen by a few sensors.

use std::f64::consts::PI;

use hjso_engine::{Control, Flag, Status};
use hjso_fit::{Dataset, Parameter, Solver, System};

use super::sampling::{Sampler, coordinates, miss, must_find};
use crate::cases::{grid, solve};

const SEEDS: std::ops::Range<u64> = 0..6;

/// Three modes on a rod or a string with both ends held at zero.
pub struct Rod {
    /// The diffusivity, or the speed.
    pub a: f64,
    amplitudes: [f64; 3],
    is_wave: bool,
}

impl Rod {
    pub fn new(sampler: &mut Sampler, is_wave: bool) -> Self {
        let a = if is_wave { sampler.between(0.6, 2.0) } else { 10_f64.powf(sampler.between(-1.7, -0.7)) };
        Self { a, amplitudes: [1.0, sampler.between(0.3, 0.8), sampler.between(-0.6, -0.3)], is_wave }
    }

    pub fn value(&self, [x, t]: [f64; 2]) -> f64 {
        let mode = |(k, amplitude): (f64, f64)| {
            amplitude * (k * x).sin() * if self.is_wave { (self.a * k * t).cos() } else { (-self.a * k * k * t).exp() }
        };
        [PI, 2.0 * PI, 3.0 * PI].into_iter().zip(self.amplitudes).map(mode).sum()
    }

    /// The start, the two ends, and for a wave the rate at the start.
    fn conditions(&self) -> Vec<String> {
        let [first, second, third] = self.amplitudes;
        let start = format!("u(t=0) = {first}*sin(pi*x) + {second}*sin(2*pi*x) + {third}*sin(3*pi*x)");
        let rest = ["u(x=0) = 0", "u(x=1) = 0"].into_iter().chain(self.is_wave.then_some("u_t(t=0) = 0"));
        [start].into_iter().chain(rest.map(str::to_owned)).collect()
    }

    pub fn system(&self, conditions: &[String], data: Dataset) -> System {
        let system = unit_rod(if self.is_wave { "u_tt = a^2*u_xx" } else { "u_t = a*u_xx" });
        conditions.iter().fold(system, System::condition).parameter("a", 1.0).data(data)
    }
}

pub fn unit_rod(equation: &str) -> System {
    System::new().field("u", ["x", "t"]).equation(equation).domain("x", 0.0, 1.0).domain("t", 0.0, 2.0)
}

/// `value` with a noise of 0.01, at so many sensors and times.
fn logged(sampler: &mut Sampler, sensors: usize, times: usize, value: impl Fn([f64; 2]) -> f64) -> Dataset {
    let places: Vec<f64> = (0..sensors).map(|k| (k as f64 + sampler.between(0.2, 0.8)) / sensors as f64).collect();
    let points: Vec<_> = places.iter().flat_map(|&x| grid(0.1, 2.0, times).into_iter().map(move |t| [x, t])).collect();
    coordinates(["x", "t"], &points).column("u", sampler.measure(&points, 0.01, value))
}

/// Eight times hardly hold two points in a period of the third mode, so aliases and the speed's other sign compete.
#[test]
fn coarse_data_give_the_right_value() {
    for (seed, is_wave) in SEEDS.flat_map(|seed| [(seed, false), (seed, true)]) {
        let sampler = &mut Sampler::new(seed);
        let rod = Rod::new(sampler, is_wave);
        must_find(&solve(&rod.system(&rod.conditions(), logged(sampler, 2, 8, |at| rod.value(at)))), "a", rod.a);
    }
}

/// A wall of two layers, for the data of a uniform rod that also has a source.
fn layered(seed: u64, left_out: Option<usize>) -> System {
    let sampler = &mut Sampler::new(seed);
    let rod = Rod::new(sampler, false);
    let data = logged(sampler, 3, 30, |[x, t]| rod.value([x, t]) + 0.4 * (4.0 * t).sin() * (PI * x).sin());
    let wall = unit_rod("u_t = (if(x < 0.5, a, 2*a)*u_x)_x").parameter("a", Parameter::new(1.0).min(0.0));
    let conditions = rod.conditions().into_iter().enumerate().filter(|&(index, _)| Some(index) != left_out);
    conditions.fold(wall, |wall, (_, condition)| wall.condition(condition)).data(data)
}

#[test]
fn a_wrong_equation_is_not_converged() {
    for seed in SEEDS.take(3) {
        let report = solve(&layered(seed, None)).report;
        assert_ne!(report.status, Status::Converged, "seed {seed}: {report}");
    }
}

#[test]
fn a_missing_condition_is_named() {
    for (left_out, words) in [(0, "the initial condition `u(t=0)`"), (2, "a boundary condition for `u` at x = 1")] {
        let refusal = Solver::new().solve(&layered(0, Some(left_out)), &mut Control::new()).err().unwrap();
        assert!(refusal.to_string().contains(words), "{refusal}");
    }
}

#[test]
fn sensors_make_up_for_a_missing_condition_or_the_fit_says_so() {
    let mut found = 0;
    for seed in SEEDS {
        let sampler = &mut Sampler::new(seed);
        let rod = Rod::new(sampler, seed % 2 == 1);
        let mut conditions = rod.conditions();
        conditions.remove(seed as usize % 3);
        let system = rod.system(&conditions, logged(sampler, 4, 30, |at| rod.value(at)));
        found += usize::from(miss(&solve(&system), "a", rod.a).is_some());
    }
    assert!(found >= 4, "only {found} fits have converged");
}

/// The end is in truth held at zero, so the best transfer coefficient is infinite unless the noise says otherwise.
#[test]
fn a_coefficient_that_runs_away_is_flagged() {
    let mut flagged = 0;
    for seed in SEEDS {
        let sampler = &mut Sampler::new(seed);
        let rod = Rod::new(sampler, false);
        let mut conditions = rod.conditions();
        conditions[1] = "u_x(x=0) = h*u(x=0)".to_owned();
        let system = rod.system(&conditions, logged(sampler, 3, 20, |at| rod.value(at)));
        let report = solve(&system.parameter("h", Parameter::new(10.0).min(0.0))).report;
        let has_run_away = report.parameters["h"].value > 1e6;
        assert!(!has_run_away || report.parameters["h"].flags == [Flag::NotIdentifiable], "{report}");
        flagged += usize::from(has_run_away);
    }
    assert!(flagged > 0);
}

/// Barenblatt's mound, whose diffusivity vanishes at its front.
#[test]
fn a_mound_spreads_over_a_dry_bed() {
    for (seed, equation) in [(0, "u_t = (a*u*u_x)_x"), (1, "u_t = (a*u^n*u_x)_x")] {
        let sampler = &mut Sampler::new(seed);
        let a = sampler.between(0.03, 0.06);
        let height = |[x, t]: [f64; 2]| {
            let growth = (1.0 + 6.0 * a * t / 0.25).cbrt();
            (1.0 - (x / (0.5 * growth)).powi(2)).max(0.0) / growth
        };
        let conditions = ["u(t=0) = max(0, 1 - 4*x^2)", "u_x(x=0) = 0", "u_x(x=1) = 0"];
        let mound = conditions.into_iter().fold(unit_rod(equation), System::condition);
        let mound = mound.parameter("a", Parameter::new(0.1).min(0.0)).data(logged(sampler, 5, 20, height));
        let mound = if seed == 1 { mound.parameter("n", Parameter::new(1.5).min(0.5)) } else { mound };
        must_find(&solve(&mound), "a", a);
    }
}

/// The first mesh is far too coarse for the front, which is no reason to try other starts.
#[test]
fn a_sharp_front_calls_for_a_finer_mesh_and_not_for_a_search() {
    let front = |[x, t]: [f64; 2]| 0.2 * (1.0 - ((x - 0.2 - 0.2 * t) / (10.0 * 0.001)).tanh());
    let points: Vec<_> =
        [0.3, 0.5].iter().flat_map(|&x| grid(0.0, 2.0, 150).into_iter().map(move |t| [x, t])).collect();
    let data = coordinates(["x", "t"], &points).column("u", Sampler::new(0).measure(&points, 0.002, front));
    let conditions = ["u(t=0) = if(x < 0.2, 0.4, 0)", "u(x=0) = 0.4", "u(x=1) = 0"];
    let shock = conditions.into_iter().fold(unit_rod("u_t + u*u_x = a*u_xx"), System::condition);
    let solution = solve(&shock.parameter("a", Parameter::new(0.02).min(0.0)).data(data));
    must_find(&solution, "a", 0.001);
    assert!(solution.deviances().len() < 20, "{:?}", solution.deviances());
}
