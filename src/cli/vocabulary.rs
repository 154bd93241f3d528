//! Messages in the words of the command line. The library calls each setting by its key in a
//! pipeline, which the user of a flag has never seen.

use crate::Error;

/// A command's words for the library's.
pub(super) struct Vocabulary {
    /// Each key, and its flag.
    pub(super) keys: &'static [(&'static str, &'static str)],
    /// Advice that holds more than a key, and the same advice in flags.
    pub(super) phrases: &'static [(&'static str, &'static str)],
}

impl Vocabulary {
    pub(super) fn error(&self, error: Error) -> Error {
        match error {
            // These quote the file, whose columns may be called what keys are.
            Error::File { path, line, message } => {
                Error::File { path, line, message: self.reword_phrases(&message) }
            }
            Error::Parameter { ref name, .. } => match self.flag(name) {
                Some(flag) if flag.trim_start_matches('-') != name => Error::Input(format!(
                    "{} (`{name}` in a pipeline)",
                    self.reword(&error.to_string())
                )),
                _ => Error::Input(self.reword(&error.to_string())),
            },
            error if error.is_bad_input() => Error::Input(self.reword(&error.to_string())),
            error => error,
        }
    }

    pub(super) fn reword(&self, message: &str) -> String {
        let replace = |message: String, (key, flag): &(&str, &str)| {
            message.replace(&format!("`{key}`"), flag)
        };
        self.keys.iter().fold(self.reword_phrases(message), replace)
    }

    fn reword_phrases(&self, message: &str) -> String {
        let replace =
            |message: String, (phrase, ours): &(&str, &str)| message.replace(phrase, ours);
        self.phrases.iter().fold(message.to_owned(), replace)
    }

    fn flag(&self, key: &str) -> Option<&'static str> {
        self.keys.iter().find(|(known, _)| *known == key).map(|(_, flag)| *flag)
    }
}
