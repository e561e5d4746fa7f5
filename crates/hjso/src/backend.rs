//! The backends by name.

use std::fmt;

/// A Burn backend, each behind the Cargo feature of the same name.
///
/// A run uses whatever device its model is on. This is a convenience for choosing one at run time, with a clear error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// `burn-ndarray`, with SIMD and threads.
    Ndarray,
    /// `burn-flex`.
    Flex,
    /// `burn-wgpu`, on the default adapter.
    Wgpu,
}

impl Default for Backend {
    /// The first of `ndarray`, `flex` and `wgpu` that is compiled in.
    fn default() -> Self {
        match (cfg!(feature = "ndarray"), cfg!(feature = "flex"), cfg!(feature = "wgpu")) {
            (false, true, _) => Self::Flex,
            (false, false, true) => Self::Wgpu,
            _ => Self::Ndarray,
        }
    }
}

impl Backend {
    /// Whether tensors live in main memory.
    pub fn is_cpu(self) -> bool {
        self != Self::Wgpu
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Ndarray => "ndarray",
            Self::Flex => "flex",
            Self::Wgpu => "wgpu",
        })
    }
}
