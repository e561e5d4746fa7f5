//! A text file in memory, read within limits.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::diagnostic::{Diagnostic, line_number};
use crate::encoding::{Problem, decode, is_packed, sniff};

const MIB: u64 = 1 << 20;
const CHUNK: u64 = 1 << 16;
/// A larger file is checked in a pass of its own before it is loaded, so that a refusal costs no memory.
const LOADED_UNCHECKED: u64 = 32 * MIB;

/// A decoded text file: UTF-8 with or without a mark, UTF-16 or Windows-1252. Every line end is `\n`.
#[derive(Clone, Debug)]
pub struct Source {
    path: PathBuf,
    text: String,
    layout: Layout,
}

/// What the text stands for. All but a file's own have a line for each row, tabs between cells, and quotes around
/// every cell that holds text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    File,
    /// The sheet of this name in a workbook.
    Sheet(String),
    /// Columns in memory, with their names on the first line.
    Frame,
}

/// What a file may not exceed.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub bytes: u64,
    pub lines: u64,
    /// Checked to within two chunks, in the file's favour.
    pub line_bytes: u64,
    /// In place of all those, the size of a workbook, if the file may be one.
    pub workbook_bytes: Option<u64>,
}

impl Source {
    /// Text that is already decoded, under a name for messages.
    pub fn new(name: impl AsRef<Path>, text: impl Into<String>) -> Self {
        Self::laid_out(name.as_ref(), text.into(), Layout::File)
    }

    pub(crate) fn laid_out(path: &Path, text: String, layout: Layout) -> Self {
        Self { path: path.to_owned(), text, layout }
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Decodes the contents of a file.
    ///
    /// # Errors
    /// If they are not text.
    pub fn from_bytes(name: impl AsRef<Path>, bytes: Vec<u8>) -> Result<Self, Diagnostic> {
        Ok(Self::new(&name, decode(bytes).map_err(|problem| not_text(name.as_ref(), problem))?))
    }

    /// Reads and decodes a file or a pipe.
    ///
    /// # Errors
    /// If it cannot be read, is not text, or has more than `max_bytes` bytes.
    pub fn read(path: &Path, max_bytes: u64) -> Result<Self, Diagnostic> {
        let limits = Limits { bytes: max_bytes, lines: u64::MAX, line_bytes: u64::MAX, workbook_bytes: None };
        Self::from_bytes(path, read_within(path, limits)?)
    }

    /// The first `bytes` bytes of a file that has more, by which it can be refused without being loaded.
    #[doc(hidden)]
    pub fn head(path: &Path, bytes: u64) -> Option<Self> {
        // Reading from a pipe would take these bytes away from the full reading.
        path.metadata().ok().filter(|file| file.is_file() && file.len() > bytes)?;
        let mut head = Vec::new();
        File::open(path).ok()?.take(bytes).read_to_end(&mut head).ok()?;
        Self::from_bytes(path, head).ok()
    }

    /// The decoded text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The name that messages give it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A message with a caret under these bytes of the text.
    pub fn error(&self, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(&self.text, span, message.into(), |line, before| {
            let column = before.matches('\t').count();
            match self.layout {
                Layout::File => format!("{}:{}", self.line(line), before.chars().count() + 1),
                Layout::Sheet(_) => format!("{}, cell {}{line}", self.name(), column_letters(column)),
                Layout::Frame => self.line(line),
            }
        })
    }

    /// Where `part`, a slice of [`Self::text`], stands in it. Any other string is placed at the end.
    pub fn span_of(&self, part: &str) -> Range<usize> {
        let start = part.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr()).min(self.text.len());
        start..(start + part.len()).min(self.text.len())
    }

    /// `file:line` for a byte of the text.
    pub(crate) fn position(&self, at: usize) -> String {
        self.line(line_number(&self.text, at))
    }

    /// The file, with the sheet if it is a workbook.
    pub(crate) fn name(&self) -> String {
        match &self.layout {
            Layout::Sheet(sheet) => format!("{}, sheet \"{sheet}\"", self.path.display()),
            Layout::File | Layout::Frame => self.path.display().to_string(),
        }
    }

    fn line(&self, line: usize) -> String {
        match (&self.layout, line) {
            (Layout::File, _) => format!("{}:{line}", self.name()),
            (Layout::Sheet(_), _) => format!("{}, row {line}", self.name()),
            (Layout::Frame, 1) => format!("{}, the names of the columns", self.name()),
            (Layout::Frame, _) => format!("{}, row {} (counting from 0)", self.name(), line - 2),
        }
    }
}

/// `A` for 0, and `AA` for 26.
fn column_letters(column: usize) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    if column < 26 { last.into() } else { format!("{}{last}", column_letters(column / 26 - 1)) }
}

/// The bytes of a file or a pipe.
pub(crate) fn read_within(path: &Path, limits: Limits) -> Result<Vec<u8>, Diagnostic> {
    let failed = |error| unreadable(path, &error);
    if path.is_dir() {
        return Err(Diagnostic::new(format!("`{}` is a folder", path.display())).with_help("name a file in it"));
    }
    let mut file = File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    if size > limits.bytes {
        return Err(too_large(path, limits.bytes));
    }
    if size > LOADED_UNCHECKED && limits.lines < u64::MAX {
        scan(path, &mut file, limits, |_| {})?;
        file.rewind().map_err(failed)?;
    }
    let mut bytes = Vec::with_capacity(size as usize);
    scan(path, &mut file, limits, |chunk| bytes.extend_from_slice(chunk))?;
    Ok(bytes)
}

/// Passes the file to `keep` in chunks, and stops at the first that is past a limit.
fn scan(path: &Path, file: &mut File, mut limits: Limits, mut keep: impl FnMut(&[u8])) -> Result<(), Diagnostic> {
    let mut chunk = Vec::with_capacity(CHUNK as usize);
    let (mut bytes, mut ends, mut unbroken) = (0, [0, 0], 0);
    loop {
        chunk.clear();
        let count = file.take(CHUNK).read_to_end(&mut chunk).map_err(|error| unreadable(path, &error))? as u64;
        if count == 0 {
            return Ok(());
        }
        if let Some(most) = limits.workbook_bytes.filter(|_| bytes == 0 && is_packed(&chunk)) {
            limits = Limits { bytes: most, lines: u64::MAX, ..limits };
        } else if bytes == 0 {
            sniff(&chunk).map_err(|problem| not_text(path, problem))?;
        }
        bytes += count;
        if bytes > limits.bytes {
            return Err(too_large(path, limits.bytes));
        }
        if limits.lines < u64::MAX {
            let found = [b'\n', b'\r'].map(|end| occurrences(&chunk, end));
            ends = [ends[0] + found[0], ends[1] + found[1]];
            unbroken = if found == [0, 0] { unbroken + count } else { 0 };
            if ends[0].max(ends[1]) > limits.lines {
                let message = format!("this file has more lines than the limit of {}", limits.lines);
                return Err(Diagnostic::in_file(path, message).with_help("thin out or average the rows"));
            }
            if unbroken > limits.line_bytes {
                let message = format!("a line of this file is longer than the limit of {}", size(limits.line_bytes));
                return Err(Diagnostic::in_file(path, message).with_help("give each measurement a row of its own"));
            }
        }
        keep(&chunk);
    }
}

// Counting in bytes, a short run at a time, vectorises eight times as wide as counting in words.
fn occurrences(bytes: &[u8], wanted: u8) -> u64 {
    bytes.chunks(128).map(|run| u64::from(run.iter().map(|&byte| u8::from(byte == wanted)).sum::<u8>())).sum()
}

pub(crate) fn size(bytes: u64) -> String {
    if bytes.is_multiple_of(MIB) { format!("{} MiB", bytes / MIB) } else { format!("{bytes} bytes") }
}

fn too_large(path: &Path, limit: u64) -> Diagnostic {
    Diagnostic::in_file(path, format!("this file is larger than the limit of {}", size(limit)))
        .with_help("check that it is the file you meant")
}

fn not_text(path: &Path, (message, help): Problem) -> Diagnostic {
    Diagnostic::in_file(path, message).with_help(help)
}

fn unreadable(path: &Path, error: &io::Error) -> Diagnostic {
    if error.kind() != io::ErrorKind::NotFound {
        return Diagnostic::new(format!("cannot read `{}`: {error}", path.display()));
    }
    Diagnostic::new(format!("cannot read `{}`: there is no such file", path.display()))
        .with_optional_help(similar_file(path).map(|name| format!("did you mean `{name}`?")))
}

/// The name in the same folder that `path` is most likely a slip for.
fn similar_file(path: &Path) -> Option<String> {
    const LOOKED_AT: usize = 2000;
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let entries = folder.read_dir().ok()?.take(LOOKED_AT);
    let mut names: Vec<String> = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect();
    names.sort_unstable();
    hjso_formula::closest(path.file_name()?.to_str()?, names.iter().map(String::as_str)).map(str::to_owned)
}
