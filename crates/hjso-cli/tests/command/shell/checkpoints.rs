use std::fs;
use std::thread::sleep;
use std::time::Instant;

use crate::support::{Finished, hjso_limited};
use nix::sys::signal::Signal;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::shell::job::{Job, contents};

crate::shell::for_each_command!(
    a_run_killed_at_random_moments_resumes_to_the_same_bits,
    a_full_disk_loses_neither_the_result_nor_the_last_checkpoint,
    a_damaged_or_newer_checkpoint_is_refused_and_left_intact,
    a_checkpoint_of_other_inputs_is_refused_and_left_intact,
);

fn a_run_killed_at_random_moments_resumes_to_the_same_bits(job: &Job) {
    let started = Instant::now();
    let (whole, duration) = (job.complete(), started.elapsed());
    let mut generator = StdRng::seed_from_u64(0);
    for _ in 0..3 {
        // Whatever the machine's speed, this one falls between the first checkpoint and the end.
        assert_eq!(job.signalled(Signal::SIGKILL).code, None);
        for _ in 0..4 {
            let mut child = job.spawn("--out out --resume --checkpoint-every 0");
            sleep(duration.mul_f64(generator.random_range(0.0..0.5)));
            child.kill().unwrap();
            assert!(matches!(child.wait().unwrap().code(), None | Some(0)));
        }
        assert_eq!(job.complete(), whole);
    }
}

fn a_full_disk_loses_neither_the_result_nor_the_last_checkpoint(job: &Job) {
    let whole = job.complete();
    job.signalled(Signal::SIGINT);
    let before = contents(&job.out(""));
    // With no room at all, and with room for the start of each file.
    for limit in ["-f 0", "-f 1"] {
        let full = Finished::of(&mut job.on(hjso_limited(limit), "--json --out out --resume --checkpoint-every 0"));
        assert!(full.code == Some(1) && full.stderr.contains("cannot write out/result.json"), "{full:?}");
        assert!(full.json()["warnings"].to_string().contains("cannot write the checkpoint"), "{full:?}");
        assert_eq!(full.json()["parameters"], whole.0["parameters"]);
        let after = contents(&job.out(""));
        assert!(after.keys().all(|name| !name.ends_with(".partial")), "{:?}", after.keys());
        assert!(["checkpoint.hjso", "result.json"].iter().all(|name| after[*name] == before[*name]));
    }
    assert_eq!(job.complete(), whole);
}

#[track_caller]
fn assert_refused(job: &Job, options: &str, cause: &str) {
    let before = contents(&job.out(""));
    let refused = job.run(&format!("--out out {options}"));
    assert_eq!((refused.code, refused.stdout.as_str()), (Some(2), ""), "{refused:?}");
    assert!(refused.stderr.contains("out/checkpoint.hjso") && refused.stderr.contains(cause), "{cause}: {refused:?}");
    assert!(contents(&job.out("")) == before, "the folder was changed");
}

fn a_damaged_or_newer_checkpoint_is_refused_and_left_intact(job: &Job) {
    job.signalled(Signal::SIGINT);
    let good = fs::read(job.checkpoint()).unwrap();
    let flipped = |at: usize| {
        let mut bytes = good.clone();
        bytes[at] ^= 64;
        bytes
    };
    for (bytes, cause) in [
        (Vec::new(), "is damaged"),
        (good[..10].to_vec(), "is damaged"),
        (good[..good.len() - 1].to_vec(), "is damaged"),
        (flipped(0), "is damaged"),
        (flipped(good.len() / 2), "is damaged"),
        // The version follows the eight bytes of the mark.
        (flipped(8), "newer format 65"),
    ] {
        fs::write(job.checkpoint(), bytes).unwrap();
        assert_refused(job, "--resume", cause);
    }
}

fn a_checkpoint_of_other_inputs_is_refused_and_left_intact(job: &Job) {
    job.signalled(Signal::SIGINT);
    for input in &job.inputs {
        job.scratch.write(input.file, input.text.replace(input.change[0], input.change[1]));
        assert_refused(job, "--resume", &format!("differs in its {}", input.subject));
        job.scratch.write(input.file, &input.text);
    }
    assert_refused(job, "--resume --seed 1", "differs in its seed");
    assert_refused(job, "", "add --resume");
}

#[test]
fn a_checkpoint_of_another_command_or_request_is_refused_and_left_intact() {
    let (eigen, bsde) = (Job::eigen(), Job::bsde());
    eigen.complete();
    assert_refused(&eigen, "--resume --smallest", "differs in its wanted eigenvalue");
    bsde.run("--out out --time-limit 0");
    assert_refused(&bsde, "--resume --steps 8", "differs in its steps");
    fs::copy(eigen.checkpoint(), bsde.checkpoint()).unwrap();
    assert_refused(&bsde, "--resume", "differs in its command");
}

#[test]
fn a_finished_run_is_repeated_by_resume_and_replaced_without_it() {
    let job = Job::eigen();
    assert_eq!(job.complete(), job.complete());
    let other = job.run("--json --out out --smallest");
    assert!(other.code == Some(0) && other.value("lambda") < 1.0, "{other:?}");
}

#[test]
fn a_folder_in_use_or_a_file_in_its_place_is_refused() {
    let job = Job::eigen();
    fs::create_dir(job.out("")).unwrap();
    let lock = fs::File::open(job.out("")).unwrap();
    lock.lock().unwrap();
    for (options, cause) in [("--out out", "another run"), ("--out chain.mtx", "it is a file")] {
        let refused = job.run(options);
        assert!(refused.code == Some(2) && refused.stderr.contains(cause), "{refused:?}");
    }
}
