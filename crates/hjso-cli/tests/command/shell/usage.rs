use crate::support::{Finished, hjso, run};

use crate::shell::job::{Job, contents};

crate::shell::for_each_command!(bad_usage_or_input_exits_with_2_and_makes_no_folder);

fn bad_usage_or_input_exits_with_2_and_makes_no_folder(job: &Job) {
    let before = contents(job.scratch.path());
    for (options, cause) in [
        ("--out out --nonsense", "--nonsense"),
        ("--resume", "--out"),
        ("--out out --seed -1", "--seed"),
        ("--out out --time-limit -1", "not negative"),
        ("--out out --time-limit nan", "number of seconds"),
    ] {
        let refused = job.run(options);
        assert!(refused.code == Some(2) && refused.stdout.is_empty() && refused.stderr.contains(cause), "{refused:?}");
    }
    job.scratch.write(job.arguments[1], "nonsense");
    let refused = job.run("--out out");
    assert!(refused.code == Some(2) && refused.stderr.contains(job.arguments[1]), "{refused:?}");
    assert!(contents(job.scratch.path()).keys().eq(before.keys()));
}

#[test]
fn every_command_has_help_with_an_example() {
    let overview = run(["--help"]);
    for command in ["eigen", "fit", "simulate", "bsde", "completions"] {
        let help = run([command, "--help"]);
        let (_, examples) = help.stdout.split_once("Example").expect(&help.stdout);
        assert!(help.code == Some(0) && examples.contains(&format!("  hjso {command} ")), "{help:?}");
        assert!(overview.stdout.contains(&format!("  {command} ")), "{overview:?}");
    }
    let bare = Finished::of(&mut hjso());
    assert!(bare.code == Some(2) && bare.stderr.contains("Usage: hjso"), "{bare:?}");
}

#[test]
fn the_version_is_the_packages() {
    let version = run(["--version"]);
    assert_eq!((version.code, version.stdout.trim()), (Some(0), concat!("hjso ", env!("CARGO_PKG_VERSION"))));
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = run(["completions", shell]);
        assert!(
            script.code == Some(0)
                && ["time-limit", "smallest", "steps"].iter().all(|word| script.stdout.contains(word))
        );
    }
    let script = run(["completions", "bash"]).stdout;
    let request = "COMP_WORDS=(hjso eigen --sm); COMP_CWORD=2; _hjso hjso --sm eigen; echo ${COMPREPLY[@]}";
    let completed = Finished::of(std::process::Command::new("bash").args(["-c", &format!("{script}\n{request}")]));
    assert_eq!(completed.stdout.trim(), "--smallest", "{completed:?}");
}
