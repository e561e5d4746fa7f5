//! The run's source of randomness.

/// Names the random draw of one joint step.
///
/// A run's generator is a counter: the draw depends on the run's seed and on the number of steps taken, and on nothing
/// else. A problem that seeds its own sampling with [`Batch::seed`] therefore repeats, and resumes, bit for bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Batch {
    seed: u64,
    step: u64,
}

impl Batch {
    /// The draw of step number `step` in a run with the seed `seed`.
    pub fn new(seed: u64, step: u64) -> Self {
        Self { seed, step }
    }

    /// The number of joint steps before this one, over all cycles.
    pub fn step(self) -> u64 {
        self.step
    }

    /// The draw of another step in the same run.
    #[doc(hidden)]
    pub fn at(self, step: u64) -> Self {
        Self { step, ..self }
    }

    /// A well-mixed seed for this step, for `Device::seed` or a generator of your own.
    pub fn seed(self) -> u64 {
        mix(mix(self.seed).wrapping_add(self.step))
    }
}

/// One round of SplitMix64 (Steele, Lea and Flood, 2014). Written out so that no upgrade can change a stored run.
fn mix(state: u64) -> u64 {
    let z = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}
