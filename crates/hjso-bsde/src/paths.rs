//! Euler steps of X and of u, on a tile of paths.

use crate::Equation;
use crate::formula::{Evaluator, Point, Variable};
use crate::lanes::{LANES, Lanes, Rows, vectorised};
use crate::random::{Normals, Purpose, Stream};

impl Equation {
    /// The plain Monte Carlo mean of the terminal value, over at least `paths` paths. It ignores the driver.
    pub fn terminal_mean(&self, paths: usize, seed: u64) -> f64 {
        let (mut walker, tiles) = (Paths::new(self), paths.div_ceil(LANES).max(1));
        let of_tile = |tile| {
            walker.restart(Stream::new(seed, Purpose::Pilot).child(tile as u64));
            for step in 0..self.steps {
                walker.draw(step);
                walker.advance();
            }
            walker.terminal().0.into_iter().map(f64::from).sum::<f64>()
        };
        (0..tiles).map(of_tile).sum::<f64>() / (tiles * LANES) as f64
    }
}

/// The forward equation. For each step, call [`draw`](Self::draw) and then [`advance`](Self::advance).
#[derive(Clone)]
pub struct Paths {
    equation: Equation,
    normals: Normals,
    pub x: Vec<Lanes>,
    /// The dW of the step under way.
    pub increments: Vec<Lanes>,
    scratch: Vec<Lanes>,
    pub drift: Evaluator,
    pub diffusion: Evaluator,
    pub terminal: Evaluator,
}

impl Paths {
    pub fn new(equation: &Equation) -> Self {
        let d = equation.dimension();
        Self {
            equation: equation.clone(),
            normals: Normals::default(),
            x: Lanes::zeros(d),
            increments: Lanes::zeros(d),
            scratch: Lanes::zeros(d),
            drift: Evaluator::new(&equation.drift),
            diffusion: Evaluator::new(&equation.diffusion),
            terminal: Evaluator::new(&equation.terminal),
        }
    }

    pub fn restart(&mut self, stream: Stream) {
        self.normals = Normals::new(stream);
        self.x.iter_mut().zip(self.equation.start.iter()).for_each(|(x, &start)| *x = Lanes::splat(start));
    }

    /// Draws the increments of `step`, and evaluates its drift and diffusion.
    pub fn draw(&mut self, step: usize) {
        if self.equation.is_paired {
            for half in [&mut self.increments, &mut self.scratch] {
                self.normals.fill((0.5 * self.equation.dt()).sqrt() as f32, half);
            }
            let first: &mut [f32] = bytemuck::cast_slice_mut(&mut self.increments);
            first.iter_mut().zip(bytemuck::cast_slice::<_, f32>(&self.scratch)).for_each(|(sum, half)| *sum += half);
        } else {
            self.normals.fill(self.equation.dt().sqrt() as f32, &mut self.increments);
        }
        self.equation.correlation.couple(&mut self.increments, &mut self.scratch);
        let point = Point { t: self.equation.time(step), x: &self.x, ..Point::default() };
        self.drift.evaluate(&point);
        self.diffusion.evaluate(&point);
    }

    /// Gives the increments the mean `slopes`·dt, which is Girsanov's change of measure.
    ///
    /// With the driver's slopes by z, an error in z no longer biases u at first order. Weighting untilted paths would do
    /// the same, but the weights' variance grows exponentially with the dimension.
    pub fn tilt(&mut self, slopes: &[Lanes]) {
        let dt = self.equation.dt() as f32;
        // More than three deviations in one step comes from a z that is far off, and would only throw the path away.
        let limit = 3.0 * dt.sqrt();
        vectorised!(|simd| {
            for (increment, slope) in self.increments.iter_mut().zip(slopes) {
                *increment = ((slope.on(simd) * dt).within(limit) + *increment).lanes;
            }
        });
    }

    pub fn advance(&mut self) {
        let (drift, diffusion, dt) = (self.drift.result(), self.diffusion.result(), self.equation.dt() as f32);
        vectorised!(|simd| {
            for (i, (x, increment)) in self.x.iter_mut().zip(&self.increments).enumerate() {
                let change = diffusion.at(i).on(simd).mul_add(increment.on(simd), drift.at(i).on(simd) * dt);
                *x = (change + *x).lanes;
            }
        });
    }

    /// The terminal value at the present X.
    pub fn terminal(&mut self) -> Lanes {
        self.terminal.evaluate(&Point { t: self.equation.horizon as f32, x: &self.x, ..Point::default() }).at(0)
    }
}

/// The backward equation, run forwards from a guess. For each step, call [`drive`](Self::drive) and then
/// [`advance`](Self::advance).
#[derive(Clone)]
pub struct Recursion {
    driver: Evaluator,
    dt: f64,
    nodes: [Option<usize>; 2],
    /// In f64, since hundreds of small steps are added to a value whose last digits are the result.
    pub u: [f64; LANES],
    /// ∂u/∂u0.
    pub sensitivity: Lanes,
}

impl Recursion {
    pub fn new(equation: &Equation) -> Self {
        let nodes = [Variable::U, Variable::Z].map(|variable| equation.driver.find(variable));
        let driver = Evaluator::new(&equation.driver);
        Self { driver, dt: equation.dt(), nodes, u: [0.0; LANES], sensitivity: Lanes::ZERO }
    }

    pub fn restart(&mut self, u0: f64) {
        (self.u, self.sensitivity) = ([u0; LANES], Lanes::splat(1.0));
    }

    /// Evaluates the driver and its slopes by u and z.
    pub fn drive(&mut self, t: f32, x: &[Lanes], z: &[Lanes]) -> Rows<'_> {
        self.driver.evaluate(&Point { t, x, u: Lanes(self.u.map(|u| u as f32)), z });
        if self.nodes != [None; 2] {
            let result = self.driver.tape.nodes.len() - 1;
            self.driver.backward(&[(result, 1.0)], Variable::U as u8 | Variable::Z as u8);
        }
        self.driver.result()
    }

    /// ∂driver/∂z, unless the driver is free of z.
    pub fn slopes(&self) -> Option<&[Lanes]> {
        self.nodes[1].map(|node| self.driver.adjoint(node))
    }

    /// The derivative of the next u by z, times `factor`, in a step with these `increments`.
    pub fn by_z(&self, increments: &[Lanes], factor: Lanes, out: &mut [Lanes]) {
        let slopes = Rows::new(self.slopes().unwrap_or(&[Lanes::ZERO]));
        vectorised!(|simd| {
            for (i, (out, &increment)) in out.iter_mut().zip(increments).enumerate() {
                *out = ((slopes.at(i).on(simd) * -self.dt as f32 + increment) * factor).lanes;
            }
        });
    }

    /// The derivative of the next u by this one.
    pub fn growth(&self) -> Lanes {
        let slope = self.nodes[0].map_or(Lanes::ZERO, |node| self.driver.adjoint(node)[0]);
        Lanes(slope.0.map(|slope| 1.0 - slope * self.dt as f32))
    }

    /// Takes the step, in which z·dW is `gain`.
    pub fn advance(&mut self, gain: Lanes) {
        let (driver, growth) = (self.driver.result().at(0), self.growth());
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

/// How the paths of a tile ended.
#[derive(Clone, Copy, Default)]
pub struct Outcome {
    pub terminal: Lanes,
    /// u less the terminal value.
    pub mismatch: [f64; LANES],
    /// ∂mismatch/∂u0.
    pub sensitivity: Lanes,
}

impl Outcome {
    /// What to add to u0 for this path to end on its terminal value, by one Newton step.
    pub fn correction(&self, lane: usize) -> f64 {
        -self.mismatch[lane] / f64::from(self.sensitivity.0[lane])
    }

    /// The paths that stayed finite, and on which a higher u0 ends higher, as it must unless the steps are too long.
    pub fn sound_lanes(&self) -> impl Iterator<Item = usize> {
        let is_sound = |sensitivity: f32| sensitivity > 0.0 && sensitivity.is_finite();
        (0..LANES).filter(move |&lane| self.mismatch[lane].is_finite() && is_sound(self.sensitivity.0[lane]))
    }
}

/// The sum over the components of `a` times `b`.
pub fn inner(a: &[Lanes], b: &[Lanes]) -> Lanes {
    vectorised!(|simd| {
        let mut sum = Lanes::ZERO.on(simd);
        for (a, b) in a.iter().zip(b) {
            sum = a.on(simd).mul_add(b.on(simd), sum);
        }
        sum.lanes
    })
}
