//! Stops that come within a long piece of work, or from another control.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use hjso_engine::{Block, Control, Settings, Stop};

use crate::models::*;

#[test]
fn a_flag_ends_a_jacobian_by_differences_at_once() {
    let (flag, mut calls) = (Arc::new(AtomicBool::new(false)), 0);
    let residuals = |v: &[f64]| {
        calls += 1;
        flag.store(calls >= 50, Ordering::Relaxed);
        v.iter().map(|value| value.powi(3) - 2.0).collect()
    };
    let settings = Settings::new(p()).joint_steps(0).block(Block::All);
    let run = settings.start_on(split(&[1.0], &[1.0; 500]), Flat(residuals)).unwrap();
    let superior = Control::new().interrupt(flag.clone());
    let fit = run.fit_with(&mut Control::new().stopped_by(superior.stopper())).unwrap();
    assert_eq!((fit.stop, fit.model[0], calls), (Stop::Interrupted, 1.0, 50));
}
