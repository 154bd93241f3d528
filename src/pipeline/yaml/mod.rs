//! A pipeline's YAML, and errors that point into it.

mod json;
mod reader;
mod shapes;
mod tree;

use std::cell::Cell;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use self::reader::{Reader, UNREAD};
pub(super) use self::shapes::{Either, split_key};
use self::tree::{MAX_BYTES, Node, Value, line_of};
use crate::data::{Decoded, read_text};
use crate::words::{listed, quoted, suggestion};
use crate::{Error, Result};

/// The slots whose types a plugin cannot add to.
const CLOSED_SLOTS: [&str; 4] = ["candidates", "covariance", "data", "fit"];

/// A parsed document.
#[derive(Debug)]
pub(super) struct Document {
    /// What errors call it.
    name: PathBuf,
    text: String,
    root: Node,
}

impl Document {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let Decoded { text, guessed } = read_text(path, MAX_BYTES as u64)?;
        let document = Self::parse(path, text)?;
        // A legacy code page does no harm in comments.
        if guessed && let Some(node) = document.root.first_beyond_ascii() {
            let why = "the text is not UTF-8, so its letters are unknown; save the file as UTF-8";
            return Err(Error::file(path, line_of(&document.text, node.index), why));
        }
        Ok(document)
    }

    pub(super) fn parse(name: &Path, text: String) -> Result<Self> {
        let text = json::as_yaml(text);
        let root = Node::parse(&text).map_err(|(line, why)| Error::file(name, line, why))?;
        Ok(Self { name: name.to_owned(), text, root })
    }

    /// The document as a `T`, whose paths are taken from the folder `base`.
    pub(super) fn deserialize<T: DeserializeOwned>(&self, base: &Path) -> Result<T> {
        let culprit = Cell::new(None);
        T::deserialize(Reader { node: &self.root, base, culprit: &culprit }).map_err(|error| {
            let message = error.to_string();
            let mut steps = steps_to(&self.root, culprit.get().unwrap_or(self.root.index));
            // Where a key was read from a copy, the blame has fallen on its mapping.
            if let Some((typed, _)) = unknown(&message, "field")
                && steps.first().is_none_or(|last| last != typed)
                && let Some(key) = only_key(self.follow(steps.iter().rev()).0, typed)
            {
                steps = steps_to(&self.root, key);
            }
            let line = self.follow(steps.iter().rev()).1.and_then(|at| line_of(&self.text, at));
            Error::file(&self.name, line, explain(&message, &steps))
        })
    }

    /// Adds the file and line to an `error` in the part that `keys` lead to, unless it has its own.
    pub(super) fn locate(&self, keys: &[&str], error: Error) -> Error {
        let parameter = match &error {
            Error::Parameter { name, .. } => Some(name.as_str()),
            Error::Input(_) | Error::Design(_) => None,
            _ => return error,
        };
        let (node, index) = self.follow(keys);
        let index = parameter.and_then(|name| only_key(node, name)).or(index);
        Error::file(&self.name, index.and_then(|index| line_of(&self.text, index)), error)
    }

    /// The node that `keys` lead to, as far as they go, and the index of where it starts.
    fn follow(&self, keys: impl IntoIterator<Item = impl AsRef<str>>) -> (&Node, Option<usize>) {
        let mut reached = (&self.root, None);
        for key in keys {
            let step = children(reached.0).into_iter().find(|(name, ..)| name == key.as_ref());
            let Some((_, index, child)) = step else { break };
            reached = (child, Some(index));
        }
        reached
    }
}

/// The steps down from `node`: each one's name, the index of where it starts, and its value.
fn children(node: &Node) -> Vec<(String, usize, &Node)> {
    match &node.value {
        Value::Scalar(..) => Vec::new(),
        Value::List(items) => items
            .iter()
            .enumerate()
            .map(|(at, item)| (format!("[{at}]"), item.index, item))
            .collect(),
        Value::Map(entries) => {
            let name = |key: &Node| key.text().unwrap_or_default().to_owned();
            entries.iter().map(|(key, value)| (name(key), key.index, value)).collect()
        }
    }
}

/// The index of the key `name` below `node`, if it comes just once.
fn only_key(node: &Node, name: &str) -> Option<usize> {
    let (mut pending, mut found) = (vec![node], Vec::new());
    while let Some(node) = pending.pop() {
        for (key, index, child) in children(node) {
            found.extend((key == name).then_some(index));
            pending.push(child);
        }
    }
    found.pop().filter(|_| found.is_empty())
}

/// The steps from `node` to the key or value with this `index`, last first.
fn steps_to(node: &Node, index: usize) -> Vec<String> {
    let through = |(name, start, child): (String, usize, &Node)| {
        let mut steps = steps_to(child, index);
        let is_on_way = start == index || child.index == index || !steps.is_empty();
        steps.push(name);
        is_on_way.then_some(steps)
    };
    children(node).into_iter().find_map(through).unwrap_or_default()
}

/// Rewords serde's `message` about the node that `steps` lead up from.
fn explain(message: &str, steps: &[String]) -> String {
    let place = |steps: &[String]| {
        let path: Vec<&str> = steps.iter().rev().map(String::as_str).collect();
        if path.is_empty() {
            "the pipeline".into()
        } else {
            quoted(&path.join(".").replace(".[", "["))
        }
    };
    let (here, parent) = (place(steps), place(steps.get(1..).unwrap_or_default()));
    let last = steps.first().map_or("", String::as_str);

    if let Some((typed, known)) = unknown(message, "field") {
        let (key, nearest) = (quoted(typed), suggestion(typed, known.iter().copied()));
        let within = if typed == last { parent } else { here };
        let keys = if known.is_empty() { "no others".to_owned() } else { listed(known) };
        format!("unknown key {key} in {within}: {nearest}It takes {keys}")
    } else if let Some((typed, known)) = unknown(message, "variant") {
        let (word, nearest) = (quoted(typed), suggestion(typed, known.iter().copied()));
        if last != "type" {
            return format!("unknown value {word} for {here}: {nearest}It takes {}", listed(known));
        }
        let is_closed = steps.last().is_some_and(|slot| CLOSED_SLOTS.contains(&slot.as_str()));
        let plugins = ". A plugin's types exist only in a binary that links the plugin's crate \
                       and calls `sensorpick::cli::main()`";
        let plugins = if is_closed { "" } else { plugins };
        format!(
            "unknown type {word} in {parent}: {nearest}The types are {}{plugins}",
            listed(known)
        )
    } else if let Some((_, name)) = message.split_once("non-unique tag of ") {
        let name = quoted(name.split('"').nth(1).unwrap_or(name));
        format!(
            "the type {name} in {parent} is registered twice: two plugins, or a plugin and \
             sensorpick, claim that name; rename one, or link only one"
        )
    } else if let Some(key) = message.strip_prefix("missing field ") {
        format!("{here} needs the key {key}")
    } else if message == UNREAD {
        format!("unknown key {} in {parent}", quoted(last))
    } else if message.starts_with("must ") || message.starts_with("has ") {
        format!("{here} {message}")
    } else {
        format!("{here}: {message}")
    }
}

/// The name that was typed and those that are known, from serde's "unknown field" or "unknown
/// variant".
fn unknown<'a>(message: &'a str, kind: &str) -> Option<(&'a str, Vec<&'a str>)> {
    let rest = message.strip_prefix("unknown ")?.strip_prefix(kind)?.strip_prefix(" `")?;
    let (typed, known) =
        rest.rsplit_once("`, expected ").or_else(|| rest.rsplit_once("`, there "))?;
    Some((typed, known.split('`').skip(1).step_by(2).collect()))
}

/// The names under which types are registered for the trait object `T`, in alphabetical order.
#[cfg(any(test, feature = "cli"))]
pub(crate) fn registered_types<T: ?Sized>() -> Vec<String>
where
    Box<T>: DeserializeOwned,
{
    // typetag shows its registry only in the error for a name that is not in it.
    let attempt = serde_json::from_str::<Box<T>>(r#"{"type": ""}"#);
    let message = attempt.err().map(|error| error.to_string()).unwrap_or_default();
    let (_, mut names) = unknown(&message, "variant").unwrap_or_default();
    names.dedup();
    names.into_iter().map(String::from).collect()
}
