//! Blocks wider than the POIs, and their three solvers.

use burn::tensor::DType;
use hjso::{Block, BlockKind, Hjso};

use crate::models::*;

#[test]
fn the_output_layer_removes_the_creep() {
    let error = |block| {
        let hjso = Hjso::new(rate()).cycles(1).joint_steps(10).block(block);
        let fit = hjso.fit(decay(0, 8, DType::F64), decay_residuals(DType::F64)).unwrap();
        (relative(values(&fit)[0], RATE), fit.block.unwrap())
    };
    let ((narrow, _), (wide, block)) = (error(Block::Interest), error(Block::Auto));
    assert_eq!((block.kind, block.columns), (BlockKind::OutputLayer, 10));
    assert!(wide < 0.01 * narrow, "{wide} {narrow}");
}

#[test]
fn the_automatic_block_repeats_bit_for_bit() {
    let run = || Hjso::new(rate()).cycles(4).fit(decay(3, 8, DType::F64), decay_residuals(DType::F64)).unwrap();
    let trace = |fit: hjso::Fit<Decay>| (fit.history.iter().map(|record| record.loss).collect::<Vec<_>>(), fit.block);
    assert_eq!(trace(run()), trace(run()));
}
