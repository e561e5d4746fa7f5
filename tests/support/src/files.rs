//! Where tests find and put files. Paths are strings, so that they mix with other arguments.

use std::path::Path;
use std::{env, fs};

use tempfile::TempDir;

/// A folder that is removed when this is dropped.
pub struct Scratch(TempDir);

impl Default for Scratch {
    fn default() -> Self {
        Self::new()
    }
}

impl Scratch {
    /// An empty folder.
    pub fn new() -> Self {
        Self(TempDir::new().expect("a temporary folder can be made"))
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// The path of `name` inside it.
    pub fn join(&self, name: &str) -> String {
        text(&self.path().join(name))
    }

    /// Writes the file `name`, with the folders on its way, and returns its path.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.path().join(name);
        fs::create_dir_all(path.parent().unwrap_or(self.path())).expect("the folder can be made");
        fs::write(&path, content).expect("the file can be written");
        text(&path)
    }
}

/// A path in the folder of real data that `HJSO_SHARED` names.
pub fn shared(relative: &str) -> String {
    let folder = env::var_os("HJSO_SHARED").expect("HJSO_SHARED names the folder of real data");
    text(&Path::new(&folder).join(relative))
}

/// A path in the repository.
pub fn repository(relative: &str) -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).expect("this crate lies in tests/support");
    text(&root.join(relative))
}

fn text(path: &Path) -> String {
    path.to_str().expect("test paths are UTF-8").to_owned()
}
