use std::fs;
use std::io::Write;
use std::process::Stdio;

use crate::support::{Finished, hjso};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::shell::job::Job;

crate::shell::for_each_command!(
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

#[test]
fn a_run_that_cannot_advance_says_so() {
    let job = Job::fit();
    job.run("--out out --resume --time-limit 0");
    let again = job.run("--json --out out --resume --time-limit 0");
    assert!(again.json()["warnings"].to_string().contains("shorter than one step"), "{again:?}");
}

/// The pipe stays open for as long as the command runs, so one that waited for it would never end.
#[test]
fn a_stop_ends_the_wait_on_a_pipe() {
    for (command, signal, code, status) in
        [("eigen", Some(Signal::SIGINT), 130, "interrupted"), ("fit", None, 1, "budget")]
    {
        let mut waiting = hjso();
        waiting.args([command, "/dev/stdin", "--json"]).args(signal.is_none().then_some("--time-limit=0"));
        let mut child = waiting.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut pipe = child.stdin.take().unwrap();
        // More than a pipe holds, so that the command is reading once this returns.
        pipe.write_all(&b"%\n".repeat(100_000)).unwrap();
        signal.into_iter().for_each(|signal| kill(Pid::from_raw(child.id() as i32), signal).unwrap());
        let stopped = Finished::from(child.wait_with_output().unwrap());
        assert!(stopped.code == Some(code) && stopped.json()["status"] == status, "{stopped:?}");
        assert!(stopped.json()["reason"].to_string().contains("being read"), "{stopped:?}");
    }
}
