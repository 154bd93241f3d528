//! The figures of a report, each with its words.

pub mod comparison;
pub mod fields;
pub mod likelihood;
pub mod validation;

use serde::Serialize;

use super::chart::Chart;
use crate::{Error, Result};

/// A chart that has not been drawn yet.
pub struct Sketch {
    /// The file's name without `.svg`, and the element's id in the page.
    pub name: String,
    pub title: String,
    pub caption: String,
    pub chart: Chart,
}

/// A drawn chart.
#[derive(Serialize)]
pub struct Figure {
    pub name: String,
    title: String,
    caption: String,
    pub svg: String,
}

impl Sketch {
    pub fn new(name: &str, title: &str, caption: impl Into<String>, chart: Chart) -> Self {
        Self { name: name.to_owned(), title: title.to_owned(), caption: caption.into(), chart }
    }

    pub fn draw(self) -> Result<Figure> {
        let Self { name, title, caption, chart } = self;
        match chart.to_svg(&title) {
            Ok(svg) => Ok(Figure { name, title, caption, svg }),
            Err(cause) => Err(Error::Write {
                path: format!("{name}.svg").into(),
                cause: std::io::Error::other(cause.to_string()),
            }),
        }
    }
}
