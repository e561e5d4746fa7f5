//! The end of a run: its files, its output and its exit status.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use hjso_engine::{Report, Stop};

use super::folder::Folder;
use super::options::Options;
use super::outcome::Outcome;
use super::outputs::RESULT;
use super::progress::Line;
use super::terminal;

/// All that is needed to end a run, from whichever thread gets to it first.
pub(super) struct Ending {
    pub options: Options,
    /// Whether standard output is for a table, and so takes no report.
    pub prints_table: bool,
    pub folder: Option<Folder>,
    pub line: Option<Line>,
    /// Where the run stood that this one resumes.
    pub earlier: Option<Standing>,
}

/// How far a run has come.
pub(super) struct Standing {
    checkpoint: Option<String>,
    steps: Option<u64>,
}

impl Standing {
    pub fn of(folder: &Folder, path: &Path) -> Self {
        let report =
            File::open(path.join(RESULT)).ok().and_then(|file| serde_json::from_reader(BufReader::new(file)).ok());
        Self { checkpoint: folder.mark(), steps: report.filter(is_cut_short).as_ref().map(steps) }
    }
}

fn steps(report: &Report) -> u64 {
    report.cycles as u64 + report.joint.steps + report.selective.steps
}

fn is_cut_short(report: &Report) -> bool {
    matches!(report.stop, Stop::TimeLimit | Stop::Interrupted | Stop::Requested)
}

impl Ending {
    /// Writes the files, prints the result whatever became of them, and returns the exit status.
    pub fn finish(mut self, mut outcome: Outcome) -> u8 {
        self.line = None;
        if self.stands_still(&outcome.report) {
            let warning = "this run made no progress: the time limit is shorter than one step, so raise it";
            outcome.report.warnings.push(warning.to_owned());
        }
        let failures = self.store(&mut outcome);
        // A script that goes on to read the folder must not take a stale file for this run's.
        let status = outcome.report.status.exit_code().max(u8::from(!failures.is_empty()));
        let status = match outcome.table.as_deref().or(self.prints_table.then_some("")).filter(|_| !self.options.json) {
            Some(table) => {
                if status != 0 || (!self.options.quiet && !outcome.report.warnings.is_empty()) {
                    terminal::complain(&outcome.diagnosis());
                }
                if table.is_empty() { status } else { terminal::deliver(table.trim_end_matches('\n'), status) }
            }
            None => terminal::deliver(&if self.options.json { outcome.json() } else { outcome.text() }, status),
        };
        failures.iter().for_each(|failure| terminal::error(failure));
        if is_cut_short(&outcome.report)
            && !self.options.quiet
            && self.folder.is_some_and(|folder| folder.mark().is_some())
        {
            terminal::complain("note: run the same command with --resume to continue");
        }
        status
    }

    /// Whether a loop of such runs would never end. A checkpoint may also change in its times alone.
    fn stands_still(&self, report: &Report) -> bool {
        let Some((earlier, folder)) = self.earlier.as_ref().zip(self.folder.as_ref()) else { return false };
        report.stop == Stop::TimeLimit
            && !report.warnings.iter().any(|warning| warning.contains("shorter than one step"))
            && (earlier.checkpoint == folder.mark() || earlier.steps == Some(steps(report)))
    }

    /// Returns the failures.
    fn store(&mut self, outcome: &mut Outcome) -> Vec<String> {
        let Some(folder) = &mut self.folder else { return Vec::new() };
        // The result comes first, as the file most worth the last free space.
        let result = (RESULT.to_owned(), format!("{}\n", outcome.json()).into_bytes());
        let mut failures = folder.store(&std::iter::once(result).chain(outcome.files.drain(..)).collect::<Vec<_>>());
        if outcome.lacks_files {
            failures.push("the run was stopped before its page and tables were made; --resume makes them".to_owned());
        }
        if failures.is_empty() && !is_cut_short(&outcome.report) {
            folder.mark_finished();
        }
        outcome.report.warnings.extend(failures.iter().filter(|_| self.options.json).cloned());
        failures
    }
}
