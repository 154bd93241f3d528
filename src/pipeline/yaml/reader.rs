//! Reads any serde type from a [`Node`], and remembers the node at which that fails.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use serde::de::value::Error;
use serde::de::{
    DeserializeSeed, Deserializer, Error as _, IntoDeserializer, MapAccess, SeqAccess, Visitor,
};

use super::tree::{Node, Scalar, Value};
use crate::words::quoted;

/// Marks the error for a key that nothing reads, whose node is the key's value.
pub(super) const UNREAD: &str = "unread key";

#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    pub(super) node: &'a Node,
    /// The folder that paths are relative to.
    pub(super) base: &'a Path,
    /// The index of the innermost node that could not be read. Errors lose all but their text on
    /// the way through `typetag`, so it cannot travel in them.
    pub(super) culprit: &'a Cell<Option<usize>>,
}

impl<'a> Reader<'a> {
    fn read<'de, T: DeserializeSeed<'de>>(
        self,
        node: &'a Node,
        seed: T,
    ) -> Result<T::Value, Error> {
        seed.deserialize(Self { node, ..self }).inspect_err(|_| self.blame(node))
    }

    fn blame(self, node: &Node) {
        self.culprit.set(self.culprit.get().or(Some(node.index)));
    }

    fn mismatch(self, expected: &str) -> Error {
        let found = match &self.node.value {
            Value::Scalar(Scalar::Null, _) => "empty".to_owned(),
            Value::Scalar(_, text) => quoted(text),
            Value::List(_) => "a list".to_owned(),
            Value::Map(_) => "a mapping".to_owned(),
        };
        Error::custom(format!("must be {expected}, but is {found}"))
    }

    /// The node as a number, also where it is quoted or has `_` between its digits.
    fn number(self) -> Option<Scalar> {
        match &self.node.value {
            Value::Scalar(number @ (Scalar::Integer(_) | Scalar::Float(_)), _) => Some(*number),
            Value::Scalar(Scalar::Text, text) => {
                let digits = text.trim().replace('_', "");
                digits
                    .parse()
                    .map(Scalar::Integer)
                    .or_else(|_| digits.parse().map(Scalar::Float))
                    .ok()
            }
            _ => None,
        }
    }

    fn whole_number<T: TryFrom<i128>>(self, expected: &str) -> Result<T, Error> {
        let whole = match self.number() {
            Some(Scalar::Integer(value)) => Some(value),
            Some(Scalar::Float(value)) if value.fract() == 0.0 => Some(value as i128),
            _ => None,
        };
        whole.and_then(|value| value.try_into().ok()).ok_or_else(|| self.mismatch(expected))
    }

    fn text(self) -> Result<&'a str, Error> {
        match &self.node.value {
            Value::Scalar(kind, text) if *kind != Scalar::Null || !text.is_empty() => Ok(text),
            _ => Err(self.mismatch("a word")),
        }
    }

    fn path(self) -> Result<String, Error> {
        let path: PathBuf = self.base.join(self.text()?).components().collect();
        let path = path.into_os_string().into_string();
        path.map_err(|_| Error::custom("lies in a folder whose name is not Unicode"))
    }

    fn visit_list<'de, V: Visitor<'de>>(
        self,
        items: &'a [Node],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let mut list = List { reader: self, items: items.iter() };
        let value = visitor.visit_seq(&mut list)?;
        if list.items.len() == 0 { Ok(value) } else { Err(Error::custom("has too many items")) }
    }
}

/// Methods of [`Deserializer`] that do as another does.
macro_rules! same_as {
    ($target:ident: $($method:ident($($argument:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $(_: $argument,)* visitor: V) -> Result<V::Value, Error> {
            self.$target(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Reader<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match &self.node.value {
            Value::Scalar(Scalar::Null, _) => visitor.visit_unit(),
            Value::Scalar(Scalar::Bool(value), _) => visitor.visit_bool(*value),
            Value::Scalar(Scalar::Integer(0..=0xFFFF_FFFF_FFFF_FFFF), _) => {
                self.deserialize_u64(visitor)
            }
            Value::Scalar(Scalar::Integer(-0x8000_0000_0000_0000..0), _) => {
                self.deserialize_i64(visitor)
            }
            Value::Scalar(Scalar::Integer(_) | Scalar::Float(_), _) => {
                self.deserialize_f64(visitor)
            }
            Value::Scalar(Scalar::Text, text) => visitor.visit_str(text),
            Value::List(items) => self.visit_list(items, visitor),
            Value::Map(_) => self.deserialize_map(visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.node.text().map(str::to_lowercase).as_deref() {
            Some("true" | "yes" | "on") => visitor.visit_bool(true),
            Some("false" | "no" | "off") => visitor.visit_bool(false),
            _ => Err(self.mismatch("true or false")),
        }
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_u64(self.whole_number("a whole number, not negative and below 2^64")?)
    }

    fn deserialize_i64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_i64(self.whole_number("a whole number")?)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.number() {
            Some(Scalar::Integer(value)) => visitor.visit_f64(value as f64),
            Some(Scalar::Float(value)) => visitor.visit_f64(value),
            _ => Err(self.mismatch("a number")),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_str(self.text()?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.node.value {
            Value::Scalar(Scalar::Null, _) => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        match (name, &self.node.value) {
            ("InputPath", _) => visitor.visit_newtype_struct(self.path()?.into_deserializer()),
            ("Either", Value::Map(_)) => self.deserialize_map(visitor),
            _ => visitor.visit_newtype_struct(self),
        }
    }

    /// A single value stands for a list of one.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match &self.node.value {
            Value::List(items) => self.visit_list(items, visitor),
            Value::Scalar(Scalar::Null, _) => Err(self.mismatch("a list")),
            _ => self.visit_list(std::slice::from_ref(self.node), visitor),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let entries = match &self.node.value {
            Value::Map(entries) => &entries[..],
            Value::Scalar(Scalar::Null, _) => &[],
            _ => return Err(self.mismatch("a mapping, as in `{key: value}`")),
        };
        let mut map = Map { reader: self, entries };
        let value = visitor.visit_map(&mut map)?;
        let Some((_, unread)) = map.entries.first() else { return Ok(value) };
        self.blame(unread);
        Err(Error::custom(UNREAD))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match &self.node.value {
            Value::Map(entries) if entries.len() == 1 => {
                let map = Map { reader: self, entries };
                visitor.visit_enum(serde::de::value::MapAccessDeserializer::new(map))
            }
            _ => visitor.visit_enum(self.text()?.into_deserializer()),
        }
    }

    /// An unknown key is an error, also in a plugin's type that would let it pass.
    fn deserialize_ignored_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(Error::custom(UNREAD))
    }

    same_as!(deserialize_u64: deserialize_u8() deserialize_u16() deserialize_u32());
    same_as!(deserialize_i64: deserialize_i8() deserialize_i16() deserialize_i32());
    same_as!(deserialize_f64: deserialize_f32());
    same_as!(deserialize_str: deserialize_char() deserialize_string() deserialize_identifier());
    same_as!(deserialize_seq: deserialize_tuple(usize) deserialize_tuple_struct(&'static str, usize));
    same_as!(deserialize_map: deserialize_struct(&'static str, &'static [&'static str]));
    same_as!(deserialize_any: deserialize_bytes() deserialize_byte_buf() deserialize_unit());
    same_as!(deserialize_any: deserialize_unit_struct(&'static str));
}

struct List<'a> {
    reader: Reader<'a>,
    items: std::slice::Iter<'a, Node>,
}

impl<'de> SeqAccess<'de> for List<'_> {
    type Error = Error;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Error> {
        self.items.next().map(|item| self.reader.read(item, seed)).transpose()
    }
}

struct Map<'a> {
    reader: Reader<'a>,
    /// Those whose values have not been read.
    entries: &'a [(Node, Node)],
}

impl<'de> MapAccess<'de> for Map<'_> {
    type Error = Error;

    fn next_key_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Error> {
        self.entries.first().map(|(key, _)| self.reader.read(key, seed)).transpose()
    }

    fn next_value_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<T::Value, Error> {
        let (_, value) =
            self.entries.split_off_first().ok_or_else(|| Error::custom("has no value"))?;
        self.reader.read(value, seed)
    }
}
