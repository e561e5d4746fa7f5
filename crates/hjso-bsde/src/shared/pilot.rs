//! A first look at the equation, on a few hundred paths: its scales, its guide, and a guess of u0.

use std::array::from_fn;

use super::features::{Features, Inputs, State, Units};
use super::guide::{Guide, pooled};
use super::moments::{Moments, combine, inverse};
use super::network::HEADS;
use super::offer::Offer;
use crate::driver::Driver;
use crate::formula::{Evaluator, Point, Tape, Variable};
use crate::lanes::Lanes;
use crate::motion::Motion;
use crate::paths::inner;
use crate::random::{Purpose, Stream};
use crate::{BsdeError, Equation};

pub struct Pilot {
    pub(super) features: Features,
    pub(super) guide: Guide,
    /// Each path's estimate of u0 without any z.
    pub(super) values: Vec<f64>,
    /// Whether the driver pays anything where u and z are zero.
    pub(super) has_income: bool,
    /// The least terminal or exercise value.
    pub(super) floor: f32,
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
}

/// The pilot's paths. They are drawn twice, since the guide compares each step with the end, and storing them would take
/// memory in proportion to the steps.
struct Flight<'a> {
    equation: &'a Equation,
    stream: Stream,
    tiles: Vec<Motion>,
    driver: Driver,
    offer: Option<Offer>,
    offers: Moments,
    floor: f32,
    has_income: bool,
    no_hedge: Vec<Lanes>,
}

impl Pilot {
    pub fn new(equation: &Equation, seed: u64) -> Result<Self, BsdeError> {
        let d = equation.dimension();
        let mut flight = Flight::new(equation, seed);
        let (states, diffusions) = flight.survey()?;
        let ends: Vec<Evaluator> = flight.tiles.iter().map(|motion| motion.paths.terminal.clone()).collect();
        let values = flight.discounted()?;
        let terminal =
            Moments::of(flight.tiles.iter().map(|motion| weighted(motion, motion.paths.terminal.result().at(0))));
        let discounted = Moments::of(values.iter().copied());

        let units = |(x, diffusion): (&Moments, &Moments)| Units {
            centre: x.mean() as f32,
            per_state: inverse(x.deviation()),
            per_diffusion: inverse(diffusion.size()),
        };
        let units: Vec<Units> = states.iter().zip(&diffusions).map(units).collect();
        let mean_state = |Motion { paths, .. }: &Motion| {
            let standard = |(x, units): (&Lanes, &Units)| Lanes(x.0.map(|x| (x - units.centre) * units.per_state));
            paths.x.iter().zip(&units).map(standard).fold(Lanes::ZERO, |sum, x| combine(1.0, sum, 1.0 / d as f32, x))
        };
        let per_mean = inverse(Moments::of(flight.tiles.iter().map(mean_state)).size());
        let offers = equation.has_exercise().then_some(flight.offers);
        let (mut features, mut guide) = (Features::new(equation, units, &ends, offers), Guide::new(equation));
        let (gains, sizes) = flight.calibrate(&features, &mut guide, &ends);
        features.per_direction = sizes.map(inverse);
        (features.per_mean, features.per_diffusion) = (per_mean, inverse(Moments::pooled(&diffusions).size()));

        let spread = terminal.deviation().max(discounted.deviation());
        let spread = if spread > 0.0 { spread } else { offers.map_or(0.0, |offers| offers.deviation()) };
        // Where no pilot path reached the payoff, the guide still knows its scale.
        let unit = [spread, sizes[1], terminal.size()].into_iter().find(|&unit| inverse(unit) > 0.0).unwrap_or(1.0);
        let pairs = values.iter().zip(&gains).flat_map(|(value, gains)| value.0.into_iter().zip(gains[1].0));
        let (covariance, squares) = pairs.fold((0.0, 0.0), |(covariance, squares), (value, gain)| {
            let gain = f64::from(gain);
            (covariance + (f64::from(value) - discounted.mean()) * gain, squares + gain * gain)
        });
        let gain = Some(covariance / squares * sizes[1] / unit).filter(|gain| gain.is_finite()).unwrap_or(0.0);
        let is_random = features.per_diffusion > 0.0;
        let values = values.iter().flat_map(|lanes| lanes.0.map(f64::from)).collect();
        let floor = ends.iter().flat_map(|end| end.result().at(0).0).fold(flight.floor, f32::min);
        let (guess, has_income) = (discounted.mean(), flight.has_income);
        Ok(Self { features, guide, values, has_income, floor, gain, guess, spread, unit, is_random })
    }
}

/// Ends a `substep` without a hedge. A driver in z acts as a further drift, which the guide has to look ahead with.
pub(super) fn steer(equation: &Equation, substep: usize, motion: &mut Motion, driver: &mut Driver, zeros: &[Lanes]) {
    if equation.driver.uses(Variable::Z) && substep.is_multiple_of(equation.split) {
        let u = motion.paths.terminal();
        driver.drive(&Point { t: equation.time(substep), x: &motion.paths.x, u, z: zeros });
        motion.tilt_by(driver.slopes().unwrap_or_default());
    }
    motion.advance();
}

fn weighted(motion: &Motion, values: Lanes) -> Lanes {
    let weights = motion.weights();
    Lanes(from_fn(|lane| (weights[lane] * f64::from(values.0[lane])) as f32))
}

impl<'a> Flight<'a> {
    fn new(equation: &'a Equation, seed: u64) -> Self {
        let (d, size) = (equation.dimension(), |tape: &Tape| tape.rows + tape.slope_rows);
        let rows = 3 * d + size(&equation.drift) + size(&equation.diffusion) + 4 * size(&equation.terminal);
        // At most 1,024 paths, and fewer where they would take over a fifth of a second or 100 MB.
        let tiles = (1_000_000 / (d * equation.substeps)).clamp(4, 64).min(1_500_000 / rows).max(2);
        Self {
            equation,
            stream: Stream::new(seed, Purpose::Pilot),
            tiles: vec![Motion::new(equation); tiles],
            driver: Driver::new(equation),
            offer: equation.exercise.as_ref().map(|tape| Offer::new(tape, d)),
            offers: Moments::default(),
            floor: f32::INFINITY,
            has_income: false,
            no_hedge: Lanes::zeros(d),
        }
    }

    fn draw(&mut self, step: usize) {
        for (index, motion) in self.tiles.iter_mut().enumerate() {
            if step == 0 {
                motion.restart(self.stream.child(index as u64));
            }
            motion.paths.draw(step);
        }
    }

    fn advance(&mut self, step: usize) {
        self.tiles.iter_mut().for_each(|motion| steer(self.equation, step, motion, &mut self.driver, &self.no_hedge));
    }

    /// Notes the exercise value at `step`.
    fn look_at_offer(&mut self, step: usize) -> Result<(), BsdeError> {
        let (Some(offer), time) = (&mut self.offer, self.equation.time(step)) else { return Ok(()) };
        for motion in &self.tiles {
            offer.evaluate(time, &motion.paths.x);
            if !offer.value().is_finite() {
                return Err(BsdeError::NotFinite { part: "exercise", time });
            }
            self.floor = offer.value().0.into_iter().fold(self.floor, f32::min);
            self.offers.add(&offer.value());
        }
        Ok(())
    }

    /// Runs to the end, and returns each component's moments of x and of the diffusion, over all times.
    fn survey(&mut self) -> Result<(Vec<Moments>, Vec<Moments>), BsdeError> {
        let (equation, d) = (self.equation, self.equation.dimension());
        let (mut states, mut diffusions) = (vec![Moments::default(); d], vec![Moments::default(); d]);
        for step in 0..equation.substeps {
            self.draw(step);
            self.advance(step);
            for Motion { paths, .. } in &self.tiles {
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
            self.look_at_offer(step + 1)?;
        }
        if !self.tiles.iter_mut().all(|motion| motion.paths.terminal().is_finite()) {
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
        let back = |motion: &mut Motion| {
            let mut u = motion.paths.terminal();
            for step in (0..equation.substeps).rev() {
                let (time, share) = (equation.time(step), (step as f32 / equation.substeps as f32).sqrt());
                for ((x, &end), &start) in x.iter_mut().zip(&motion.paths.x).zip(equation.start.iter()) {
                    *x = combine(share, end, 1.0 - share, Lanes::splat(start));
                }
                let point = Point { t: time, x: &x, u, z: &self.no_hedge };
                self.has_income =
                    self.has_income || self.driver.value(&Point { u: Lanes::ZERO, ..point }) != Lanes::ZERO;
                let [driver, slope] = self.driver.drive(&point);
                // Implicit in u, as the forward step is when read backwards, so that a stiff driver stays stable.
                let change =
                    Lanes(from_fn(|lane| driver.0[lane] / (1.0 - slope.0[lane] * equation.dt() as f32).max(0.5)));
                u = combine(1.0, u, equation.dt() as f32, change);
                if !u.is_finite() {
                    return Err(BsdeError::NotFinite { part: "driver", time });
                }
            }
            Ok(weighted(motion, u))
        };
        self.tiles.iter_mut().map(back).collect()
    }

    /// Runs again to calibrate the guide. Returns what each direction gains along each path, and the size of those gains.
    fn calibrate(
        &mut self,
        features: &Features,
        guide: &mut Guide,
        ends: &[Evaluator],
    ) -> (Vec<[Lanes; HEADS]>, [f64; HEADS]) {
        let (equation, count) = (self.equation, self.tiles.len());
        let (mut now, mut inputs) = (ends.to_vec(), Inputs::new(equation.dimension()));
        let (mut gains, mut lengths) = (vec![[Lanes::ZERO; HEADS]; count], [Moments::default(); HEADS]);
        let mut direction = self.no_hedge.clone();
        for step in 0..equation.substeps {
            self.draw(step);
            let x: Vec<&[Lanes]> = self.tiles.iter().map(|motion| &motion.paths.x[..]).collect();
            guide.calibrate(step, &mut now, &x, ends);
            for ((Motion { paths, .. }, evaluator), gains) in self.tiles.iter().zip(&mut now).zip(&mut gains) {
                guide.evaluate(evaluator, step, &paths.x);
                self.offer.iter_mut().for_each(|offer| offer.evaluate(equation.time(step), &paths.x));
                features.directions(&mut State { paths, guide: evaluator, offer: self.offer.as_ref() }, &mut inputs);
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
