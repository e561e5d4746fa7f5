use std::fs::File;

use hjso_input::{Document, Source};
use tempfile::TempDir;

use super::{assert_points_at, marked};

#[test]
fn every_encoding_and_line_end_gives_the_same_text() {
    let text = "t,µ€\r\n1,2\r3,4\n";
    let utf16 =
        |mark: &str, bytes: fn(u16) -> [u8; 2]| (mark.to_owned() + text).encode_utf16().flat_map(bytes).collect();
    for bytes in [
        text.into(),
        format!("\u{feff}{text}").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        utf16("", u16::to_be_bytes),
        b"t,\xb5\x80\r\n1,2\r3,4\n\x1a".to_vec(),
    ] {
        assert_eq!(Source::from_bytes("a", bytes).unwrap().text(), "t,µ€\n1,2\n3,4\n");
    }
}

#[test]
fn a_legacy_line_does_not_garble_the_others() {
    assert_eq!(Source::from_bytes("a", b"\xc2\xb5\n\xe9\n".to_vec()).unwrap().text(), "µ\né\n");
}

#[test]
fn what_is_not_text_is_named() {
    for (bytes, cause) in [
        (&b"PK\x03\x04..."[..], "workbook"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"\xff\xfe\0\0t\0\0\0", "UTF-32"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0", "not a text file"),
        (b"\xff\xfet\0,", "cut short"),
    ] {
        assert!(Source::from_bytes("a", bytes.to_vec()).unwrap_err().message().contains(cause), "{cause}");
    }
}

#[test]
fn a_file_that_cannot_be_read_is_named_with_the_cause() {
    let folder = TempDir::new().unwrap();
    File::create(folder.path().join("large.csv")).unwrap().set_len(1 << 30).unwrap();
    for (name, words) in [("large.csv", "limit of 1 MiB"), ("lrage.csv", "did you mean `large.csv`"), ("", "folder")] {
        let error = Source::read(&folder.path().join(name), 1 << 20).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_diagnostic_shows_the_line_a_caret_and_the_suggestion() {
    let error = Source::new("m.toml", "first\n\tβ = bta*2\n").error(12..15, "unknown").with_help("try `beta`");
    assert_eq!(
        error.to_string(),
        "unknown\n --> m.toml:2:6\n  |\n2 |     β = bta*2\n  |         ^^^\nhelp: try `beta`"
    );
}

#[test]
fn a_diagnostic_stays_short_and_cannot_steer_the_terminal() {
    let text = format!("{0}\u{1b}[2J\u{202e}here{0}", "x".repeat(100_000));
    let at = text.find("here").unwrap();
    let error = Source::new("\u{1b}]0;a\u{7}", &text).error(at..at + 4, &text).with_help("\u{9b}\r");
    assert_eq!(marked(&error), "here");
    let shown = error.to_string();
    assert!(shown.len() < 1200 && !shown.contains(|c: char| c == '\u{202e}' || (c.is_control() && c != '\n')));
}

#[test]
fn a_caret_finds_its_place_in_every_kind_of_string() {
    for literal in [
        r#""a + bad""#,
        r"'a\n + bad'",
        r#""\u03b2\t\"\\ + bad""#,
        "\"\"\"\na + \\\n    bad\"\"\"",
        "'''\nβ +\n bad + c'''",
    ] {
        let source = Source::new("m.toml", format!("key = {literal}"));
        let document = Document::parse(&source).unwrap();
        let value = document.root().get("key").unwrap();
        let at = value.string().unwrap().find("bad").unwrap();
        assert_eq!(marked(&value.error_within(at..at + 3, "")), "bad", "{literal}");
    }
}

#[test]
fn toml_mistakes_come_with_their_remedy() {
    for (text, words) in [
        ("a = “u(x)”", "plain quotes"),
        ("a = u", "needs quotes"),
        ("a = .5", "digit on each side"),
        ("a = 0,5", "decimal point"),
        ("a = \"C:\\data\"", "single quotes"),
        ("a = 1\na = 2", "once"),
        ("a = [\"u\" \"v\"]", "comma"),
        ("a = [\"u\"", "close"),
        ("a = \"u", "close the quote"),
        ("β = 1", "needs quotes"),
        ("```toml\na = 1\n```", "remove"),
    ] {
        let error = Document::parse(&Source::new("m.toml", text)).unwrap_err().to_string();
        assert!(error.contains('^') && error.split_once("help:").unwrap().1.contains(words), "{error}");
    }
}

#[test]
fn format_one_is_read_and_a_newer_one_refused() {
    let source = Source::new("m.toml", "format = 1");
    Document::parse(&source).unwrap().root().allow(&[]).unwrap();
    assert_points_at(&Document::parse(&Source::new("m.toml", "format = 2\nnew = 1")).unwrap_err(), "2", "newer");
}
