//! Telling users where the setting stands that an error is about.

use std::fmt;
use std::sync::Arc;

use crate::Error;

type Locate = dyn Fn(&[&str], Error) -> Error + Send + Sync;

/// Gets each error with the path of keys to the setting at fault. A pipeline's adds the file and
/// the line. The default leaves errors as they are.
#[derive(Clone, Default)]
pub(crate) struct ErrorLocator(Option<Arc<Locate>>);

impl ErrorLocator {
    pub(crate) fn new(locate: impl Fn(&[&str], Error) -> Error + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(locate)))
    }

    pub(crate) fn locate(&self, keys: &[&str], error: Error) -> Error {
        match &self.0 {
            Some(locate) => locate(keys, error),
            None => error,
        }
    }

    /// [`locate`](Self::locate) at one key, for `map_err`.
    pub(crate) fn at<'a>(&'a self, key: &'a str) -> impl Fn(Error) -> Error + 'a {
        move |error| self.locate(&[key], error)
    }

    pub(super) fn at_selector(&self, index: usize, error: Error) -> Error {
        self.locate(&["selectors", &format!("[{index}]")], error)
    }
}

impl fmt::Debug for ErrorLocator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ErrorLocator").finish_non_exhaustive()
    }
}
