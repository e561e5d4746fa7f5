//! Warnings in plain words.

use burn::tensor::DType;
use hjso::{Fit, Flag, Hjso, Status};

use crate::models::*;

fn warns<M>(fit: &Fit<M>, words: &str) {
    assert!(fit.warnings.iter().any(|warning| warning.contains(words)), "no `{words}` in {fit}");
}

#[test]
fn a_poi_that_the_rest_can_stand_in_for_is_flagged() {
    let y = tensor(&normals(0, 10));
    let fit = Hjso::new(p()).fit(split(&[1.0], &[1.0]), |m: &Split| m.p.val() + m.rest.val() - y.clone()).unwrap();
    assert_eq!((fit.status, &fit.parameters[0].flags[..]), (Status::Doubtful, &[Flag::NotIdentifiable][..]), "{fit}");
    warns(&fit, "the rest of the model");
}

#[test]
fn an_estimate_that_is_still_moving_says_so() {
    let fit =
        Hjso::paper(rate()).cycles(2).joint_steps(3).fit(decay(0, 4, DType::F64), decay_residuals(DType::F64)).unwrap();
    assert_eq!(fit.status, Status::Budget);
    warns(&fit, "rate is still moving");
}
