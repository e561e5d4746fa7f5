//! What a pass backwards in time needs to know of a tile's paths.

use std::array::from_fn;

use crate::driver::Driver;
use crate::lanes::{LANES, Lanes};

/// Newton's method starts near its answer, and a driver's kinks take it one iteration each.
const NEWTON_ITERATIONS: usize = 3;

/// A few numbers for each step, so that its size does not grow with the dimension.
#[derive(Default)]
pub(super) struct Trace {
    rows: Vec<Lanes>,
    /// Where the latest step starts, and so the length of each before it.
    latest: usize,
    summaries: usize,
    pub terminal: Lanes,
}

pub(super) struct Step<'a> {
    /// z·dW over the step.
    pub gain: Lanes,
    /// The exercise value, or −∞.
    pub offer: Lanes,
    /// The learned value of going on.
    pub value: Lanes,
    pub summaries: &'a [Lanes],
    driver: &'a [Lanes],
}

impl Trace {
    /// The numbers in a step beside its summaries and the driver's.
    pub const OWN: usize = 3;

    pub fn with_capacity(rows: usize) -> Self {
        Self { rows: Vec::with_capacity(rows), ..Self::default() }
    }

    pub fn begin_step(&mut self, offer: Lanes, value: Lanes, summaries: &[Lanes], driver: &Driver) {
        (self.latest, self.summaries) = (self.rows.len(), summaries.len());
        self.rows.extend([Lanes::ZERO, offer, value]);
        self.rows.extend_from_slice(summaries);
        driver.save(&mut self.rows);
    }

    pub fn add_gain(&mut self, gain: Lanes) {
        self.rows[self.latest].0.iter_mut().zip(gain.0).for_each(|(sum, gain)| *sum += gain);
    }

    pub fn step(&self, step: usize) -> Step<'_> {
        let width = self.rows.len() - self.latest;
        let (own, rest) = self.rows[step * width..][..width].split_at(Self::OWN);
        let (summaries, driver) = rest.split_at(self.summaries);
        Step { gain: own[0], offer: own[1], value: own[2], summaries, driver }
    }
}

impl Step<'_> {
    /// The u with u = `later` + driver(u)·dt, for the driver linearised `about` a value, and 1 − dt·∂driver/∂u there.
    pub fn linearised(&self, driver: &mut Driver, later: &[f64; LANES], about: Lanes, dt: f64) -> [[f64; LANES]; 2] {
        let [value, slope] = driver.redo(self.driver, about).map(|lanes| lanes.0.map(f64::from));
        let growth = slope.map(|slope| if slope * dt < 1.0 { 1.0 - slope * dt } else { f64::NAN });
        let source = |lane: usize| (value[lane] - slope[lane] * f64::from(about.0[lane])) * dt;
        [from_fn(|lane| (later[lane] + source(lane)) / growth[lane]), growth]
    }

    /// The same u for the driver itself, from a `guess`.
    pub fn solved(&self, driver: &mut Driver, later: &[f64; LANES], guess: [f64; LANES], dt: f64) -> [f64; LANES] {
        (0..NEWTON_ITERATIONS).fold(guess, |u, _| self.linearised(driver, later, Lanes(u.map(|u| u as f32)), dt)[0])
    }
}
