//! Files in, as people save them.

mod texts;

pub(crate) use texts::{Texts, neutralise};
