//! Which designs a study makes, and what it measures them against.

use std::collections::HashSet;
use std::sync::Arc;

use super::ErrorLocator;
use crate::select::Auto;
use crate::{Error, Result, Selector, ensure_positive};

pub(crate) const MAX_SIZES: usize = 10_000;
const MAX_SELECTORS: usize = 1000;
const MAX_RANDOM_DESIGNS: usize = 100_000_000;

/// A selector, and the name of its designs.
pub(crate) type NamedSelector<Name = String> = (Name, Arc<dyn Selector>);

#[derive(Clone, Debug, Default)]
pub(crate) struct Comparison {
    /// The values of k.
    pub(crate) sizes: Vec<usize>,
    /// Asks for the fewest sensors that reach this standard deviation, up to the largest k.
    pub(crate) until_std: Option<f64>,
    /// Without any, the default one runs.
    pub(crate) selectors: Option<Vec<NamedSelector<Option<String>>>>,
    pub(crate) random_designs: usize,
    pub(crate) certificate: bool,
    pub(crate) bounds: bool,
}

impl Comparison {
    /// The same with distinct, ascending sizes, if all its counts are within their limits.
    pub(crate) fn validated(mut self, locator: &ErrorLocator) -> Result<Self> {
        self.sizes.sort_unstable();
        self.sizes.dedup();
        ensure_sizes(&self.sizes).map_err(locator.at("k"))?;
        if let Some(std) = self.until_std {
            ensure_positive("until_std", std).map_err(locator.at("k"))?;
        }
        let selectors = self.selectors.as_ref().map_or(1, Vec::len);
        if !(1..=MAX_SELECTORS).contains(&selectors) {
            let (found, expected) =
                (format!("a list of {selectors}"), format!("1 to {MAX_SELECTORS} items"));
            return Err(locator.at("selectors")(Error::parameter("selectors", found, expected)));
        }
        if self.random_designs > MAX_RANDOM_DESIGNS {
            let expected = format!("at most {MAX_RANDOM_DESIGNS}");
            let error = Error::parameter("random_designs", self.random_designs, expected);
            return Err(locator.at("evaluate")(error));
        }
        Ok(self)
    }

    pub(super) fn largest_k(&self) -> usize {
        self.sizes.iter().copied().fold(1, usize::max)
    }
}

fn ensure_sizes(ascending: &[usize]) -> Result<()> {
    match ascending {
        [] => Err(Error::parameter("k", "an empty list", "at least 1")),
        [0, ..] => Err(Error::parameter("k", 0, "at least 1")),
        _ if ascending.len() > MAX_SIZES => {
            Err(Error::Input(format!("`k` has more values than the limit of {MAX_SIZES}")))
        }
        _ => Ok(()),
    }
}

/// The `selectors`, or else the default one, each with a name that no other has.
pub(crate) fn with_names(
    selectors: Option<Vec<NamedSelector<Option<String>>>>,
) -> Vec<NamedSelector> {
    let selectors = selectors.unwrap_or_else(|| vec![(None, Arc::new(Auto::default()))]);
    let given: HashSet<String> = selectors.iter().filter_map(|(name, _)| name.clone()).collect();
    let mut taken = HashSet::new();
    let name_it = |(name, selector): NamedSelector<Option<String>>| {
        let stem = name.clone().unwrap_or_else(|| selector.label());
        let numbered = (2..).map(|count| format!("{stem}_{count}"));
        let is_free = |option: &String| {
            !taken.contains(option) && (name.as_ref() == Some(option) || !given.contains(option))
        };
        let name = std::iter::once(stem.clone()).chain(numbered).find(is_free).unwrap_or_default();
        taken.insert(name.clone());
        (name, selector)
    };
    selectors.into_iter().map(name_it).collect()
}
