//! Blocks wider than the POIs, and their three solvers.

use burn::tensor::DType;
use hjso::{Block, BlockKind, Hjso, Status};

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

#[test]
fn a_model_too_large_for_a_wide_block_keeps_to_the_pois_and_says_why_it_has_no_errors() {
    let residuals = |m: &Split| burn::tensor::Tensor::cat(vec![m.rest.val() - m.p.val(), m.p.val() - 2.0], 0);
    let fit = Hjso::new(p()).fit(split(&[1.0], &[0.0; 6000]), residuals).unwrap();
    assert_eq!((fit.status, fit.block.unwrap().kind), (Status::Converged, BlockKind::Interest), "{fit}");
    assert!(relative(values(&fit)[0], 2.0) < 1e-6 && fit.no_uncertainty.as_ref().unwrap().contains("6000"), "{fit}");
}
