use std::fs::File;
use std::io::{self, Read};
use std::process::{Command, Stdio};

use crate::support::{Finished, hjso};
use nix::pty::{Winsize, openpty};

use crate::shell::job::{Job, contents};

crate::shell::for_each_command!(
    off_a_terminal_a_run_prints_its_result_alone_and_writes_no_file,
    closed_pipes_change_neither_the_files_nor_the_exit_status,
    a_terminal_shows_progress_unless_quiet,
);

fn off_a_terminal_a_run_prints_its_result_alone_and_writes_no_file(job: &Job) {
    let (folder, mut command) = (job.scratch.path(), job.on(hjso(), ""));
    let before = contents(folder);
    let finished = Finished::of(command.env("HOME", folder).env("TMPDIR", folder).env("TERM", "xterm"));
    assert_eq!((finished.code, finished.stderr.as_str()), (Some(0), ""), "{finished:?}");
    assert!(finished.stdout.starts_with("converged") && finished.stdout.contains(job.parameter), "{finished:?}");
    assert!(!finished.stdout.contains('\u{1b}') && contents(folder) == before);
}

/// The exit status with nobody to read either stream.
fn unread(command: &mut Command) -> Option<i32> {
    let closed = || io::pipe().unwrap().1;
    command.stdout(closed()).stderr(closed()).status().unwrap().code()
}

fn closed_pipes_change_neither_the_files_nor_the_exit_status(job: &Job) {
    assert_eq!(unread(&mut job.on(hjso(), "--json --out out --resume")), Some(0));
    assert!(job.out("result.json").exists() && job.out("report.html").exists());
    assert_eq!(unread(&mut job.on(hjso(), "--time-limit 0")), Some(1));
}

#[test]
fn help_completions_and_refusals_survive_closed_pipes() {
    assert_eq!(unread(hjso().arg("--help")), Some(0));
    assert_eq!(unread(hjso().args(["completions", "bash"])), Some(0));
    assert_eq!(unread(hjso().args(["eigen", "missing.mtx"])), Some(2));
}

#[test]
#[cfg(target_os = "linux")]
fn a_result_that_standard_output_cannot_take_goes_to_standard_error() {
    let full = File::options().write(true).open("/dev/full").unwrap();
    let finished = Finished::of(Job::eigen().on(hjso(), "").stdout(full));
    assert_eq!(finished.code, Some(1));
    assert!(finished.stderr.contains("lambda") && finished.stderr.contains("cannot write to standard output"));
}

/// All that `command` sends to a pseudo-terminal on both of its streams.
fn on_terminal(mut command: Command, no_color: bool) -> String {
    let terminal = openpty(&Winsize { ws_row: 24, ws_col: 120, ws_xpixel: 0, ws_ypixel: 0 }, None).unwrap();
    // Unlike the originals, the copies are not inherited by the processes of other tests.
    let [screen, output, errors] =
        [&terminal.master, &terminal.slave, &terminal.slave].map(|end| end.try_clone().unwrap());
    drop(terminal);
    command.env_clear().env("TERM", "xterm").envs(no_color.then_some(("NO_COLOR", "1")));
    let mut child = command.stdin(Stdio::null()).stdout(output).stderr(errors).spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // Linux ends the stream with an error once the other side is closed.
    let _ = File::from(screen).read_to_end(&mut shown);
    child.wait().unwrap();
    String::from_utf8(shown).unwrap()
}

fn has_colour(shown: &str) -> bool {
    shown.split("\u{1b}[").skip(1).any(|code| code.chars().find(char::is_ascii_alphabetic) == Some('m'))
}

fn a_terminal_shows_progress_unless_quiet(job: &Job) {
    let shown = on_terminal(job.on(hjso(), ""), true);
    let (progress, _) = shown.split_once("converged").expect(&shown);
    assert!(progress.contains(&format!("{} = ", job.parameter)) && !has_colour(&shown), "{shown:?}");
    let quiet = on_terminal(job.on(hjso(), "--quiet"), false);
    assert!(quiet.starts_with("converged"), "{quiet:?}");
}

#[test]
fn no_color_takes_the_colour_from_an_error_on_a_terminal() {
    let job = Job { arguments: ["eigen", "missing.mtx"], ..Job::eigen() };
    for no_color in [false, true] {
        let shown = on_terminal(job.on(hjso(), ""), no_color);
        assert!(shown.contains("no such file") && has_colour(&shown) != no_color, "{shown:?}");
    }
    for options in ["--help", "--nonsense"] {
        assert!(!has_colour(&on_terminal(job.on(hjso(), options), true)));
    }
}
