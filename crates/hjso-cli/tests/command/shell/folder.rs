//! Nothing in the `--out` folder is lost but our own earlier results.

use std::fs;

use crate::shell::job::{Job, contents};
use crate::support::{Finished, hjso, repository};

crate::shell::for_each_command!(a_file_that_is_not_ours_is_refused_before_any_work);

#[track_caller]
fn assert_kept(job: &Job, file: &str, cause: &str) {
    let before = contents(&job.out(""));
    for options in ["--out out", "--out out --resume"] {
        let refused = job.run(options);
        assert_eq!((refused.code, refused.stdout.as_str()), (Some(2), ""), "{refused:?}");
        assert!(refused.stderr.contains(file) && refused.stderr.contains(cause), "{refused:?}");
    }
    assert!(contents(&job.out("")) == before, "the folder was changed");
}

fn a_file_that_is_not_ours_is_refused_before_any_work(job: &Job) {
    job.complete();
    let written = contents(&job.out(""));
    for (name, content) in written.iter().filter(|(name, _)| !name.starts_with('.') && *name != "checkpoint.hjso") {
        fs::write(job.out(name), [content, &b"0\n"[..]].concat()).unwrap();
        assert_kept(job, name, "has been changed");
        fs::write(job.out(name), content).unwrap();
    }
    for name in written.keys().filter(|name| *name != "checkpoint.hjso") {
        job.clear();
        job.scratch.write(&format!("out/{name}"), "t,y\n0.0,1.5\n");
        assert_kept(job, name, "--out");
    }
}

#[test]
fn a_link_or_an_input_in_the_place_of_an_output_is_refused() {
    let job = Job::eigen();
    fs::create_dir(job.out("")).unwrap();
    std::os::unix::fs::symlink("../chain.mtx", job.out("report.html")).unwrap();
    assert_kept(&job, "report.html", "would replace an input");

    job.clear();
    job.complete();
    let job = Job { arguments: ["eigen", "out/eigenvector.mtx"], ..job };
    job.scratch.write("out/eigenvector.mtx", &job.inputs[0].text);
    assert_kept(&job, "eigenvector.mtx", "would replace an input");
}

#[test]
fn our_stale_files_are_removed_and_no_others() {
    let (fit, eigen) = (Job::fit(), Job::eigen());
    fit.complete();
    fit.scratch.write("out/notes.csv", "mine");
    fit.scratch.write("out/residuals.csv", "edited");
    let finished = Finished::of(eigen.on(hjso(), "--out").arg(fit.out("")));
    assert_eq!(finished.code, Some(0), "{finished:?}");
    let files = contents(&fit.out(""));
    assert!(!files.contains_key("fields.csv") && files.contains_key("eigenvector.mtx"), "{:?}", files.keys());
    assert!(files["notes.csv"] == b"mine" && files["residuals.csv"] == b"edited");
}

/// The fixture is a folder in which the release ran `eigen` and then `fit`, so it also holds a stale eigenvector.
#[test]
fn the_files_of_the_release_are_known_as_ours() {
    let job = Job::fit();
    let released = contents(repository("crates/hjso-cli/tests/fixtures/folder-1").as_ref());
    let restore = || {
        job.clear();
        released.iter().for_each(|(name, content)| drop(job.scratch.write(&format!("out/{name}"), content)));
    };
    restore();
    assert_eq!(job.run("--out out").code, Some(0));
    let files = contents(&job.out(""));
    assert!(files["fields.csv"] != released["fields.csv"] && !files.contains_key("eigenvector.mtx"));

    restore();
    job.scratch.write("out/fields.csv", "t,y\n0.0,1.5\n");
    assert_kept(&job, "fields.csv", "cannot tell");
}
