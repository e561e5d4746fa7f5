//! The machine's peak rate of floating-point operations: multiply-adds on the widest vectors, with no memory traffic.

use std::hint::black_box;
use std::time::Instant;

use pulp::{Arch, Simd, WithSimd};

/// Independent sums: enough to hide the latency of two pipelines, and few enough for sixteen registers.
const CHAINS: usize = 12;
const ROUNDS: usize = 4_000_000;

/// Operations per second.
pub struct Peak {
    pub one_thread: f64,
    pub all_threads: f64,
}

impl Peak {
    /// The best of several tries, in f32 if `single`.
    pub fn measure(single: bool) -> Self {
        let spin = || Arch::new().dispatch(Spin { single });
        let best = |work: &dyn Fn() -> usize| {
            let rate = |_| {
                let began = Instant::now();
                work() as f64 / began.elapsed().as_secs_f64()
            };
            (0..10).map(rate).fold(0.0, f64::max)
        };
        let one_thread = best(&spin);
        Self { one_thread, all_threads: best(&|| rayon::broadcast(|_| spin()).iter().sum()).max(one_thread) }
    }
}

struct Spin {
    single: bool,
}

impl WithSimd for Spin {
    /// The operations done.
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        macro_rules! spin {
            ($splat:ident, $mul_add:ident, $lanes:expr) => {{
                let (half, mut sums) = (black_box(simd.$splat(0.5)), black_box([simd.$splat(0.0); CHAINS]));
                for _ in 0..ROUNDS {
                    for sum in &mut sums {
                        *sum = simd.$mul_add(*sum, half, half);
                    }
                }
                black_box(sums);
                2 * $lanes * CHAINS * ROUNDS
            }};
        }
        if self.single {
            spin!(splat_f32s, mul_add_e_f32s, S::F32_LANES)
        } else {
            spin!(splat_f64s, mul_add_e_f64s, S::F64_LANES)
        }
    }
}
