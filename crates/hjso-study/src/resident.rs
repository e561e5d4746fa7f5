//! This process's memory, as Linux reports it.

use std::fs;

/// A figure of `/proc/self/status`, such as the peak `VmHWM`, in bytes. `None` on a system without that file.
pub(crate) fn bytes(key: &str) -> Option<f64> {
    let text = fs::read_to_string("/proc/self/status").ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?;
    Some(1024.0 * line.split_whitespace().next()?.parse::<f64>().ok()?)
}
