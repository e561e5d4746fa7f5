//! A crate's modules, with the names that each defines and the paths that it mentions.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::tokens::{Token, tokens};

const DEFINING: [&str; 8] = ["fn", "struct", "enum", "union", "trait", "type", "const", "static"];

/// Gives the text of a file, if there is one.
pub type Files<'a> = &'a dyn Fn(&Path) -> Option<String>;

#[derive(Default)]
pub struct Module {
    pub name: String,
    pub file: PathBuf,
    pub parent: Option<usize>,
    /// Whether it is written inside its parent's file.
    pub is_inline: bool,
    pub children: BTreeMap<String, usize>,
    pub defined: BTreeSet<String>,
    /// The path behind each name that a `use` brings in. A glob has the name `*`.
    pub aliases: Vec<(String, Vec<String>)>,
    /// Each with its line. Re-exports are not among them.
    pub mentions: Vec<(Vec<String>, usize)>,
}

/// The root comes first.
pub fn read(root: &Path, files: Files<'_>) -> Result<Vec<Module>, String> {
    let mut reader = Reader { modules: vec![Module { name: "crate".into(), ..Module::default() }], files };
    reader.file(0, &[root.to_owned()], root.parent().unwrap_or(root))?;
    Ok(reader.modules)
}

struct Reader<'a> {
    modules: Vec<Module>,
    files: Files<'a>,
}

impl Reader<'_> {
    /// Reads the first of the `places` that exists. The module's children lie in `folder`.
    fn file(&mut self, module: usize, places: &[PathBuf], folder: &Path) -> Result<(), String> {
        let found = places.iter().find_map(|place| Some((place, (self.files)(place)?)));
        let (place, source) = found.ok_or_else(|| format!("cannot read {}", places[0].display()))?;
        self.modules[module].file = place.clone();
        self.body(module, &tokens(&source), folder)
    }

    fn body(&mut self, module: usize, tokens: &[Token<'_>], folder: &Path) -> Result<(), String> {
        let text = |at: usize| tokens.get(at).map_or("", |token| token.text);
        let (mut at, mut depth, mut visibility_end) = (0, 0, usize::MAX);
        while let Some(token) = tokens.get(at) {
            at += match token.text {
                "#" if (1..7).map(|k| text(at + k)).eq(["[", "cfg", "(", "test", ")", "]"]) => {
                    item_length(&tokens[at..])
                }
                "pub" => {
                    let length = 1 + if text(at + 1) == "(" { group_length(&tokens[at + 1..]) } else { 0 };
                    visibility_end = at + length;
                    length
                }
                "use" if text(at + 1) != "<" => {
                    let length = tokens[at..].iter().position(|token| token.text == ";").unwrap_or(1);
                    let here = &mut self.modules[module];
                    for (name, path) in leaves(&tokens[at + 1..at + length]) {
                        here.mentions.extend((visibility_end != at && name != "*").then(|| (path.clone(), token.line)));
                        here.aliases.push((name, path));
                    }
                    length
                }
                "mod" if depth == 0 => self.child(module, &tokens[at..], folder)?,
                "{" | "}" => {
                    depth += if token.text == "{" { 1 } else { -1 };
                    1
                }
                _ if token.is_word() => {
                    let (here, before) = (&mut self.modules[module], text(at.wrapping_sub(1)));
                    let mut path = vec![token.text.to_owned()];
                    while let [colons, next, ..] = tokens[at + 2 * path.len() - 1..]
                        && colons.text == "::"
                        && next.is_word()
                    {
                        path.push(next.text.into());
                    }
                    let length = 2 * path.len() - 1;
                    if depth == 0 && DEFINING.contains(&before) {
                        here.defined.insert(token.text.into());
                    } else if ![".", "::", "fn"].contains(&before) && text(at + length) != ":" {
                        here.mentions.push((path, token.line));
                    }
                    length
                }
                _ => 1,
            };
        }
        Ok(())
    }

    /// Reads the module that `tokens` begin to declare, and returns the length of the declaration.
    fn child(&mut self, parent: usize, tokens: &[Token<'_>], folder: &Path) -> Result<usize, String> {
        let [_, name, next, ..] = tokens else { return Ok(1) };
        let (child, inner, is_inline) = (self.modules.len(), folder.join(name.text), next.text == "{");
        self.modules[parent].children.insert(name.text.into(), child);
        let (name, file) = (format!("{}::{}", self.modules[parent].name, name.text), self.modules[parent].file.clone());
        self.modules.push(Module { name, file, parent: Some(parent), is_inline, ..Module::default() });
        let length = item_length(tokens);
        match is_inline {
            true => self.body(child, &tokens[3..length - 1], &inner)?,
            false => self.file(child, &[inner.with_extension("rs"), inner.join("mod.rs")], &inner)?,
        }
        Ok(length)
    }
}

/// The length of the brackets with which `tokens` begin, or 1.
fn group_length(tokens: &[Token<'_>]) -> usize {
    let mut depth = 0;
    let is_last = |token: &Token<'_>| {
        depth += i32::from(["(", "[", "{"].contains(&token.text)) - i32::from([")", "]", "}"].contains(&token.text));
        depth <= 0
    };
    tokens.iter().position(is_last).map_or(tokens.len(), |last| last + 1)
}

/// The length of an item: to its semicolon or the end of its braces. A field ends with the braces around it.
fn item_length(tokens: &[Token<'_>]) -> usize {
    let mut at = 0;
    while let Some(token) = tokens.get(at).filter(|token| token.text != "}") {
        at += group_length(&tokens[at..]);
        if [";", "{"].contains(&token.text) {
            break;
        }
    }
    at
}

/// Each name that the tree of a `use` brings in, with its path.
fn leaves(tokens: &[Token<'_>]) -> Vec<(String, Vec<String>)> {
    let (mut found, mut path, mut prefixes) = (Vec::new(), Vec::<String>::new(), vec![0]);
    let (mut name, mut is_renamed) = (None, false);
    for text in tokens.iter().map(|token| token.text).chain([","]) {
        match text {
            "::" | "$" => {}
            "as" => is_renamed = true,
            "{" => {
                prefixes.push(path.len());
                name = None;
            }
            "," | "}" => {
                found.extend(name.take().map(|name| (name, path.clone())));
                prefixes.truncate(prefixes.len() - usize::from(text == "}"));
                path.truncate(prefixes.last().copied().unwrap_or(0));
                is_renamed = false;
            }
            "self" if !path.is_empty() => name = path.last().cloned(),
            _ => {
                path.extend((!is_renamed && text != "*").then(|| text.to_owned()));
                name = Some(text.to_owned());
            }
        }
    }
    found
}
