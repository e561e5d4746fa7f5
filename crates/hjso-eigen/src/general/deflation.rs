//! Shows that a region of the plane holds no eigenvalue but those of a known invariant subspace.
//!
//! A function a + b·(A − σM)⁻¹M maps the region to the outside of the unit disc. With the subspace projected out, its
//! powers shrink a random vector only if no eigenvalue is left there.

use hjso_engine::Stop;

use super::arnoldi::Transform;
use crate::krylov::Krylov;
use crate::pair::Shared;
use crate::search::Search;
use crate::vector;

/// The chance that an eigenvalue is left although the vector has died away.
const RISK: f64 = 1e-7;
/// Growth by this much is put down to an eigenvalue, and not to eigenvectors that are far from orthogonal.
const GROWTH: f64 = 1e8;

/// `None` if the unit vector `z` dies away within `steps`. Otherwise what is left of it, which is mostly the
/// eigenvectors in the way.
pub(super) fn survivor(
    search: &mut Search,
    transform: Transform<'_>,
    locked: &[Shared],
    [a, b]: [f64; 2],
    mut z: Vec<f64>,
    steps: usize,
) -> Result<Option<Vec<f64>>, Stop> {
    let mut space = Krylov::new(None, locked.iter().map(|vector| &**vector).collect(), 0);
    let (goal, mut length) = (RISK / (z.len() as f64).sqrt(), 1.0);
    for _ in 0..steps {
        search.poll()?;
        let mut image = [transform.apply(&z)];
        image[0].iter_mut().zip(&z).for_each(|(image, z)| *image = a * z + b * *image);
        space.clear(&mut image, None);
        let [image] = image;
        length *= vector::norm(&image);
        if length <= goal {
            return Ok(None);
        }
        let Some(next) = vector::unit(image) else { break };
        z = next;
        if length > GROWTH {
            break;
        }
    }
    Ok(Some(z))
}
