//! Sums over fresh paths, from which u0, its error, z at time 0 and the loss follow.

use serde::{Deserialize, Serialize};

use crate::lanes::{LANES, Lanes};

/// How the paths of a tile ended.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outcome {
    /// Each path's estimate of u0. It is not finite if a formula was not, or a step was too long for the driver.
    pub estimate: [f64; LANES],
    /// The same for a path that goes on after exercise, and is paid the premium at each chance. z is trained on this,
    /// since the upper bound needs it beyond exercise too.
    pub reflected: [f64; LANES],
    /// The terminal value, or what exercise paid.
    pub payoff: Lanes,
    /// How much u at that time moves with u0.
    pub compounding: Lanes,
}

impl Outcome {
    /// u less the payoff, on a path that started from `u0`.
    pub fn mismatch(&self, u0: f64, lane: usize) -> f64 {
        (u0 - self.estimate[lane]) * f64::from(self.compounding.0[lane])
    }

    pub fn sound_lanes(&self) -> impl Iterator<Item = usize> {
        (0..LANES).filter(|&lane| self.estimate[lane].is_finite())
    }
}

/// Each path gives its own estimate of u0. Their mean is free of z's error to first order, whatever the network.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// Estimates are summed as differences from this, which is near their mean.
    origin: f64,
    /// The weighted sums of the differences to the powers 0, 1, 2 and 4.
    powers: [f64; 4],
    /// The sum of the squared sensitivities.
    gains: f64,
    /// For each component, the sums of the first step's noise, alone and times the difference.
    noise: Vec<[f64; 2]>,
    /// The number of losses, and their sum.
    losses: [f64; 2],
    /// The least and the greatest terminal value.
    terminal: [f32; 2],
    /// All paths that were drawn, and those that were not [sound](Outcome::sound_lanes).
    drawn: [f64; 2],
}

impl Tally {
    pub fn new(origin: f64, dimension: usize) -> Self {
        let (noise, terminal) = (vec![[0.0; 2]; dimension], [f32::MAX, f32::MIN]);
        Self { origin, powers: [0.0; 4], gains: 0.0, noise, losses: [0.0; 2], terminal, drawn: [0.0; 2] }
    }

    /// A tally of plain numbers, in which those that are not finite count as broken.
    pub fn of(numbers: impl IntoIterator<Item = f64>) -> Self {
        let mut tally = Self::new(f64::NAN, 0);
        numbers.into_iter().for_each(|number| tally.add_number(number));
        tally
    }

    pub fn add_number(&mut self, number: f64) {
        add(&mut self.drawn, &[1.0, f64::from(!number.is_finite())]);
        if number.is_finite() {
            self.origin = if self.origin.is_nan() { number } else { self.origin };
            let e = number - self.origin;
            add(&mut self.powers, &[1.0, e, e * e, e.powi(4)]);
        }
    }

    /// The same, with all estimates moved so that this is their `mean`.
    pub fn moved_to(&self, mean: f64) -> Self {
        Self { origin: self.origin + mean - self.mean(), ..self.clone() }
    }

    pub fn emptied(&self) -> Self {
        Self::new(self.origin, self.noise.len())
    }

    pub fn add_estimates(&mut self, outcome: &Outcome, first_noise: &[Lanes]) {
        for lane in outcome.sound_lanes() {
            let sensitivity = f64::from(outcome.compounding.0[lane]);
            let e = outcome.estimate[lane] - self.origin;
            self.gains += sensitivity * sensitivity;
            add(&mut self.powers, &[1.0, e, e * e, e.powi(4)]);
            for (sums, noise) in self.noise.iter_mut().zip(first_noise) {
                add(sums, &[1.0, e].map(|factor| factor * f64::from(noise.0[lane])));
            }
            self.cover([outcome.payoff.0[lane]; 2]);
        }
        self.add_drawn(outcome);
    }

    pub fn add_losses(&mut self, outcome: &Outcome, u0: f64) {
        outcome.sound_lanes().for_each(|lane| add(&mut self.losses, &[1.0, outcome.mismatch(u0, lane).powi(2)]));
    }

    /// Adds a tally that was [emptied](Self::emptied) from this one.
    pub fn merge(&mut self, other: &Self) {
        add(&mut self.powers, &other.powers);
        add(self.noise.as_flattened_mut(), other.noise.as_flattened());
        add(&mut self.losses, &other.losses);
        add(&mut self.drawn, &other.drawn);
        self.gains += other.gains;
        self.cover(other.terminal);
    }

    /// Lowers the weight of all so far, as the network that it came from is left behind.
    pub fn fade(&mut self, factor: f64) {
        let sums = [&mut self.powers[..], self.noise.as_flattened_mut(), &mut self.losses, &mut self.drawn];
        sums.into_iter().flatten().for_each(|sum| *sum *= factor);
        self.gains *= factor;
    }

    /// The number of estimates.
    pub fn paths(&self) -> f64 {
        self.powers[0]
    }

    /// Their mean; NaN if there are none.
    pub fn mean(&self) -> f64 {
        self.origin + self.powers[1] / self.paths()
    }

    /// Their variance.
    pub fn variance(&self) -> f64 {
        let squares = self.powers[2] - self.powers[1].powi(2) / self.paths();
        if squares < 0.0 { 0.0 } else { squares / (self.paths() - 1.0) }
    }

    pub fn std_error(&self) -> f64 {
        (self.variance() / self.paths()).sqrt()
    }

    /// The size of ∂mismatch/∂u0.
    pub fn sensitivity(&self) -> f64 {
        (self.gains / self.paths()).sqrt()
    }

    pub fn dimension(&self) -> usize {
        self.noise.len()
    }

    /// How many paths the variance rests on. With heavy tails that is few, and the standard error is itself unsure.
    pub fn support(&self) -> f64 {
        if self.powers[3] > 0.0 { self.powers[2].powi(2) / self.powers[3] } else { self.paths() }
    }

    /// The covariance of the estimates with the first step's noise.
    pub fn covariances(&self) -> Vec<f64> {
        let mean = self.powers[1] / self.paths();
        self.noise.iter().map(|[plain, product]| (product - mean * plain) / self.paths()).collect()
    }

    /// The mean squared mismatch.
    pub fn loss(&self) -> f64 {
        self.losses[1] / self.losses[0]
    }

    pub fn loss_paths(&self) -> f64 {
        self.losses[0]
    }

    /// The number of paths, sound or not.
    pub fn drawn(&self) -> f64 {
        self.drawn[0]
    }

    /// The share of paths that broke down.
    pub fn broken(&self) -> f64 {
        self.drawn[1] / self.drawn[0]
    }

    /// Whether all paths ended on the same terminal value.
    pub fn is_flat(&self) -> bool {
        self.terminal[0] == self.terminal[1]
    }

    fn add_drawn(&mut self, outcome: &Outcome) {
        add(&mut self.drawn, &[LANES, LANES - outcome.sound_lanes().count()].map(|count| count as f64));
    }

    fn cover(&mut self, [least, greatest]: [f32; 2]) {
        self.terminal = [self.terminal[0].min(least), self.terminal[1].max(greatest)];
    }
}

fn add(sums: &mut [f64], terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}
