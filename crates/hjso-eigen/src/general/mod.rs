//! The search in a pencil that is not symmetric.
//!
//! No count tells where its eigenvalues lie. Where the blocks are small enough, `discs` enclose all of them, and `enclosed`
//! finds the vectors. Otherwise `arnoldi` gathers an invariant subspace, and `deflation` or the signs of the entries show
//! that nothing better lies outside it.

mod arnoldi;
mod deflation;
mod discs;
mod enclosed;
mod refine;
mod round;

pub(crate) use refine::polish;
pub(crate) use round::General;
