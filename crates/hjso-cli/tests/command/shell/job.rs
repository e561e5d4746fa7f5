//! A short run of each command, in a folder of its own. The stored checkpoints are tied to these inputs.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use crate::support::{Finished, Scratch, hjso};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

const DECAY: &str = r#"fields = ["y(t)"]
equations = ["y_t = -k*y"]
parameters = { k = 1.0 }
data = { file = "decay.csv" }
"#;
const MEASUREMENTS: &str = "t,y\n0,2.02\n1,1.19\n2,0.75\n3,0.44\n4,0.27\n5,0.17\n6,0.09\n";
const CALL: &str = r#"dimension = 1
horizon = 1.0
steps = 4
start = 1.0
diffusion = "0.2*x"
terminal = "max(x[1] - 1, 0)"
solver = { tolerance = 0.005 }
"#;

pub struct Job {
    /// The command and its input file.
    pub arguments: [&'static str; 2],
    pub parameter: &'static str,
    pub inputs: Vec<Input>,
    pub scratch: Scratch,
}

pub struct Input {
    pub file: &'static str,
    /// What a refusal calls it.
    pub subject: &'static str,
    pub text: String,
    /// A replacement that leaves it valid.
    pub change: [&'static str; 2],
}

impl Job {
    pub fn eigen() -> Self {
        let rows: String = (2..=2000).map(|i| format!("{i} {i} 2\n{i} {} -1\n", i - 1)).collect();
        let text = format!("%%MatrixMarket matrix coordinate real symmetric\n2000 2000 3999\n1 1 2\n{rows}");
        let matrix = Input { file: "chain.mtx", subject: "matrix", text, change: ["\n1 1 2", "\n1 1 3"] };
        Self::new("eigen", "lambda", vec![matrix])
    }

    pub fn fit() -> Self {
        let model = Input { file: "decay.toml", subject: "model", text: DECAY.into(), change: ["-k*y", "-k*y^2"] };
        let data = Input { file: "decay.csv", subject: "data", text: MEASUREMENTS.into(), change: ["0.44", "0.45"] };
        Self::new("fit", "k", vec![model, data])
    }

    pub fn bsde() -> Self {
        let problem = Input { file: "call.toml", subject: "problem", text: CALL.into(), change: ["0.2*x", "0.3*x"] };
        Self::new("bsde", "u0", vec![problem])
    }

    fn new(command: &'static str, parameter: &'static str, inputs: Vec<Input>) -> Self {
        let scratch = Scratch::new();
        for input in &inputs {
            scratch.write(input.file, &input.text);
        }
        Self { arguments: [command, inputs[0].file], parameter, inputs, scratch }
    }

    /// `program` on this job, with further `options` between spaces.
    pub fn on(&self, mut program: Command, options: &str) -> Command {
        program.current_dir(self.scratch.path()).args(self.arguments).args(options.split_whitespace());
        program
    }

    pub fn run(&self, options: &str) -> Finished {
        Finished::of(&mut self.on(hjso(), options))
    }

    pub fn spawn(&self, options: &str) -> Child {
        self.on(hjso(), options).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    pub fn out(&self, file: &str) -> PathBuf {
        self.scratch.path().join("out").join(file)
    }

    pub fn checkpoint(&self) -> PathBuf {
        self.out("checkpoint.hjso")
    }

    pub fn clear(&self) {
        let _ = fs::remove_dir_all(self.out(""));
    }

    /// A fresh run into `out` that gets `signal` after its first checkpoint. It is tried again if it ends first.
    pub fn signalled(&self, signal: Signal) -> Finished {
        let attempt = |_| {
            self.clear();
            let mut child = self.spawn("--json --out out --checkpoint-every 0");
            while !self.checkpoint().exists() {
                assert!(child.try_wait().unwrap().is_none() || self.checkpoint().exists(), "no checkpoint");
                sleep(Duration::from_micros(200));
            }
            // A child that has been waited for has given up its id.
            if child.try_wait().unwrap().is_none() {
                kill(Pid::from_raw(child.id() as i32), signal).unwrap();
            }
            Finished::from(child.wait_with_output().unwrap())
        };
        (0..50).map(attempt).find(|finished| finished.code != Some(0)).expect("every run ignored the signal")
    }

    /// Runs or resumes to the end, and returns all results in `out` but the times.
    #[track_caller]
    pub fn complete(&self) -> (Value, BTreeMap<String, Vec<u8>>) {
        let finished = self.run("--json --out out --resume");
        assert_eq!(finished.code, Some(0), "{finished:?}");
        let mut files = contents(&self.out(""));
        assert_eq!(files["result.json"], finished.stdout.as_bytes());
        files.retain(|name, _| name.ends_with(".csv") || name.ends_with(".mtx"));
        let mut result = finished.json();
        remove_times(&mut result);
        (result, files)
    }
}

/// The files in `folder`, by name.
pub fn contents(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap())).collect()
}

fn remove_times(value: &mut Value) {
    match value {
        Value::Object(fields) => {
            fields.remove("seconds");
            fields.values_mut().for_each(remove_times);
        }
        Value::Array(items) => items.iter_mut().for_each(remove_times),
        _ => {}
    }
}
