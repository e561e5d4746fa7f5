use std::fs;

use hjso_tests::Finished;
use nix::sys::signal::Signal;

use crate::job::Job;

crate::for_each_command!(
    a_signal_ends_with_the_best_result_so_far_and_can_be_resumed,
    a_time_limit_ends_with_the_best_result_so_far_and_can_be_resumed,
);

#[track_caller]
fn assert_cut_short(job: &Job, stopped: &Finished, code: i32, status: &str) {
    assert!(stopped.code == Some(code) && stopped.json()["status"] == status, "{stopped:?}");
    assert!(stopped.value(job.parameter).is_finite() && stopped.stderr.contains("--resume"), "{stopped:?}");
    assert_eq!(fs::read_to_string(job.out("result.json")).unwrap(), stopped.stdout);
}

fn a_signal_ends_with_the_best_result_so_far_and_can_be_resumed(job: &Job) {
    let whole = job.complete();
    for signal in [Signal::SIGINT, Signal::SIGTERM] {
        assert_cut_short(job, &job.signalled(signal), 130, "interrupted");
        assert_eq!(job.complete(), whole);
    }
}

fn a_time_limit_ends_with_the_best_result_so_far_and_can_be_resumed(job: &Job) {
    let whole = job.complete();
    job.clear();
    // Each sitting may take twice as long as the last, so they stop at ever later places until one gets through.
    for sitting in 0.. {
        let limit = 0.004 * (2f64.powi(sitting) - 1.0);
        let stopped = job.run(&format!("--json --out out --resume --time-limit {limit}"));
        if sitting > 0 && stopped.code == Some(0) {
            break;
        }
        assert_cut_short(job, &stopped, 1, "budget");
        assert_eq!(stopped.json()["stop"], "time_limit");
    }
    assert_eq!(job.complete(), whole);
}
