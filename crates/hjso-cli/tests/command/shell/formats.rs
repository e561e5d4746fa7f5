//! Files that earlier releases wrote, in `tests/fixtures/COMMAND-VERSION`.
//!
//! A new format version adds a folder and keeps the old ones. With `HJSO_WRITE_FIXTURES=1`, this test writes those of
//! the latest version.

use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::support::repository;
use hjso_engine::Report;
use nix::sys::signal::Signal;
use serde_json::Value;

use crate::shell::job::Job;

const LATEST: u32 = 1;

crate::shell::for_each_command!(a_stored_checkpoint_resumes_to_the_stored_result);

fn a_stored_checkpoint_resumes_to_the_stored_result(job: &Job) {
    let folder =
        |version| PathBuf::from(repository(&format!("crates/hjso-cli/tests/fixtures/{}-{version}", job.arguments[0])));
    if env::var_os("HJSO_WRITE_FIXTURES").is_some() {
        write(job, &folder(LATEST));
    }
    for folder in (1..=LATEST).map(folder) {
        job.scratch.write("out/checkpoint.hjso", fs::read(folder.join("checkpoint.hjso")).unwrap());
        let resumed = job.run("--json --out out --resume");
        assert_eq!(resumed.code, Some(0), "{resumed:?}");

        let stored = fs::read_to_string(folder.join("result.json")).unwrap();
        let [then, now] = [&stored, &resumed.stdout].map(|text| serde_json::from_str::<Report>(text).unwrap());
        assert_eq!(now.format, LATEST);
        assert_keeps_fields(&serde_json::from_str(&stored).unwrap(), &resumed.json(), "");
        // Another processor rounds differently, and training magnifies that up to the sampling error.
        let [expected, found] = [&then, &now].map(|report| &report.parameters[job.parameter]);
        let tolerance = expected.std_error.map_or(1e-12, |error| 3.0 * error);
        assert!((found.value - expected.value).abs() <= tolerance, "{then}\n{now}");
        // A run that had started afresh would show other times. A fit does redo the stages whose start rounds otherwise.
        assert!(job.arguments[0] == "fit" || now.history[..2] == then.history[..2]);
    }
}

/// Whether all that a script could read `then` is still there, with the same type.
fn assert_keeps_fields(then: &Value, now: &Value, path: &str) {
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => then.iter().for_each(|(key, then)| {
            let path = format!("{path}.{key}");
            assert_keeps_fields(then, now.get(key).unwrap_or_else(|| panic!("{path} is gone")), &path);
        }),
        (Value::Array(then), Value::Array(now)) => {
            then.iter().zip(now).for_each(|(then, now)| assert_keeps_fields(then, now, path));
        }
        (Value::Null, _) => {}
        _ => assert_eq!(std::mem::discriminant(then), std::mem::discriminant(now), "{path}: {then} is now {now}"),
    }
}

fn write(job: &Job, folder: &Path) {
    fs::create_dir_all(folder).unwrap();
    job.signalled(Signal::SIGKILL);
    fs::copy(job.checkpoint(), folder.join("checkpoint.hjso")).unwrap();
    let mut result = job.run("--json --out out --resume").json();
    result["history"].as_array_mut().unwrap().truncate(2);
    fs::write(folder.join("result.json"), format!("{result:#}\n")).unwrap();
}
