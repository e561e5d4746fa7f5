use std::fs;

use hjso_test_support::Scratch;

use crate::{json, succeed, task, timeless};

const STUDY: &str = "study eigen --seeds 1";
const FIXTURE: &str = include_str!("run-format-1.json");
const FIXTURE_PATH: &str = "runs/eigen-hjso-plus-defaults.seed-0.json";
/// A shard that holds no run, and so only reads the files.
const IDLE: &str = "study eigen --seeds 1 --shard 999/1000";

#[test]
fn shards_merge_to_the_unsplit_result_and_nothing_runs_twice() {
    let (whole, split) = (Scratch::new(), Scratch::new());
    assert!(succeed(STUDY, whole.path()).contains("Did 21 runs"));
    for shard in ["1/3", "2/3"] {
        assert!(succeed(&format!("{STUDY} --shard {shard}"), split.path()).contains("finishes last"));
        assert!(!fs::exists(split.join("study.json")).unwrap());
    }
    assert!(succeed(&format!("{STUDY} --shard 3/3"), split.path()).contains("21 of 21"));
    let merged = json(split.join("study.json"));
    assert_eq!(timeless(&merged), timeless(&json(whole.join("study.json"))));

    assert!(succeed(STUDY, split.path()).contains("Did 0 runs"));
    assert_eq!(json(split.join("study.json")), merged);
    fs::remove_file(split.join(FIXTURE_PATH)).unwrap();
    assert!(succeed(STUDY, split.path()).contains("Did 1 run;"));
    assert_eq!(timeless(&json(split.join("study.json"))), timeless(&merged));
    assert!(fs::read_to_string(split.join("tables.md")).unwrap().contains("| LM on everything |"));
}

fn with_run_file(contents: &str) -> Scratch {
    let out = Scratch::new();
    fs::create_dir(out.join("runs")).unwrap();
    out.write(FIXTURE_PATH, contents);
    out
}

#[test]
fn a_run_file_of_format_1_is_read() {
    assert!(succeed(IDLE, with_run_file(FIXTURE).path()).contains("1 of 21"));
}

#[test]
fn a_run_file_that_is_damaged_newer_or_foreign_is_refused_by_name_and_left_intact() {
    for (contents, cause) in [
        (FIXTURE[..FIXTURE.len() / 2].to_string(), "is damaged"),
        (String::new(), "is damaged"),
        (r#"{"format": 2}"#.into(), "has format 2"),
        (FIXTURE.replace("\"seed\":0", "\"seed\":7"), "other settings"),
        (FIXTURE.replace("100 cycles", "7 cycles"), "other settings"),
    ] {
        let out = with_run_file(&contents);
        let finished = task(STUDY, out.path());
        assert!(finished.code == Some(1) && finished.stderr.contains(cause), "{finished:?}");
        assert!(finished.stderr.contains(FIXTURE_PATH), "{finished:?}");
        assert_eq!(fs::read_to_string(out.join(FIXTURE_PATH)).unwrap(), contents);
    }
}

#[test]
fn the_bratu_study_covers_methods_noise_blocks_and_phases() {
    let out = Scratch::new();
    succeed("study bratu --seeds 1", out.path());
    let run = |case: &str| json(out.join(&format!("runs/{case}.seed-0.json")));
    let columns = ["pois-alone", "last-layer", "everything"].map(|block| run(&format!("blocks-{block}")));
    assert_eq!(columns.map(|run| run["block_columns"].as_u64().unwrap()), [2, 13, 2003]);

    let ape = |case: &str| run(case)["ape"].as_f64().unwrap();
    assert!(ape("noise-0-99-hjso-plus") < 0.02 && ape("noise-5-10-hjso-plus") > 1.0);
    // A baseline that fell short of this would be badly set, and flatter the comparison.
    assert!(ape("bratu-l-bfgs-alone-30-pairs") < 0.01 && ape("bratu-lm-on-everything-first-1e-6") < 0.01);

    let steps = |case: &str, kind: &str| run(case)["stays_within_1_percent"][kind].as_u64().unwrap();
    assert_eq!(steps("bratu-l-bfgs-alone-30-pairs", "lm_steps"), 0);
    assert_eq!(steps("bratu-lm-on-everything-first-1e-6", "joint_steps"), 0);
    assert!(steps("bratu-adam-then-l-bfgs-100-steps-at-0.01", "joint_steps") > 100);

    let page = fs::read_to_string(out.join("report.html")).unwrap();
    assert_eq!((page.matches("<table").count(), page.matches("<svg").count()), (4, 9));
    assert!(!page.contains("no values to show"));
}
