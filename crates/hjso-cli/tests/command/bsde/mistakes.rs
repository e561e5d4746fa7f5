//! Mistakes in a problem file or on the command line.

use crate::support::Scratch;

use super::{BEST_OF_TWO, bsde};

#[test]
fn each_mistake_is_shown_on_its_line() {
    let scratch = Scratch::new();
    for (right, wrong, says) in [
        ("dimension = 2", "dimension = 1000000000000", "1000"),
        ("dimension = 2", "dimensions = 2", "`dimension`"),
        ("horizon = 1.0", "horizon = -1.0", "positive"),
        ("horizon = 1.0", "horizon = nan", "finite"),
        ("steps = 4", "steps = 2.5", "whole number"),
        ("start = 0.0", "start = [1, 2, 3]", "the dimension is 2"),
        ("start = 0.0", "start = \"x\"", "constant"),
        ("diffusion = \"sigma\"", "diffusion = \"sigam\"", "`sigma`"),
        ("diffusion = \"sigma\"", "diffusion = \"2x\"", "2*x"),
        ("diffusion = \"sigma\"", "diffusion = \"sigma*u\"", "only the driver"),
        ("diffusion = \"sigma\"", "diffusion = \"sqrt(x - 1)\"", "not finite"),
        ("terminal = \"max(x)\"", "terminal = \"max(x, 0)\"", "is a vector"),
        ("terminal = \"max(x)\"", "terminal = \"x[3]\"", "from 1 to 2"),
        ("\n[constants]", "correlation = 1.5\n[constants]", "between -1 and 1"),
        ("\n[constants]", "correlation = [[1, 0.5], [0.4, 1]]\n[constants]", "symmetric"),
        ("\n[solver]", "driver = \"-u\"\n[solver]", "constants"),
        ("\n[solver]", "exercise = \"max(x)\"\n[solver]", "constants"),
        ("\n[constants]", "exercise = \"u\"\n[constants]", "only the driver"),
        ("\n[constants]", "exercise = \"log(x[1])\"\n[constants]", "not finite"),
        ("sigma = 2.0", "u = 2.0", "already has a meaning"),
        ("tolerance = 0.002", "tolerance = 0", "at least"),
        ("tolerance = 0.002", "max_paths = 1e15", "1000000000"),
    ] {
        let finished = bsde(&scratch, &BEST_OF_TWO.replace(right, wrong), &[]);
        let parts = [wrong.lines().next().unwrap(), "^", "problem.toml:", says];
        assert!(parts.iter().all(|part| finished.stderr.contains(part)), "{parts:?}: {finished:?}");
        assert!(finished.code == Some(2) && finished.stdout.is_empty(), "{finished:?}");
    }
}

#[test]
fn a_missing_key_is_named() {
    for line in BEST_OF_TWO.lines().take(6).filter(|line| !line.starts_with("steps")) {
        let finished = bsde(&Scratch::new(), &BEST_OF_TWO.replace(line, ""), &[]);
        let key = line.split(' ').next().unwrap();
        assert!(finished.code == Some(2) && finished.stderr.contains(&format!("`{key}`")), "{finished:?}");
    }
}

#[test]
fn a_bad_tolerance_or_constant_is_refused() {
    for (option, value, says) in
        [("--tolerance", "-1", "at least"), ("--set", "sigam=1", "`sigma`"), ("--set", "sigma", "a value")]
    {
        let finished = bsde(&Scratch::new(), BEST_OF_TWO, &[option, value]);
        assert!(finished.code == Some(2) && finished.stderr.contains(says), "{finished:?}");
    }
}

#[test]
fn steps_outside_the_limits_are_refused() {
    for steps in ["0", "-3", "10001", "18446744073709551615"] {
        let finished = bsde(&Scratch::new(), BEST_OF_TWO, &["--steps", steps]);
        assert!(finished.code == Some(2) && finished.stderr.contains("--steps"), "{finished:?}");
    }
}
