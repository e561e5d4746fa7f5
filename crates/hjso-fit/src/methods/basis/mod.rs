//! Numerics that know no model: splines on an axis, quadrature on cut cells, and the factors of band matrices.

mod axis;
mod band;
mod cut;
mod line;
mod mesh;

pub(crate) use axis::{Axis, MAX_WIDTH};
pub(crate) use band::{Factor, Pattern};
pub(crate) use cut::{Cell, Cutter, Level, Point, SPACE};
pub(crate) use line::{equidistribute, roots};
pub(crate) use mesh::{Line, Mesh};
