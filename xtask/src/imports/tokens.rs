//! Rust source as words and punctuation, without its comments and literals.

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub text: &'a str,
    pub line: usize,
}

impl Token<'_> {
    pub fn is_word(&self) -> bool {
        self.text.starts_with(is_word_part)
    }
}

fn is_word_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub fn tokens(source: &str) -> Vec<Token<'_>> {
    let (mut rest, mut line, mut tokens) = (source, 1, Vec::new());
    while let Some(first) = rest.chars().next() {
        let length = skipped(rest).unwrap_or_else(|| {
            let length = match first {
                _ if is_word_part(first) => rest.find(|c| !is_word_part(c)).unwrap_or(rest.len()),
                _ if rest.starts_with("::") || rest.starts_with("..") => 2,
                _ => first.len_utf8(),
            };
            tokens.push(Token { text: &rest[..length], line });
            length
        });
        line += rest[..length].matches('\n').count();
        rest = &rest[length..];
    }
    tokens
}

/// The length of the space, comment or literal with which `text` begins.
fn skipped(text: &str) -> Option<usize> {
    let through = |from: usize, end: &str| text[from..].find(end).map_or(text.len(), |at| from + at + end.len());
    let raw = ["r", "br", "cr"].iter().find_map(|prefix| text.strip_prefix(prefix));
    if let Some(raw) = raw.filter(|raw| raw.trim_start_matches('#').starts_with('"')) {
        let hashes = &raw[..raw.find('"')?];
        return Some(through(text.len() - raw.len() + hashes.len() + 1, &format!("\"{hashes}")));
    }
    match text.as_bytes() {
        [b'/', b'/', ..] => Some(through(2, "\n")),
        [b'/', b'*', ..] => {
            let (mut depth, mut at) = (1, 2);
            while depth > 0 && at < text.len() {
                let step = match &text.as_bytes()[at..] {
                    [b'/', b'*', ..] => 1,
                    [b'*', b'/', ..] => -1,
                    _ => 0,
                };
                (depth, at) = (depth + step, at + if step == 0 { 1 } else { 2 });
            }
            Some(at)
        }
        [b'"', rest @ ..] => {
            let mut is_escaped = false;
            let is_end = |&byte: &u8| {
                let escapes = byte == b'\\' && !is_escaped;
                !std::mem::replace(&mut is_escaped, escapes) && byte == b'"'
            };
            Some(rest.iter().position(is_end).map_or(text.len(), |at| at + 2))
        }
        [b'\'', b'\\', _, ..] => Some(through(3, "'")),
        // Without a closing quote, this is a lifetime.
        [b'\'', ..] => text.char_indices().nth(2).filter(|(_, c)| *c == '\'').map(|(at, _)| at + 1),
        [byte, ..] if byte.is_ascii_whitespace() => Some(1),
        _ => None,
    }
}
