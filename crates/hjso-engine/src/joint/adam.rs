//! Adam (Kingma and Ba, 2015) on the flat values, in one pass over memory.

use std::{fmt, sync::Arc};

use rayon::prelude::*;

use super::method::JointMethod;
use super::phase::{JointPhase, check_finite};
use super::state::{JointState, Moments};
use crate::evaluator::Evaluator;
use crate::{Batch, Error, Stop};

/// Settings for [`Joint::adam`](crate::Joint::adam).
///
/// ```
/// let adam = hjso_engine::Adam::new(1e-2).schedule(|step| 0.5_f64.powf(step as f64 / 1000.0));
/// ```
#[derive(Clone)]
pub struct Adam {
    rate: f64,
    betas: [f64; 2],
    epsilon: f64,
    interest_factor: f64,
    schedule: Option<Arc<dyn Fn(u64) -> f64 + Send + Sync>>,
}

impl Adam {
    /// Adam at this learning rate, with β = (0.9, 0.999) and ε = 1e-8.
    pub fn new(rate: f64) -> Self {
        Self { rate, betas: [0.9, 0.999], epsilon: 1e-8, interest_factor: 1.0, schedule: None }
    }

    /// Multiplies the rate by `factor(step)`, where steps count from 0 over all cycles.
    pub fn schedule(self, factor: impl Fn(u64) -> f64 + Send + Sync + 'static) -> Self {
        Self { schedule: Some(Arc::new(factor)), ..self }
    }

    /// The decay of the first and second moments.
    pub fn betas(self, first: f64, second: f64) -> Self {
        Self { betas: [first, second], ..self }
    }

    /// What is added to the root of the second moment.
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon, ..self }
    }

    /// Multiplies the rate of the POIs alone.
    pub fn interest_factor(self, interest_factor: f64) -> Self {
        Self { interest_factor, ..self }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        Error::require_positive("learning rate", self.rate)?;
        Error::require_positive("epsilon", self.epsilon)?;
        let factor = self.interest_factor;
        Error::require(factor.is_finite() && factor >= 0.0, "interest_factor", || format!("cannot be {factor}"))?;
        let betas = self.betas;
        Error::require(betas.iter().all(|b| (0.0..1.0).contains(b)), "betas", || {
            format!("must lie in [0, 1), not {betas:?}")
        })
    }

    /// The constants of step number `count`, from 1, with the rate times `caution`.
    #[doc(hidden)]
    pub fn update(&self, count: u64, batch: Batch, caution: f64) -> Update {
        let [kept_first, kept_second] = self.betas.map(|beta| 1.0 - beta.powf(count as f64));
        let scheduled = self.rate * caution * self.schedule.as_ref().map_or(1.0, |factor| factor(batch.step()));
        let (rate, epsilon) = (scheduled * kept_second.sqrt() / kept_first, self.epsilon * kept_second.sqrt());
        Update { betas: self.betas, rate, epsilon, interest_factor: self.interest_factor }
    }

    fn run(&self, phase: &mut JointPhase<'_, '_, '_>, moments: &mut Moments) -> Result<(), Stop> {
        let evaluator = &phase.evaluator;
        if evaluator.traits.is_single && evaluator.has_own_gradient() && !evaluator.traits.is_projected {
            self.run_as::<f32>(phase, moments)
        } else {
            self.run_as::<f64>(phase, moments)
        }
    }

    fn run_as<T: Real>(&self, phase: &mut JointPhase<'_, '_, '_>, moments: &mut Moments) -> Result<(), Stop> {
        let len = phase.values.len();
        moments.first.resize(len, 0.0);
        moments.second.resize(len, 0.0);
        let narrow = |wide: &[f64]| wide.iter().map(|&v| T::from_f64(v)).collect::<Vec<T>>();
        let mut arrays = [narrow(phase.values), narrow(&moments.first), narrow(&moments.second)];
        let mut interest = phase.evaluator.space.interest_values(phase.values);
        let outcome = self.steps(phase, &mut arrays, &mut interest, &mut moments.count);

        let widen = |wide: &mut [f64], narrow: &[T]| wide.iter_mut().zip(narrow).for_each(|(w, n)| *w = (*n).into());
        let space = &phase.evaluator.space;
        space.rest.iter().for_each(|range| widen(&mut phase.values[range.clone()], &arrays[0][range.clone()]));
        space.interest.iter().zip(interest).for_each(|(poi, value)| phase.values[poi.index] = value);
        widen(&mut moments.first, &arrays[1]);
        widen(&mut moments.second, &arrays[2]);
        outcome
    }

    fn steps<T: Real>(
        &self,
        phase: &mut JointPhase<'_, '_, '_>,
        [values, first, second]: &mut [Vec<T>; 3],
        interest: &mut [f64],
        count: &mut u64,
    ) -> Result<(), Stop> {
        let mut gradient = vec![T::from_f64(0.0); values.len()];
        loop {
            let batch = phase.next_batch();
            let loss = T::gradient(phase.evaluator, values, batch, &mut gradient)?;
            check_finite(loss, 0.0)?;
            let pois = &phase.evaluator.space.interest;
            for ((poi, &unit), &value) in pois.iter().zip(phase.units).zip(&*interest) {
                let scaled = gradient[poi.index].into() * poi.axis.slope(value, unit);
                gradient[poi.index] = T::from_f64(if unit == 0.0 { 0.0 } else { scaled });
            }
            *count += 1;
            let update = self.update(*count, batch, phase.caution);
            let Update { rate, epsilon, .. } = update;
            let mut size = update.apply(values, first, second, &gradient);
            check_finite(loss, size)?;
            for ((poi, &unit), value) in pois.iter().zip(phase.units).zip(interest.iter_mut()) {
                let step = -rate * self.interest_factor * first[poi.index].into()
                    / (second[poi.index].into().sqrt() + epsilon);
                *value = poi.axis.moved(*value, unit, step);
                values[poi.index] = T::from_f64(*value);
                size = size.max(step.abs());
            }
            T::project(phase.evaluator, values, interest);
            if phase.stepped(interest, loss, size)? {
                return Ok(());
            }
        }
    }
}

impl fmt::Debug for Adam {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Adam").field("rate", &self.rate).field("betas", &self.betas).finish_non_exhaustive()
    }
}

/// Adam under way.
#[derive(Clone)]
pub(super) struct Running {
    pub adam: Adam,
    pub moments: Moments,
}

impl JointMethod for Running {
    fn run(&mut self, phase: &mut JointPhase<'_, '_, '_>) -> Result<(), Stop> {
        self.adam.run(phase, &mut self.moments)
    }

    fn fork<'s>(&self) -> Box<dyn JointMethod + 's>
    where
        Self: 's,
    {
        Box::new(self.clone())
    }

    fn forget(&mut self) {
        self.moments = Moments::default();
    }

    fn store(&self) -> JointState {
        JointState { adam: self.moments.clone(), ..JointState::default() }
    }

    fn restore(&mut self, state: JointState) -> Result<(), Error> {
        self.moments = state.adam;
        Ok(())
    }
}

/// One step's constants, with the bias corrections folded in.
#[doc(hidden)]
pub struct Update {
    pub betas: [f64; 2],
    pub rate: f64,
    pub epsilon: f64,
    pub interest_factor: f64,
}

impl Update {
    /// Returns the largest step, or NaN if a gradient is not finite.
    fn apply<T: Real>(&self, values: &mut [T], first: &mut [T], second: &mut [T], gradient: &[T]) -> f64 {
        // Large enough that handing a chunk to another thread costs little beside it.
        const CHUNK: usize = 1 << 16;
        if values.len() <= CHUNK {
            return T::update(self, values, first, second, gradient);
        }
        (
            values.par_chunks_mut(CHUNK),
            first.par_chunks_mut(CHUNK),
            second.par_chunks_mut(CHUNK),
            gradient.par_chunks(CHUNK),
        )
            .into_par_iter()
            .map(|(values, first, second, gradient)| T::update(self, values, first, second, gradient))
            .reduce(|| 0.0, |a, b| crate::vector::largest(&[a, b]))
    }
}

trait Real: Copy + Into<f64> + Send + Sync {
    fn from_f64(value: f64) -> Self;
    fn update(update: &Update, values: &mut [Self], first: &mut [Self], second: &mut [Self], gradient: &[Self]) -> f64;
    fn gradient(evaluator: &mut Evaluator<'_>, values: &[Self], batch: Batch, out: &mut [Self]) -> Result<f64, Stop>;
    fn project(evaluator: &mut Evaluator<'_>, values: &mut [Self], interest: &mut [f64]);
}

macro_rules! arithmetic {
    ($real:ty) => {
        fn from_f64(value: f64) -> Self {
            value as $real
        }

        fn update(
            update: &Update,
            values: &mut [Self],
            first: &mut [Self],
            second: &mut [Self],
            gradient: &[Self],
        ) -> f64 {
            let [beta1, beta2] = update.betas.map(Self::from_f64);
            let [rest1, rest2] = update.betas.map(|beta| Self::from_f64(1.0 - beta));
            let (rate, epsilon) = (Self::from_f64(update.rate), Self::from_f64(update.epsilon));
            // The moments of a dead unit decay into subnormal numbers, on which arithmetic is many times slower.
            let flush = |moment: Self| if moment.abs() < <$real>::MIN_POSITIVE * 16.0 { 0.0 } else { moment };
            let largest = pulp::Arch::new().dispatch(
                #[inline(always)]
                move || {
                    let mut largest = 0;
                    for (((value, first), second), g) in values.iter_mut().zip(first).zip(second).zip(gradient) {
                        *first = flush(beta1 * *first + rest1 * g);
                        *second = flush(beta2 * *second + rest2 * g * g);
                        let step = rate * *first / (second.sqrt() + epsilon);
                        *value -= step;
                        largest = step.abs().to_bits().max(largest);
                    }
                    largest
                },
            );
            <$real>::from_bits(largest).into()
        }
    };
}

impl Real for f64 {
    arithmetic!(f64);

    fn gradient(evaluator: &mut Evaluator<'_>, values: &[f64], batch: Batch, out: &mut [f64]) -> Result<f64, Stop> {
        evaluator.gradient(values, batch, out)
    }

    fn project(evaluator: &mut Evaluator<'_>, values: &mut [f64], interest: &mut [f64]) {
        evaluator.project(values);
        evaluator.space.interest.iter().zip(interest).for_each(|(poi, value)| *value = values[poi.index]);
    }
}

impl Real for f32 {
    arithmetic!(f32);

    fn gradient(evaluator: &mut Evaluator<'_>, values: &[f32], batch: Batch, out: &mut [f32]) -> Result<f64, Stop> {
        evaluator.evaluations += 1;
        let loss = evaluator.objective.gradient_f32(values, batch, out);
        evaluator.space.frozen.iter().for_each(|range| out[range.clone()].fill(0.0));
        Ok(loss)
    }

    /// Projected problems take the f64 path, and f32 needs no rounding.
    fn project(_: &mut Evaluator<'_>, _: &mut [f32], _: &mut [f64]) {}
}
