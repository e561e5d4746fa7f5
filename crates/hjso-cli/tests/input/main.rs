//! Reading model files.

mod model;

use hjso_input::Diagnostic;

/// What the carets of a diagnostic stand under.
fn marked(error: &Diagnostic) -> String {
    let shown = error.to_string();
    let lines: Vec<&str> = shown.lines().collect();
    assert!(lines.len() >= 5, "there is no caret in:\n{shown}");
    lines[3].chars().zip(lines[4].chars()).filter(|(_, below)| *below == '^').map(|(above, _)| above).collect()
}

/// Asserts that the carets stand under `part`, and that the message or the suggestion holds `words`.
#[track_caller]
fn assert_points_at(error: &Diagnostic, part: &str, words: &str) {
    let shown = error.to_string();
    let (message, help) = (error.message(), shown.split_once("\nhelp: ").expect(&shown).1);
    assert_eq!(marked(error), part, "in:\n{shown}");
    assert!(message.contains(words) || help.contains(words), "`{words}` is not in:\n{shown}");
}
