//! Checks that the published crates work for someone who has no checkout.

use std::path::{Path, PathBuf};
use std::process::{self, Command, Stdio};
use std::{env, fs};

use crate::{Result, cargo};

const PUBLISHED: [&str; 11] = [
    "hjso-engine",
    "hjso-formula",
    "hjso-kernel",
    "hjso-input",
    "hjso-eigen",
    "hjso-bsde",
    "hjso-fit",
    "hjso-cli",
    "hjso",
    "hjso-jet",
    "hjso-problems",
];
const VERSION: &str = env!("CARGO_PKG_VERSION");
/// Starts of the names of plotting, command-line and GPU crates.
const UNWANTED: [&str; 12] = [
    "plotters",
    "maud",
    "clap",
    "indicatif",
    "console",
    "ctrlc",
    "wgpu",
    "naga",
    "cudarc",
    "burn-wgpu",
    "burn-cuda",
    "burn-cubecl",
];

/// Runs every check, in a temporary folder.
pub fn check() -> Result<()> {
    let root = cargo::root();
    let target = env::var_os("CARGO_TARGET_DIR").map_or(root.join("target"), PathBuf::from).join("package-check");
    let scratch = env::temp_dir().join(format!("hjso-package-{}", process::id()));
    fs::create_dir(&scratch).map_err(|error| format!("cannot make {}: {error}", scratch.display()))?;
    let check = Check { root, target: std::path::absolute(target)?, scratch };
    let example = example(&fs::read_to_string(check.root.join("README.md"))?)?;

    let patches = check.package()?;
    let url = check.commit()?;
    check.refuse_burn_in_command()?;
    check.install("git", &["--git", &url, "hjso-cli"].map(String::from))?;
    // This and the last check compile all the packaged crates, which `cargo package` would do with a build for each.
    let unpacked = ["--path".into(), format!("hjso-cli-{VERSION}")];
    check.install("packages", &[&unpacked[..], &patches].concat())?;
    check.depend("git", &format!("hjso = {{ git = {url:?} }}"), &example, &[])?;
    check.depend("packages", &format!("hjso = {VERSION:?}\nhjso-problems = {VERSION:?}"), &example, &patches)?;
    eprintln!("All package checks passed.");
    Ok(())
}

struct Check {
    root: PathBuf,
    /// Shared by all the builds, and kept, so that the dependencies are built as seldom as their features allow.
    target: PathBuf,
    scratch: PathBuf,
}

impl Drop for Check {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.scratch);
    }
}

impl Check {
    fn cargo(&self, folder: &Path) -> Command {
        let mut cargo = cargo::command();
        cargo.current_dir(folder).env("CARGO_TARGET_DIR", &self.target).env("CARGO_INCREMENTAL", "0");
        cargo.env("CARGO_PROFILE_DEV_OPT_LEVEL", "0").env("CARGO_PROFILE_DEV_DEBUG", "false");
        cargo
    }

    /// Packages and unpacks the crates. Returns the options that make cargo take each in place of the registry's.
    fn package(&self) -> Result<Vec<String>> {
        eprintln!("Packaging {}", PUBLISHED.join(", "));
        let packages = PUBLISHED.map(|name| format!("--package={name}"));
        output(self.cargo(&self.root).args(["package", "--no-verify", "--allow-dirty"]).args(packages))?;
        for name in PUBLISHED {
            let archive = self.target.join(format!("package/{name}-{VERSION}.crate"));
            // `-m` dates the files now; with the archive's fixed dates, cargo could take an earlier build for fresh.
            output(Command::new("tar").arg("-xzmf").arg(archive).current_dir(&self.scratch))?;
            // A checkout without symbolic links holds their targets' names in place of the licences.
            let whole = |file: &&str| {
                let packaged = fs::read(self.scratch.join(format!("{name}-{VERSION}/{file}")));
                packaged.is_ok_and(|packaged| fs::read(self.root.join(file)).is_ok_and(|ours| ours == packaged))
            };
            if let Some(file) = ["README.md", "LICENSE-MIT", "LICENSE-APACHE"].into_iter().find(|file| !whole(file)) {
                return Err(format!("the package of {name} lacks {file}").into());
            }
        }
        let patch = |name: &&str| {
            format!("--config=patch.crates-io.{name}.path={:?}", self.scratch.join(format!("{name}-{VERSION}")))
        };
        Ok(PUBLISHED.iter().filter(|name| **name != "hjso-cli").map(patch).collect())
    }

    /// Commits the working tree to a new repository, so that changes not yet committed are checked too. Returns its URL.
    fn commit(&self) -> Result<String> {
        let repository = self.scratch.join("hjso.git");
        output(Command::new("git").args(["init", "--quiet", "--bare"]).arg(&repository))?;
        let git = |arguments: &[&str]| {
            let mut git = Command::new("git");
            git.current_dir(&self.root).env_remove("GIT_INDEX_FILE").arg("--git-dir").arg(&repository);
            git.args(["--work-tree=.", "-c", "user.name=xtask", "-c", "user.email=xtask@localhost"]);
            output(git.args(arguments))
        };
        git(&["add", "--all"])?;
        git(&["commit", "--quiet", "--no-gpg-sign", "--message=Snapshot"])?;
        Ok(format!("file://{}", repository.display()))
    }

    /// The command's first build is short only while it needs no Burn, whichever backend features are asked for.
    fn refuse_burn_in_command(&self) -> Result<()> {
        let mut tree = self.cargo(&self.root);
        let tree = output(tree.args([
            "tree",
            "--package=hjso-cli",
            "--all-features",
            "--prefix=none",
            "--edges=normal,build",
        ]))?;
        match tree.lines().find(|line| line.starts_with("burn")) {
            Some(line) => Err(format!("building the command pulls in {line}").into()),
            None => Ok(()),
        }
    }

    /// Installs `hjso`, and has it solve a problem whose answer is known.
    fn install(&self, source: &str, arguments: &[String]) -> Result<()> {
        eprintln!("Installing hjso from {source}");
        let prefix = self.scratch.join(format!("installed-from-{source}"));
        let mut install = self.cargo(&self.scratch);
        output(install.args(["install", "--locked", "--debug", "--root"]).arg(&prefix).args(arguments))?;
        let matrix = self.scratch.join("matrix.mtx");
        fs::write(&matrix, "%%MatrixMarket matrix array real general\n2 2\n2\n1\n1\n2\n")?;
        let json = output(Command::new(prefix.join("bin/hjso")).args(["eigen", "--json"]).arg(matrix))?;
        let value = json.split("\"value\":").nth(1).and_then(|rest| rest.split([',', '}']).next());
        match value.and_then(|value| value.trim().parse::<f64>().ok()) {
            // The accuracy that `hjso eigen` promises.
            Some(value) if (value - 3.0).abs() < 3e-9 => Ok(()),
            _ => Err(format!("the installed hjso did not find the eigenvalue 3:\n{json}").into()),
        }
    }

    /// Runs the README's example in a new crate with these `dependencies`.
    fn depend(&self, source: &str, dependencies: &str, example: &str, patches: &[String]) -> Result<()> {
        eprintln!("Running the README's example with hjso from {source}");
        let name = format!("example-from-{source}");
        let folder = self.scratch.join(&name);
        fs::create_dir_all(folder.join("src"))?;
        let package = format!("[package]\nname = {name:?}\nedition = \"2024\"\n[workspace]\n");
        fs::write(folder.join("Cargo.toml"), format!("{package}[dependencies]\n{dependencies}\n"))?;
        fs::write(folder.join("src/main.rs"), example)?;
        // The same versions in every build, so that they share the compiled dependencies.
        fs::copy(self.root.join("Cargo.lock"), folder.join("Cargo.lock"))?;
        let tree = output(self.cargo(&folder).args(["tree", "--prefix=none", "--edges=normal,build"]).args(patches))?;
        if let Some(line) = tree.lines().find(|line| UNWANTED.iter().any(|name| line.starts_with(name))) {
            return Err(format!("depending on the library pulls in {line}").into());
        }
        eprint!("{}", output(self.cargo(&folder).arg("run").args(patches))?);
        Ok(())
    }
}

/// Runs a command that must succeed, and returns its standard output.
fn output(command: &mut Command) -> Result<String> {
    let words = [command.get_program()].into_iter().chain(command.get_args());
    let line = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    let output =
        command.stderr(Stdio::inherit()).output().map_err(|error| format!("cannot start `{line}`: {error}"))?;
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    if output.status.success() { Ok(text) } else { Err(format!("`{line}` failed ({})\n{text}", output.status).into()) }
}

/// The README's first Rust block as a program. Like rustdoc, this shows hidden lines and supplies a missing `main`.
fn example(readme: &str) -> Result<String> {
    let block = readme.lines().skip_while(|line| !line.starts_with("```rust")).skip(1);
    let lines: Vec<_> =
        block.take_while(|line| !line.starts_with("```")).map(|line| line.strip_prefix("# ").unwrap_or(line)).collect();
    let code = lines.join("\n");
    match lines.last() {
        None => Err("README.md has no ```rust block".into()),
        Some(_) if code.contains("fn main(") => Ok(code),
        Some(last) if last.ends_with("(())") => {
            Ok(format!("fn main() -> Result<(), impl std::fmt::Debug> {{\n{code}\n}}"))
        }
        Some(_) => Ok(format!("fn main() {{\n{code}\n}}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_rust_block_becomes_a_program() {
        let readme = "```sh\nls\n```\n```rust\n#[derive(Debug)]\nstruct A;\n# let a = A;\n```\n```rust\nlater();\n```";
        assert_eq!(example(readme).unwrap(), "fn main() {\n#[derive(Debug)]\nstruct A;\nlet a = A;\n}");
        assert_eq!(example("```rust\nfn main() {}\n```").unwrap(), "fn main() {}");
        assert!(example("no code").is_err());
    }
}
