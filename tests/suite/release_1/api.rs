//! Release 1's public API, stated so that a break does not compile. Nothing here is ever called.
//!
//! An `impl Trait` argument is a type parameter of the function around it, so that all of the types
//! that it took are held.

#![allow(dead_code, clippy::extra_unused_lifetimes, clippy::type_complexity)]

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use serde::Serialize;
use serde::de::DeserializeOwned;

/// What every public type is.
trait Shared: Debug + Send + Sync + Unpin {}
impl<T: Debug + Send + Sync + Unpin + ?Sized> Shared for T {}

/// What those are that hold no trait object.
trait Plain: Shared + UnwindSafe + RefUnwindSafe {}
impl<T: Shared + UnwindSafe + RefUnwindSafe> Plain for T {}

trait Serde: Serialize + DeserializeOwned {}
impl<T: Serialize + DeserializeOwned> Serde for T {}

macro_rules! implements {
    ($owner:ty: $($bounds:tt)+) => {{
        fn holds<T: $($bounds)+>() {}
        holds::<$owner>();
    }};
}

/// Methods, constants, and the variants that a user can make.
macro_rules! members {
    ($owner:ty { $($name:ident: $type:ty),+ $(,)? }) => {
        $(let _: $type = <$owner>::$name;)+
    };
}

macro_rules! fields {
    ($owner:ty { $($name:ident: $type:ty),+ $(,)? }) => {
        $(let _: fn($owner) -> $type = |owner| owner.$name;)+
    };
}

/// A variant that a user can only match.
macro_rules! variant {
    ($owner:ident::$variant:ident { $($name:ident: $type:ty),* $(,)? }) => {
        let _ = |owner: $owner| {
            if let $owner::$variant { $($name,)* .. } = owner {
                $(let _: $type = $name;)*
            }
        };
    };
}

mod modules;
#[cfg(feature = "pipeline")]
mod pipeline;
mod root;
mod traits;
