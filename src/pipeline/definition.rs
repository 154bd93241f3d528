//! A pipeline: loaded from YAML or built in code.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::keys::{Keys, ObjectiveKeys, SelectorKeys};
use super::sizes::Sizes;
use super::yaml::{Document, Either};
use crate::data::ListedPoints;
use crate::study::{ErrorLocator, Outcome, Plan, with_names};
use crate::table::Sites;
use crate::{Context, Error, Kernel, Objective, Points, Result, Selector, Study};

/// A [`Study`] whose tables are files, with a seed of its own.
///
/// It serialises to the keys of a pipeline file, with every default filled in and every path
/// absolute. A plugin's types can be named in YAML or passed as objects.
///
/// ```
/// use sensorpick::{Context, pipeline::Pipeline};
///
/// let yaml = "
/// candidates: {type: grid, lower: [0], upper: [10], points: [101]}
/// kernel: {type: matern, length_scale: 2}
/// noise_std: 0.1
/// k: [3, 5]
/// ";
/// let outcome = Pipeline::from_yaml(yaml, ".")?.run(&Context::default())?;
/// assert_eq!(outcome.best().indices.len(), 5);
/// # Ok::<(), sensorpick::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Pipeline {
    keys: Keys,
    /// The YAML that errors point into, as long as it still describes `keys`.
    document: Option<Arc<Document>>,
}

impl Pipeline {
    /// Reads a pipeline file. The paths in it are relative to its folder.
    ///
    /// # Errors
    /// [`Error::File`], with the line, if it is unreadable or a key, type or value is wrong.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::from_document(Document::read(path)?, path.parent().unwrap_or(path))
    }

    /// Reads a pipeline from YAML or JSON `text`, whose paths are relative to the folder `base`.
    ///
    /// # Errors
    /// Those of [`from_path`](Self::from_path).
    pub fn from_yaml(text: &str, base: impl AsRef<Path>) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}').to_owned();
        Self::from_document(Document::parse(Path::new("pipeline"), text)?, base.as_ref())
    }

    /// The pipeline in a [`Results`](super::Results), or any other JSON that holds one.
    #[cfg(feature = "cli")]
    pub(crate) fn from_json(value: &serde_json::Value, base: &Path) -> Result<Self> {
        Ok(Self { document: None, ..Self::from_yaml(&value.to_string(), base)? })
    }

    /// The pipeline with these keys in JSON, whose paths stay as they are. Its errors name no line.
    #[cfg(feature = "cli")]
    pub(crate) fn from_keys(json: &str) -> Result<Self> {
        let keys = Document::parse(Path::new(""), json.to_owned())
            .and_then(|keys| keys.deserialize(Path::new("")));
        keys.map(|keys| Self { keys, document: None }).map_err(|error| match error {
            Error::File { message, .. } => Error::Input(message),
            other => other,
        })
    }

    fn from_document(document: Document, base: &Path) -> Result<Self> {
        let base = std::path::absolute(Path::new(".").join(base))
            .map_err(|cause| Error::file(base, None, format!("cannot find the folder: {cause}")))?;
        Ok(Self { keys: document.deserialize(&base)?, document: Some(Arc::new(document)) })
    }

    /// Starts a pipeline in code, which places `k` sensors among `candidates` with `auto`.
    ///
    /// ```
    /// use sensorpick::{Context, Points, kernel::Matern, ndarray::array};
    /// use sensorpick::{pipeline::Pipeline, select::Greedy};
    ///
    /// let candidates = Points::new(&array![[0.0], [0.1], [5.0]])?;
    /// let pipeline = Pipeline::new(&candidates, Matern::new(1.5, 1.0, 2.0), 0.1, 2)
    ///     .with_selector("plain", Greedy::default())
    ///     .with_random_designs(100);
    /// assert_eq!(pipeline.run(&Context::default())?.best().indices, [0, 2]);
    /// # Ok::<(), sensorpick::Error>(())
    /// ```
    pub fn new(
        candidates: &Points,
        kernel: impl Into<Box<dyn Kernel>>,
        noise_std: f64,
        k: usize,
    ) -> Self {
        let keys = Keys {
            candidates: Some(Arc::new(ListedPoints::from(candidates))),
            crs: None,
            within: None,
            overlays: Default::default(),
            skip_missing: false,
            kernel: Some(kernel.into().into()),
            covariance: None,
            noise_std: Some(Either::Plain(noise_std)),
            guessed: Vec::new(),
            k: Sizes(Either::Plain(vec![k])),
            objective: Default::default(),
            seed: 0,
            selectors: None,
            data: None,
            mean: None,
            trend: None,
            transform: None,
            fit: None,
            constraints: Default::default(),
            targets: None,
            evaluate: Default::default(),
        };
        Self { keys, document: None }
    }

    /// Replaces the kernel, or the covariance that stood in its place.
    #[must_use]
    pub fn with_kernel(self, kernel: impl Into<Box<dyn Kernel>>) -> Self {
        self.edit(|keys| (keys.kernel, keys.covariance) = (Some(kernel.into().into()), None))
    }

    /// Replaces the objective.
    #[must_use]
    pub fn with_objective(self, objective: impl Into<Box<dyn Objective>>) -> Self {
        self.edit(|keys| keys.objective = ObjectiveKeys(objective.into().into()))
    }

    /// Adds a selector. The default one runs only if there is no other.
    #[must_use]
    pub fn with_selector(
        self,
        name: impl Into<String>,
        selector: impl Into<Box<dyn Selector>>,
    ) -> Self {
        let selector = SelectorKeys { name: Some(name.into()), selector: selector.into().into() };
        self.edit(|keys| keys.selectors.get_or_insert_default().push(selector))
    }

    /// Replaces the numbers of new sensors.
    #[must_use]
    pub fn with_k(self, ks: impl IntoIterator<Item = usize>) -> Self {
        self.edit(|keys| keys.k = Sizes(Either::Plain(ks.into_iter().collect())))
    }

    /// Replaces the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        self.edit(|keys| keys.seed = seed)
    }

    /// Compares the designs with `count` random ones for each k.
    #[must_use]
    pub fn with_random_designs(self, count: usize) -> Self {
        self.edit(|keys| keys.evaluate.random_designs = count)
    }

    /// Turns on or off the bound on what any design can score.
    #[must_use]
    pub fn with_certificate(self, is_wanted: bool) -> Self {
        self.edit(|keys| keys.evaluate.certificate = is_wanted)
    }

    fn edit(mut self, change: impl FnOnce(&mut Keys)) -> Self {
        change(&mut self.keys);
        Self { document: None, ..self }
    }

    /// Reads every file and makes every check that a run would make before it starts.
    ///
    /// # Errors
    /// The first fault in the input, or [`Error::Memory`] if a selector would pass the limit.
    pub fn check(&self, context: &Context) -> Result<()> {
        self.plan(context).map(drop)
    }

    /// Runs the pipeline, with its own seed in place of the `context`'s.
    ///
    /// # Errors
    /// Those of [`check`](Self::check), and those of the fit, the selectors and the evaluation.
    pub fn run(&self, context: &Context) -> Result<Outcome> {
        self.run_within(&context.for_one_run())
    }

    /// The pipeline as the text of a pipeline file.
    ///
    /// # Errors
    /// If a plugin's type refuses to be serialised.
    pub fn to_yaml(&self) -> Result<String> {
        serde_yaml::to_string(self).map_err(Error::plugin)
    }

    /// Reads every file, and gives the study that the pipeline stands for. Its errors point into
    /// the YAML. A study takes its seed from its context, so the pipeline's own is not part of it.
    ///
    /// # Errors
    /// If a file cannot be read, or keys contradict each other.
    pub fn to_study(&self, context: &Context) -> Result<Study> {
        let locator = self
            .document
            .clone()
            .map(|document| ErrorLocator::new(move |keys, error| document.locate(keys, error)));
        self.to_located_study(&locator.unwrap_or_default(), context)
    }

    pub(crate) fn to_located_study(
        &self,
        locator: &ErrorLocator,
        context: &Context,
    ) -> Result<Study> {
        self.keys.to_study(locator, &self.seeded(context))
    }

    /// The columns that it names for anything but coordinates and ids.
    #[cfg(feature = "cli")]
    pub(crate) fn reserved_columns(&self) -> Vec<&str> {
        self.keys.reserved_columns()
    }

    pub(crate) fn seeded(&self, context: &Context) -> Context {
        context.clone().with_seed(self.keys.seed)
    }

    pub(crate) fn plan(&self, context: &Context) -> Result<Plan> {
        Plan::new(self.to_study(context)?, &self.seeded(context))
    }

    /// [`run`](Self::run), whose results also have the warnings that `context` already holds.
    pub(crate) fn run_within(&self, context: &Context) -> Result<Outcome> {
        let mut outcome = self.plan(context)?.run()?;
        let record = self.clone().with_defaults(&outcome.predictor.setup.sites);
        outcome.results.pipeline = serde_json::to_value(record).map_err(Error::plugin)?;
        Ok(outcome)
    }

    /// The pipeline with those defaults filled in too that only its files could tell.
    fn with_defaults(self, sites: &Sites) -> Self {
        self.edit(|keys| {
            let completed = keys.candidates.as_ref().and_then(|source| source.with_defaults(sites));
            keys.candidates = completed.or(keys.candidates.take());
            if let Some(fit) = keys.fit.as_mut().filter(|fit| fit.observations.is_none()) {
                fit.snapshot.get_or_insert(0);
            }
        })
    }

    /// The pipeline with what its `fit` found, in place of the fit.
    #[cfg(feature = "cli")]
    pub(super) fn with_fitted(self, fit: &crate::study::FitResult) -> Result<Self> {
        let kernel = serde_json::from_value(fit.kernel.clone())
            .map_err(|cause| Error::Input(format!("the fitted kernel cannot be read: {cause}")))?;
        Ok(self.edit(|keys| {
            keys.fill_in_model();
            keys.noise_std = fit.noise_std.map(Either::Plain).or(keys.noise_std.take());
            (keys.kernel, keys.fit, keys.guessed) = (Some(kernel), None, Vec::new());
        }))
    }
}

impl Serialize for Pipeline {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let named = with_names(self.keys.listed_selectors()).into_iter();
        let selectors = named.map(|(name, selector)| SelectorKeys { name: Some(name), selector });
        let mut keys = Keys { selectors: Some(selectors.collect()), ..self.keys.clone() };
        keys.fill_in_model();
        keys.serialize(serializer)
    }
}
