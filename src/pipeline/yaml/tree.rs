//! A YAML document as a tree of bounded size, which keeps each scalar as it was typed.
//!
//! The parser offers neither the text of a number nor the line of a node. So the text comes from a
//! second pass that knows where the scalars are, and a line from a pass that stops at its node.

use std::collections::HashSet;
use std::fmt;

use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

pub(super) const MAX_BYTES: usize = 4_000_000;
const MAX_NODES: usize = 1_000_000;
const MAX_DEPTH: usize = 64;

#[derive(Clone, Debug)]
pub(super) struct Node {
    /// The position in the document, with aliases expanded.
    pub(super) index: usize,
    pub(super) value: Value,
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Scalar(Scalar, String),
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
}

/// What YAML takes a scalar to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scalar {
    Null,
    Bool(bool),
    Integer(i128),
    Float(f64),
    Text,
}

/// A fault in a document's syntax or size, and its line.
pub(super) type Fault = (Option<usize>, String);

impl Node {
    pub(super) fn parse(text: &str) -> Result<Self, Fault> {
        ensure_modest(text)?;
        let mut root = grow(text, MAX_NODES).map_err(fault)?;
        Spell(&mut root).deserialize(serde_yaml::Deserializer::from_str(text)).map_err(fault)?;
        root.tidy().map_err(|(index, why)| (line_of(text, index), why))?;
        Ok(root)
    }

    /// A scalar's text.
    pub(super) fn text(&self) -> Option<&str> {
        match &self.value {
            Value::Scalar(_, text) => Some(text),
            Value::List(_) | Value::Map(_) => None,
        }
    }

    pub(super) fn first_beyond_ascii(&self) -> Option<&Self> {
        match &self.value {
            Value::Scalar(_, text) => (!text.is_ascii()).then_some(self),
            Value::List(items) => items.iter().find_map(Self::first_beyond_ascii),
            Value::Map(entries) => entries
                .iter()
                .flat_map(|(key, value)| [key, value])
                .find_map(Self::first_beyond_ascii),
        }
    }

    /// Applies merge keys, refuses repeated keys, and puts `type` first, so that what follows it
    /// is read in place rather than from a buffer that has lost the positions.
    fn tidy(&mut self) -> Result<(), (usize, String)> {
        let entries = match &mut self.value {
            Value::Scalar(..) => return Ok(()),
            Value::List(items) => return items.iter_mut().try_for_each(Self::tidy),
            Value::Map(entries) => entries,
        };
        entries.iter_mut().try_for_each(|(_, value)| value.tidy())?;
        let merges: Vec<_> = entries.extract_if(.., |(key, _)| key.text() == Some("<<")).collect();
        let mut seen = HashSet::new();
        for (key, _) in entries.iter() {
            let text = key.text().ok_or((key.index, "a key must be a word".to_owned()))?;
            if !seen.insert(text.to_owned()) {
                return Err((key.index, format!("the key `{text}` comes twice")));
            }
        }
        let sources = merges.into_iter().flat_map(|(_, source)| match source.value {
            Value::List(sources) => sources,
            _ => vec![source],
        });
        for Self { index, value } in sources {
            let Value::Map(more) = value else {
                return Err((index, "`<<` merges a mapping, or a list of them".to_owned()));
            };
            let is_new =
                |(key, _): &(Self, Self)| key.text().is_some_and(|k| seen.insert(k.into()));
            entries.extend(more.into_iter().filter(is_new));
        }
        entries.sort_by_key(|(key, _)| key.text() != Some("type"));
        Ok(())
    }
}

/// The line of the node with this `index`.
pub(super) fn line_of(text: &str, index: usize) -> Option<usize> {
    Some(grow(text, index).err()?.location()?.line())
}

/// The parser's time grows with the square of the brackets' depth, so that is checked before it.
fn ensure_modest(text: &str) -> Result<(), Fault> {
    if text.len() > MAX_BYTES {
        return Err((None, format!("{} bytes are past the limit of {MAX_BYTES}", text.len())));
    }
    let mut depth: usize = 0;
    for (offset, byte) in outside_quotes_and_comments(text) {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        // With room for stray brackets in text without quotes.
        if depth > 4 * MAX_DEPTH {
            return Err((Some(crate::data::line_at(text, offset)), too_deep()));
        }
    }
    Ok(())
}

/// The bytes that may be syntax, with their offsets.
fn outside_quotes_and_comments(text: &str) -> impl Iterator<Item = (usize, u8)> {
    let (mut closer, mut previous) = (None, b'\n');
    text.bytes().enumerate().filter(move |&(_, byte)| {
        let starts_token = b" \t\n[{,:'".contains(&previous);
        let is_escaped = closer == Some(b'"') && previous == b'\\';
        previous = if is_escaped { b'_' } else { byte };
        match (closer, byte) {
            (Some(end), _) if byte == end && !is_escaped => closer = None,
            (None, b'"' | b'\'') if starts_token => closer = Some(byte),
            (None, b'#') if starts_token => closer = Some(b'\n'),
            _ => {}
        }
        closer.is_none()
    })
}

fn fault(error: serde_yaml::Error) -> Fault {
    let message = error.to_string();
    // The parser opens with the way to the node, which is no help where it passes a limit.
    let limit = message.rsplit_once(": ").map(|(_, why)| why).filter(|why| why.contains("limit"));
    (error.location().map(|at| at.line()), limit.unwrap_or(&message).to_owned())
}

fn too_deep() -> String {
    format!("the nesting is deeper than the limit of {MAX_DEPTH} levels")
}

/// Builds the tree, or fails at the node past the first `limit`.
fn grow(text: &str, limit: usize) -> serde_yaml::Result<Node> {
    let mut grower = Grower { limit, nodes: 0, bytes: 0, depth: 0 };
    (&mut grower).deserialize(serde_yaml::Deserializer::from_str(text))
}

struct Grower {
    limit: usize,
    nodes: usize,
    bytes: usize,
    depth: usize,
}

impl Grower {
    fn node<E: de::Error>(
        &mut self,
        value: impl FnOnce(&mut Self) -> Result<Value, E>,
    ) -> Result<Node, E> {
        if self.nodes == self.limit || self.bytes > 4 * MAX_BYTES {
            let limits = format!("{MAX_NODES} values or {} bytes", 4 * MAX_BYTES);
            return Err(E::custom(format!(
                "with its aliases expanded it is past the limit of {limits}"
            )));
        }
        if self.depth == MAX_DEPTH {
            return Err(E::custom(too_deep()));
        }
        let index = self.nodes;
        (self.nodes, self.depth) = (index + 1, self.depth + 1);
        let value = value(self)?;
        self.depth -= 1;
        Ok(Node { index, value })
    }

    fn scalar<E: de::Error>(&mut self, scalar: Scalar) -> Result<Node, E> {
        self.node(|_| Ok(Value::Scalar(scalar, String::new())))
    }
}

impl<'de> DeserializeSeed<'de> for &mut Grower {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Grower {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value without a `!` tag")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Node, E> {
        self.scalar(Scalar::Null)
    }

    fn visit_none<E: de::Error>(self) -> Result<Node, E> {
        Err(E::custom("the pipeline is empty"))
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<Node, E> {
        self.scalar(Scalar::Bool(value))
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Node, E> {
        self.visit_i128(value.into())
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Node, E> {
        self.visit_i128(value.into())
    }

    fn visit_i128<E: de::Error>(self, value: i128) -> Result<Node, E> {
        self.scalar(Scalar::Integer(value))
    }

    fn visit_u128<E: de::Error>(self, value: u128) -> Result<Node, E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Node, E> {
        self.scalar(Scalar::Float(value))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Node, E> {
        self.bytes += text.len();
        self.scalar(Scalar::Text)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        self.node(|grower| {
            let items = std::iter::from_fn(|| list.next_element_seed(&mut *grower).transpose());
            items.collect::<Result<_, _>>().map(Value::List)
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Node, A::Error> {
        self.node(|grower| {
            let mut entries = Vec::new();
            while let Some(key) = map.next_key_seed(&mut *grower)? {
                entries.push((key, map.next_value_seed(&mut *grower)?));
            }
            Ok(Value::Map(entries))
        })
    }
}

/// Fills in the text of each scalar in a tree of the same document.
struct Spell<'a>(&'a mut Node);

impl<'de> DeserializeSeed<'de> for Spell<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        match &mut self.0.value {
            Value::Scalar(_, text) => String::deserialize(deserializer).map(|typed| *text = typed),
            Value::List(_) | Value::Map(_) => deserializer.deserialize_any(self),
        }
    }
}

impl<'de> Visitor<'de> for Spell<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list or a mapping")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let Value::List(items) = &mut self.0.value else { return Ok(()) };
        items.iter_mut().try_for_each(|item| list.next_element_seed(Spell(item)).map(drop))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let Value::Map(entries) = &mut self.0.value else { return Ok(()) };
        let mut spell = |key, value| map.next_entry_seed(Spell(key), Spell(value)).map(drop);
        entries.iter_mut().try_for_each(|(key, value)| spell(key, value))
    }
}
