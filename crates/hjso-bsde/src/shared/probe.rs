//! What an error in z of a given size would do to u0, through the driver's curvature.

use std::array::from_fn;

use super::moments::combine;
use crate::driver::Driver;
use crate::formula::Point;
use crate::lanes::{LANES, Lanes};
use crate::paths::inner;
use crate::random::{Normals, Stream};

/// The sizes of the errors to try. Half of z's is along z itself, and half in no special direction.
#[derive(Clone, Copy)]
pub(super) struct Errors {
    /// Relative to z.
    pub along: f32,
    /// In each component.
    pub across: f32,
    /// Of the learned value, which matters where the driver multiplies u and z.
    pub value: f32,
}

pub(super) struct Probe {
    errors: Errors,
    normals: Normals,
    noise: Vec<Lanes>,
    change: Vec<Lanes>,
    /// The sum over the tile's paths of what the linearised driver leaves out, and of its magnitude.
    pub missed: [f64; 2],
}

impl Probe {
    pub fn new(errors: Errors, dimension: usize, stream: Stream) -> Self {
        let (noise, change) = (Lanes::zeros(dimension + 2), Lanes::zeros(dimension));
        Self { errors, normals: Normals::new(stream), noise, change, missed: [0.0; 2] }
    }

    /// Counts a step of the length `dt` at `point`, where the driver's slopes by z were taken for `slopes`.
    pub fn step(&mut self, driver: &mut Driver, point: &Point, slopes: &[Lanes], discount: [f64; LANES], dt: f64) {
        // The sizes are in the money of time 0. Where the driver magnifies u, less of an error leaves as much variance.
        let scale = discount.map(|discount| discount.max(1.0).recip() as f32);
        self.normals.fill(1.0, &mut self.noise);
        let (Errors { along, across, value }, (signs, noise)) = (self.errors, self.noise.split_at(2));
        let [stretch, lift] = [(along, signs[0]), (value, signs[1])]
            .map(|(size, n)| from_fn::<_, LANES, _>(|lane| scale[lane] * size.copysign(n.0[lane])));
        for ((change, z), noise) in self.change.iter_mut().zip(point.z).zip(noise) {
            *change = Lanes(from_fn(|lane| stretch[lane] * z.0[lane] + scale[lane] * across * noise.0[lane]));
        }
        let (linear, u) = (inner(slopes, &self.change), combine(1.0, point.u, 1.0, Lanes(lift)));
        self.change.iter_mut().zip(point.z).for_each(|(moved, &z)| *moved = combine(1.0, *moved, 1.0, z));
        let [here, there] = [point.z, &self.change].map(|z| driver.value(&Point { u, z, ..*point }));
        for (lane, discount) in discount.into_iter().enumerate() {
            let missed = discount * dt * f64::from(there.0[lane] - here.0[lane] - linear.0[lane]);
            if missed.is_finite() {
                self.missed = [self.missed[0] + missed, self.missed[1] + missed.abs()];
            }
        }
    }
}
