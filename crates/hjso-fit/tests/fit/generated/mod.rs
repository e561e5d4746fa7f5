//! Seeded PDE problems with known solutions. Whatever is wrong with one, no wrong value may end as converged.

mod dense;
mod rods;
mod sampling;
mod shapes;
