//! A pipeline that has been read and checked, and is ready to run.

use super::fit::Fitting;
use super::keys::{MAX_RANDOM_DESIGNS, MAX_SELECTORS, NamedSelector};
use super::{Pipeline, Study};
use crate::context::matrix_bytes;
use crate::evaluate::SpectralBounds;
use crate::select::preflight;
use crate::{Context, Error, Result};

/// A validated pipeline. Making one runs no selector and no fit.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(super) pipeline: Pipeline,
    pub(crate) study: Study,
    /// The values of k, ascending.
    pub(crate) sizes: Vec<usize>,
    /// Each selector's name, and an estimate of the peak bytes while it runs.
    pub(crate) estimates: Vec<(String, u64)>,
    pub(super) selectors: Vec<NamedSelector>,
    pub(super) fitting: Option<Fitting>,
    /// With the pipeline's seed, and the memory that the data leaves.
    pub(super) context: Context,
}

impl Plan {
    pub(crate) fn new(pipeline: &Pipeline, context: &Context) -> Result<Self> {
        let keys = &pipeline.keys;
        let sizes = keys.k.values().map_err(pipeline.at("k"))?;
        ensure_counts(pipeline)?;
        let mut study = Study::read(pipeline, context)?;
        let fitting = keys.fit.as_ref().map(|fit| Fitting::read(fit, keys, &study, context));
        let fitting = fitting.transpose().map_err(pipeline.at("fit"))?;
        study.drop_empty_snapshots(context);
        // A table's text takes several times the room of its numbers.
        study.candidates.table = None;

        let held = held_bytes(&study);
        let mut plan = Self {
            pipeline: pipeline.clone(),
            study,
            sizes,
            estimates: Vec::new(),
            selectors: keys.named_selectors(),
            fitting,
            context: leaving_room(context, held)?.with_seed(keys.seed),
        };
        plan.estimates = plan.check_selectors(held)?;
        let problem = &plan.study.problem;
        if let Some(&largest) = plan.sizes.last().filter(|_| keys.evaluate.bounds) {
            SpectralBounds::ensure_room(problem, largest, &plan.context)
                .map_err(pipeline.at("evaluate"))?;
        }
        if plan.fitting.is_none() {
            problem.covariance().warn_if_invalid_on_the_globe(context)?;
        }
        Ok(plan)
    }

    /// An estimate of the run's peak memory, in bytes.
    pub(crate) fn memory(&self) -> u64 {
        self.estimates.iter().map(|(_, bytes)| *bytes).max().unwrap_or(0)
    }

    fn check_selectors(&self, held: u64) -> Result<Vec<(String, u64)>> {
        let (problem, pipeline) = (&self.study.problem, &self.pipeline);
        for &k in self.sizes.iter().rev() {
            problem.rules().witness(k).map_err(pipeline.at("k"))?;
        }
        let check = |(index, NamedSelector { name, selector }): (usize, &NamedSelector)| {
            let bytes = preflight(&**selector, problem, &self.sizes, &self.context)
                .map_err(|error| pipeline.locate(&["selectors", &format!("[{index}]")], error))?;
            Ok((name.clone().unwrap_or_default(), bytes.saturating_add(held)))
        };
        self.selectors.iter().enumerate().map(check).collect()
    }
}

fn ensure_counts(pipeline: &Pipeline) -> Result<()> {
    let keys = &pipeline.keys;
    let selectors = keys.selectors.as_ref().map_or(1, Vec::len);
    if !(1..=MAX_SELECTORS).contains(&selectors) {
        let (found, expected) =
            (format!("a list of {selectors}"), format!("1 to {MAX_SELECTORS} items"));
        return Err(pipeline.locate(&["selectors"], Error::parameter("selectors", found, expected)));
    }
    if keys.evaluate.random_designs > MAX_RANDOM_DESIGNS {
        let expected = format!("at most {MAX_RANDOM_DESIGNS}");
        let error = Error::parameter("random_designs", keys.evaluate.random_designs, expected);
        return Err(pipeline.locate(&["evaluate"], error));
    }
    Ok(())
}

/// The bytes that stay in use beside the problem's own.
fn held_bytes(study: &Study) -> u64 {
    let snapshots = study.test.as_ref().map_or(0, |test| test.values.len());
    let numbers =
        snapshots + study.costs.as_ref().map_or(0, Vec::len) + study.sites.excluded_rows.len();
    matrix_bytes(numbers, 1) + study.candidates.ids.as_ref().map_or(0, |ids| ids.bytes())
}

/// The `context` with `held` bytes taken off its limit, unless they hardly count.
fn leaving_room(context: &Context, held: u64) -> Result<Context> {
    context.ensure_memory("holding the data", held, "use fewer snapshots or candidates")?;
    Ok(match context.memory_limit() {
        Some(limit) if held > limit / 100 => context.clone().with_memory_limit(limit - held),
        _ => context.clone(),
    })
}
