//! Semilinear parabolic equations in many dimensions, as backward stochastic differential equations.
