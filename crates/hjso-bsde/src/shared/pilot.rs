//! A first look at the equation, on a few hundred paths: its scales, its guide, and a guess of u0.

use std::array::from_fn;

use super::features::{Features, Inputs, Units};
use super::guide::{Guide, pooled};
use super::moments::{Moments, combine, inverse};
use super::network::HEADS;
use crate::formula::{Evaluator, Tape, Variable};
use crate::lanes::Lanes;
use crate::paths::{Paths, Recursion, inner};
use crate::random::{Purpose, Stream};
use crate::{BsdeError, Equation};

pub struct Pilot {
    pub(super) features: Features,
    /// The factor on the guide's gradient that hedges best.
    pub gain: f64,
    /// u0 without any z.
    pub guess: f64,
    /// The deviation of what there is to hedge; zero if every path gave the same.
    pub spread: f64,
    /// The unit in which the network gives z·√horizon.
    pub unit: f64,
    /// Whether X is random at all.
    pub is_random: bool,
    /// A component whose steps are lost in the rounding of its value.
    pub unresolved: Option<usize>,
}

/// The pilot's paths. They are drawn twice, since the guide compares each step with the end, and storing them would take
/// memory in proportion to the steps.
struct Flight<'a> {
    equation: &'a Equation,
    stream: Stream,
    tiles: Vec<Paths>,
    recursion: Recursion,
    no_hedge: Vec<Lanes>,
}

impl Pilot {
    pub fn new(equation: &Equation, seed: u64) -> Result<Self, BsdeError> {
        let (d, steps) = (equation.dimension(), equation.steps());
        let mut flight = Flight::new(equation, seed);
        let (states, diffusions) = flight.survey()?;
        let ends: Vec<Evaluator> = flight.tiles.iter().map(|paths| paths.terminal.clone()).collect();
        let values = flight.discounted()?;
        let terminal = Moments::of(ends.iter().map(|end| end.result().at(0)));
        let discounted = Moments::of(values.iter().copied());

        let units = |(x, diffusion): (&Moments, &Moments)| Units {
            centre: x.mean() as f32,
            per_state: inverse(x.deviation()),
            per_diffusion: inverse(diffusion.size()),
        };
        let units: Vec<Units> = states.iter().zip(&diffusions).map(units).collect();
        let mean_state = |paths: &Paths| {
            let standard = |(x, units): (&Lanes, &Units)| Lanes(x.0.map(|x| (x - units.centre) * units.per_state));
            paths.x.iter().zip(&units).map(standard).fold(Lanes::ZERO, |sum, x| combine(1.0, sum, 1.0 / d as f32, x))
        };
        let per_mean = inverse(Moments::of(flight.tiles.iter().map(mean_state)).size());
        let mut features = Features::new(Guide::new(equation), units, &ends, steps, equation.horizon());
        let (gains, sizes) = flight.calibrate(&mut features, &ends);
        features.per_direction = sizes.map(inverse);
        (features.per_mean, features.per_diffusion) = (per_mean, inverse(Moments::pooled(&diffusions).size()));

        let spread = terminal.deviation().max(discounted.deviation());
        // Where no pilot path reached the payoff, the guide still knows its scale.
        let unit = [spread, sizes[1], terminal.size()].into_iter().find(|&unit| inverse(unit) > 0.0).unwrap_or(1.0);
        let pairs = values.iter().zip(&gains).flat_map(|(value, gains)| value.0.into_iter().zip(gains[1].0));
        let (covariance, squares) = pairs.fold((0.0, 0.0), |(covariance, squares), (value, gain)| {
            let gain = f64::from(gain);
            (covariance + (f64::from(value) - discounted.mean()) * gain, squares + gain * gain)
        });
        let gain = Some(covariance / squares * sizes[1] / unit).filter(|gain| gain.is_finite()).unwrap_or(0.0);
        // Steps of thirty units in the last place are rounded by about 1% each.
        let least = 30.0 * f64::from(f32::EPSILON) / equation.dt().sqrt();
        let unresolved =
            (0..d).find(|&i| diffusions[i].size() > 0.0 && diffusions[i].size() < least * states[i].size());
        let is_random = features.per_diffusion > 0.0;
        Ok(Self { features, gain, guess: discounted.mean(), spread, unit, is_random, unresolved })
    }
}

impl<'a> Flight<'a> {
    fn new(equation: &'a Equation, seed: u64) -> Self {
        let (d, size) = (equation.dimension(), |tape: &Tape| tape.rows + tape.slope_rows);
        let rows = 3 * d + size(&equation.drift) + size(&equation.diffusion) + 4 * size(&equation.terminal);
        // At most 1,024 paths, and fewer where they would take over a fifth of a second or 100 MB.
        let tiles = (1_000_000 / (d * equation.steps())).clamp(4, 64).min(1_500_000 / rows).max(2);
        let (stream, recursion) = (Stream::new(seed, Purpose::Pilot), Recursion::new(equation));
        Self { equation, stream, tiles: vec![Paths::new(equation); tiles], recursion, no_hedge: Lanes::zeros(d) }
    }

    fn draw(&mut self, step: usize) {
        for (index, paths) in self.tiles.iter_mut().enumerate() {
            if step == 0 {
                paths.restart(self.stream.child(index as u64));
            }
            paths.draw(step);
        }
    }

    /// A driver in z acts as a further drift, which the guide has to look ahead with.
    fn advance(&mut self, step: usize) {
        for paths in &mut self.tiles {
            if self.equation.driver.uses(Variable::Z) {
                self.recursion.u = paths.terminal().0.map(f64::from);
                self.recursion.drive(self.equation.time(step), &paths.x, &self.no_hedge);
                paths.tilt(self.recursion.slopes().unwrap_or_default());
            }
            paths.advance();
        }
    }

    /// Runs to the end, and returns each component's moments of x and of the diffusion, over all times.
    fn survey(&mut self) -> Result<(Vec<Moments>, Vec<Moments>), BsdeError> {
        let (equation, d) = (self.equation, self.equation.dimension());
        let (mut states, mut diffusions) = (vec![Moments::default(); d], vec![Moments::default(); d]);
        for step in 0..equation.steps() {
            self.draw(step);
            self.advance(step);
            for paths in &self.tiles {
                for i in 0..d {
                    states[i].add(&paths.x[i]);
                    diffusions[i].add(&paths.diffusion.result().at(i));
                }
            }
            // X overflows by its drift, unless the diffusion did so first.
            for (part, moments) in [("diffusion", &diffusions), ("drift", &states)] {
                if !Moments::pooled(moments).size().is_finite() {
                    return Err(BsdeError::NotFinite { part, time: equation.time(step) });
                }
            }
        }
        if !self.tiles.iter_mut().all(|paths| paths.terminal().is_finite()) {
            return Err(BsdeError::NotFinite { part: "terminal", time: equation.horizon() as f32 });
        }
        let pool = equation.is_symmetric();
        Ok((pooled(pool, states), pooled(pool, diffusions)))
    }

    /// Each path's terminal value, taken back to time 0 by the driver with z = 0.
    ///
    /// Backwards, because forwards a driver such as u − u³ runs away from a poor guess. X between the ends is
    /// interpolated with the right variance, which is enough for a guess.
    fn discounted(&mut self) -> Result<Vec<Lanes>, BsdeError> {
        let (equation, mut x) = (self.equation, self.no_hedge.clone());
        let back = |paths: &mut Paths| {
            let mut u = paths.terminal();
            for step in (0..equation.steps()).rev() {
                let (time, share) = (equation.time(step), (step as f32 / equation.steps() as f32).sqrt());
                for ((x, &end), &start) in x.iter_mut().zip(&paths.x).zip(equation.start.iter()) {
                    *x = combine(share, end, 1.0 - share, Lanes::splat(start));
                }
                self.recursion.u = u.0.map(f64::from);
                let driver = self.recursion.drive(time, &x, &self.no_hedge).at(0);
                // Implicit in u, as the forward step is when read backwards, so that a stiff driver stays stable.
                let growth = self.recursion.growth();
                let change = Lanes(from_fn(|lane| driver.0[lane] / growth.0[lane].max(0.5)));
                u = combine(1.0, u, equation.dt() as f32, change);
                if !u.is_finite() {
                    return Err(BsdeError::NotFinite { part: "driver", time });
                }
            }
            Ok(u)
        };
        self.tiles.iter_mut().map(back).collect()
    }

    /// Runs again to calibrate the guide. Returns what each direction gains along each path, and the size of those gains.
    fn calibrate(&mut self, features: &mut Features, ends: &[Evaluator]) -> (Vec<[Lanes; HEADS]>, [f64; HEADS]) {
        let (equation, count) = (self.equation, self.tiles.len());
        let (mut now, mut inputs) = (ends.to_vec(), Inputs::new(equation.dimension()));
        let (mut gains, mut lengths) = (vec![[Lanes::ZERO; HEADS]; count], [Moments::default(); HEADS]);
        let mut direction = self.no_hedge.clone();
        for step in 0..equation.steps() {
            self.draw(step);
            let x: Vec<&[Lanes]> = self.tiles.iter().map(|paths| &paths.x[..]).collect();
            features.guide.calibrate(step, &mut now, &x, ends);
            for ((paths, evaluator), gains) in self.tiles.iter().zip(&mut now).zip(&mut gains) {
                features.directions(step, paths, evaluator, &mut inputs);
                for k in 0..HEADS {
                    direction.iter_mut().zip(&inputs.directions).for_each(|(out, all)| *out = all[k]);
                    gains[k] = combine(1.0, gains[k], 1.0, inner(&direction, &paths.increments));
                    direction.iter().for_each(|row| lengths[k].add(row));
                }
            }
            self.advance(step);
        }
        // Correlation can make a direction's gain vanish. It is then scaled as if there were none.
        let independent = (equation.dimension() as f64 * equation.horizon()).sqrt();
        let sizes =
            from_fn(|k| Moments::of(gains.iter().map(|gains| gains[k])).size().max(lengths[k].size() * independent));
        (gains, sizes)
    }
}
