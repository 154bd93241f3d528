//! Stand-ins for serde's `untagged` and `flatten`, which read from a buffer and so cannot say
//! where a fault lies.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::MapAccessDeserializer;
use serde::de::{DeserializeSeed, IntoDeserializer, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

/// A plain value, or a mapping in its place. The pipeline's reader knows this type by name.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum Either<P, M> {
    Plain(P),
    Mapping(M),
}

impl<'de, P: Deserialize<'de>, M: Deserialize<'de>> Deserialize<'de> for Either<P, M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_newtype_struct("Either", EitherVisitor(PhantomData))
    }
}

struct EitherVisitor<P, M>(PhantomData<(P, M)>);

impl<'de, P: Deserialize<'de>, M: Deserialize<'de>> Visitor<'de> for EitherVisitor<P, M> {
    type Value = Either<P, M>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value or a mapping")
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, plain: D) -> Result<Self::Value, D::Error> {
        P::deserialize(plain).map(Either::Plain)
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        M::deserialize(MapAccessDeserializer::new(map)).map(Either::Mapping)
    }
}

/// Reads a mapping as the value of `key`, if it has that, and a `T` from its other keys.
pub(crate) fn split_key<'de, D: Deserializer<'de>, V: Deserialize<'de>, T: Deserialize<'de>>(
    deserializer: D,
    key: &'static str,
) -> Result<(Option<V>, T), D::Error> {
    deserializer.deserialize_map(SplitVisitor(key, PhantomData))
}

struct SplitVisitor<V, T>(&'static str, PhantomData<(V, T)>);

impl<'de, V: Deserialize<'de>, T: Deserialize<'de>> Visitor<'de> for SplitVisitor<V, T> {
    type Value = (Option<V>, T);

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a mapping with a `type`")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        let mut others = Without { map, key: self.0, value: None };
        let rest = T::deserialize(MapAccessDeserializer::new(&mut others))?;
        // A type with no fields never looks past its tag.
        match others.next_key::<String>()? {
            Some(key) => Err(serde::de::Error::unknown_field(&key, &[])),
            None => Ok((others.value, rest)),
        }
    }
}

/// A mapping that keeps one key's value to itself.
struct Without<A, V> {
    map: A,
    key: &'static str,
    value: Option<V>,
}

impl<'de, A: MapAccess<'de>, V: Deserialize<'de>> MapAccess<'de> for Without<A, V> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        while let Some(key) = self.map.next_key::<String>()? {
            if key != self.key {
                return seed.deserialize(key.into_deserializer()).map(Some);
            }
            self.value = self.map.next_value()?;
        }
        Ok(None)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        self.map.next_value_seed(seed)
    }
}
