//! Galerkin's method on tensor products of splines, for problems that have all their conditions.
//!
//! `roles` reads the statement, and `weak` integrates it by parts. `geometry` finds what jumps: the mesh has a break there,
//! or its cells are cut. `space` holds the basis at the `nodes`, and `assembly` integrates on it. A steady problem is then
//! solved by `newton`, and an evolution equation by `march`. Both carry the derivatives by the parameters along, in *lanes*.

mod amounts;
mod assembly;
mod first_mesh;
mod galerkin;
mod gaps;
mod geometry;
mod level;
mod march;
mod model;
mod modes;
mod newton;
mod nodes;
mod radau;
mod readout;
mod roles;
mod slots;
mod space;
mod stages;
mod system;
#[cfg(test)]
mod tests;
mod weak;

pub(crate) use galerkin::Galerkin;
pub(crate) use modes::Modes;
