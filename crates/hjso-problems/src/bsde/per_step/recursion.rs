//! The backward equation, run forwards from a guess.

use hjso_bsde::Equation;
use hjso_bsde::driver::Driver;
use hjso_bsde::formula::Point;
use hjso_bsde::lanes::{LANES, Lanes};

/// For each step, call [`drive`](Self::drive) and then [`advance`](Self::advance).
pub(super) struct Recursion {
    driver: Driver,
    dt: f64,
    /// The driver's latest value, and its slope by u.
    driven: [Lanes; 2],
    /// In f64, since hundreds of small steps are added to a value whose last digits are the result.
    u: [f64; LANES],
    /// ∂u/∂u0.
    sensitivity: Lanes,
}

/// How the paths of a tile ended.
#[derive(Clone, Copy, Default)]
pub(super) struct Outcome {
    pub terminal: Lanes,
    /// u less the terminal value.
    pub mismatch: [f64; LANES],
    /// ∂mismatch/∂u0.
    pub sensitivity: Lanes,
}

impl Recursion {
    pub fn new(equation: &Equation) -> Self {
        let (driver, dt) = (Driver::new(equation), equation.dt());
        Self { driver, dt, driven: [Lanes::ZERO; 2], u: [0.0; LANES], sensitivity: Lanes::ZERO }
    }

    pub fn restart(&mut self, u0: f64) {
        (self.u, self.sensitivity) = ([u0; LANES], Lanes::splat(1.0));
    }

    /// Evaluates the driver and its slopes by u and z.
    pub fn drive(&mut self, t: f32, x: &[Lanes], z: &[Lanes]) {
        self.driven = self.driver.drive(&Point { t, x, u: Lanes(self.u.map(|u| u as f32)), z });
    }

    /// ∂driver/∂z, unless the driver is free of z.
    pub fn slopes(&self) -> Option<&[Lanes]> {
        self.driver.slopes()
    }

    /// The derivative of the next u by this one.
    pub fn growth(&self) -> Lanes {
        Lanes(self.driven[1].0.map(|slope| 1.0 - slope * self.dt as f32))
    }

    /// Takes the step, in which z·dW is `gain`.
    pub fn advance(&mut self, gain: Lanes) {
        let (driver, growth) = (self.driven[0], self.growth());
        for lane in 0..LANES {
            self.u[lane] += f64::from(gain.0[lane]) - f64::from(driver.0[lane]) * self.dt;
            self.sensitivity.0[lane] *= growth.0[lane];
        }
    }

    pub fn outcome(&self, terminal: Lanes) -> Outcome {
        let mismatch = std::array::from_fn(|lane| self.u[lane] - f64::from(terminal.0[lane]));
        Outcome { terminal, mismatch, sensitivity: self.sensitivity }
    }
}
