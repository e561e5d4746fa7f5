//! The order of a partial derivative, and its limits.

/// How many of a network's inputs, the first ones, can be differentiated by.
pub const MAX_INPUTS: usize = 4;

/// The highest total order of a derivative.
pub const MAX_ORDER: usize = 4;

/// How often each input is differentiated by. For `u(x, t)`, `[0; 4]` is `u`, `[2, 0, 0, 0]` is `u_xx` and
/// `[1, 1, 0, 0]` is `u_xt`.
pub type Order = [u8; MAX_INPUTS];
