//! A study that has been checked, and is ready to run.

use super::aims::warn_of_unheeded_aims;
use super::fitting::Fitting;
use super::guess::GUESSED_LENGTH;
use super::setup::Setup;
use super::{Comparison, ErrorLocator, Guessed, NamedSelector, Prior, Study, with_names};
use crate::context::matrix_bytes;
use crate::evaluate::SpectralBounds;
use crate::select::preflight;
use crate::{Context, Result};

/// A validated study. Making one runs no selector and no fit.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) setup: Setup,
    /// Its sizes ascend. With `until_std` they are the fewest and the most that are feasible.
    pub(crate) comparison: Comparison,
    /// The largest k that was asked for.
    pub(super) stated_k: usize,
    /// Each selector's name, and an estimate of the peak bytes while it runs.
    pub(crate) estimates: Vec<(String, u64)>,
    pub(super) selectors: Vec<NamedSelector>,
    pub(super) fitting: Option<Fitting>,
    pub(super) locator: ErrorLocator,
    /// With the memory that the data leaves.
    pub(crate) context: Context,
}

impl Plan {
    pub(crate) fn new(mut study: Study, context: &Context) -> Result<Self> {
        let locator = study.locator.clone();
        let mut comparison = std::mem::take(&mut study.comparison).validated(&locator)?;
        // A pipeline that `select` made has had this warning, in the words of its flags.
        let was_guessed_here = !study.assumptions.is_empty() && study.fit.is_none();
        if was_guessed_here && study.model.guessed.contains(&Guessed::LengthScale) {
            context.warn(GUESSED_LENGTH);
        }
        let (mut setup, fitting) = prepare(study, context)?;
        setup.drop_empty_snapshots(context);

        let stated_k = comparison.largest_k();
        if comparison.until_std.is_some() {
            let feasible = setup.problem.rules().feasible_sizes(stated_k);
            let (fewest, most) = feasible.map_err(locator.at("k"))?.into_inner();
            comparison.sizes = vec![setup.problem.fewest_for_trend().clamp(fewest, most), most];
        }

        let held = held_bytes(&setup);
        let mut plan = Self {
            setup,
            selectors: with_names(comparison.selectors.take()),
            comparison,
            stated_k,
            estimates: Vec::new(),
            fitting,
            locator,
            context: leaving_room(context, held)?,
        };
        plan.estimates = plan.check_selectors(held)?;
        let problem = &plan.setup.problem;
        if plan.comparison.bounds {
            SpectralBounds::ensure_room(problem, plan.comparison.largest_k(), &plan.context)
                .map_err(plan.locator.at("evaluate"))?;
        }
        warn_of_unheeded_aims(problem, &plan.selectors, context);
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
        let (problem, sizes) = (&self.setup.problem, &self.comparison.sizes);
        for &k in sizes.iter().rev() {
            problem.ensure_enough_for_trend(k).map_err(self.locator.at("k"))?;
            problem.rules().witness(k).map_err(self.locator.at("k"))?;
        }
        let check = |(index, (name, selector)): (usize, &NamedSelector)| {
            let bytes = preflight(&**selector, problem, sizes, &self.context)
                .map_err(|error| self.locator.at_selector(index, error))?;
            Ok((name.clone(), bytes.saturating_add(held)))
        };
        self.selectors.iter().enumerate().map(check).collect()
    }
}

/// The problem of `study` and its fit, once every column that they need has been read.
pub(super) fn prepare(mut study: Study, context: &Context) -> Result<(Setup, Option<Fitting>)> {
    let mut setup = Setup::new(&mut study, context)?;
    let fitting = study.fit.map(|(fit, observations)| {
        let fit =
            if matches!(study.model.prior, Prior::Chosen(_)) { fit.ignoring_start() } else { fit };
        Fitting::new((fit, observations), &setup, context)
    });
    // A table's text takes several times the room of its numbers.
    setup.sites.table = None;
    Ok((setup, fitting.transpose().map_err(study.locator.at("fit"))?))
}

/// The bytes that stay in use beside the problem's own.
fn held_bytes(setup: &Setup) -> u64 {
    let snapshots = setup.test.as_ref().map_or(0, |test| test.values.len());
    let numbers =
        snapshots + setup.costs.as_ref().map_or(0, Vec::len) + setup.network.excluded_rows.len();
    matrix_bytes(numbers, 1) + setup.sites.ids.as_ref().map_or(0, |ids| ids.bytes())
}

/// The `context` with `held` bytes taken off its limit, unless they hardly count.
fn leaving_room(context: &Context, held: u64) -> Result<Context> {
    context.ensure_memory("holding the data", held, "use fewer snapshots or candidates")?;
    Ok(match context.memory_limit() {
        Some(limit) if held > limit / 100 => context.clone().with_memory_limit(limit - held),
        _ => context.clone(),
    })
}
