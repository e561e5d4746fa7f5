//! The choice of what the selective phase moves.

use burn::module::ParamGroup;

/// Which parameters the selective phase moves.
///
/// With the rest frozen, the POIs can only move to what the present network implies, and the two creep towards the
/// answer together. A wider block removes most of that, at a cost that grows with its square.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Block {
    /// Chosen before each cycle from the POIs alone, the POIs with the output layer, and all parameters, by the
    /// problem's size and the progress that each has made for its work. Work is counted, not timed, so runs repeat.
    #[default]
    Auto,
    /// The POIs alone, on the [`Frozen`](crate::Frozen) form if there is one.
    Interest,
    /// The POIs and this group, on the full residual.
    With(ParamGroup),
    /// All trained parameters, on the full residual.
    All,
}

impl From<hjso_engine::Block> for Block {
    fn from(block: hjso_engine::Block) -> Self {
        match block {
            hjso_engine::Block::Interest => Self::Interest,
            hjso_engine::Block::With(paths) => Self::With(ParamGroup::from_paths(paths)),
            hjso_engine::Block::All => Self::All,
            _ => Self::Auto,
        }
    }
}
