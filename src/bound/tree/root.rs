//! The sites that a search chooses among, and their matrix given any of them.

use ndarray::{Array2, ArrayView2, ShapeBuilder};

use super::node::{FreeSite, Method, Node};
use crate::bound::certificate::Prospect;
use crate::bound::linx::Linx;
use crate::bound::{eigenvalue_error, rounding_share};
use crate::context::matrix_bytes;
use crate::linalg::{add_product, cholesky, log_det, solve_rows, symmetric_eigenvalues};
use crate::{Problem, Result};

/// With more sites, a node takes seconds, and a search gets nowhere.
const MOST_SITES: usize = 2000;
/// Up to this many sites, a node's least eigenvalue costs less than it saves. Above, it uses the
/// root's, which is no greater.
const OWN_FLOOR: usize = 128;
/// The most matrices of the root's size that bounding a node holds at once.
const WORKING_MATRICES: usize = 8;
/// A batch has about this many entries in its nodes' matrices, within these limits on the nodes.
const BATCH_ENTRIES: usize = 1 << 22;
const SMALLEST_BATCH: usize = 2;
const LARGEST_BATCH: usize = 64;

pub(super) struct Root {
    /// The choice among these sites alone, and their ascending rows in the whole problem.
    pub(super) problem: Problem,
    pub(super) rows: Vec<usize>,
    pub(super) k: usize,
    /// For each site, the others that are too close to it.
    pub(super) neighbours: Vec<Vec<u32>>,
    /// The whitened covariance and the nugget. The diagonal is raised by the most that rounding can
    /// cost, so that a determinant computed from it is never below the true one.
    matrix: Array2<f64>,
    /// No node's matrix has an eigenvalue below this.
    floor: f64,
}

/// What is left to choose at a node.
pub(super) struct Remainder {
    /// What the chosen sites add.
    pub(super) added: f64,
    /// The matrix of the free sites, given the chosen ones.
    pub(super) matrix: Array2<f64>,
}

impl Root {
    /// The most sites that can be searched in this many bytes.
    pub(super) fn most_sites(memory: u64) -> usize {
        let for_each_entry = matrix_bytes(1, 2 + SMALLEST_BATCH * WORKING_MATRICES);
        MOST_SITES.min((memory / for_each_entry).isqrt() as usize)
    }

    /// The root for `k` sensors among `prospects`, and its node, which adds at most `bound`.
    pub(super) fn new(
        whole: &Problem,
        k: usize,
        mut prospects: Vec<Prospect>,
        bound: f64,
    ) -> Result<(Self, Node)> {
        prospects.sort_by_key(|prospect| prospect.row);
        let rows: Vec<usize> = prospects.iter().map(|prospect| prospect.row).collect();
        let (problem, n) = (whole.restricted(&rows), rows.len());
        let mut matrix = raised_matrix(&problem, k);

        let spectrum = symmetric_eigenvalues(matrix.view())?;
        let largest_entry = matrix.diag().fold(0.0, |a: f64, &b| a.max(b));
        let elimination_error = (n * (k + 8)) as f64 * f64::EPSILON * largest_entry;
        let mut floor = spectrum[n - 1] - eigenvalue_error(n, spectrum[0]) - elimination_error;
        // Only a semidefinite matrix hands its floor down.
        if floor < 0.0 && n > OWN_FLOOR {
            matrix.diag_mut().iter_mut().for_each(|entry| *entry -= floor);
            floor = 0.0;
        }

        let neighbours = |site: usize| {
            let mut near = Vec::new();
            problem.rules().neighbours(site, |other| near.push(other as u32));
            near
        };
        let neighbours = (0..n).map(neighbours).collect();
        let starts = prospects.iter().zip(Linx::first_scales(&spectrum, k)).zip(0..);
        let free = starts.map(|((prospect, scale), site)| FreeSite {
            site,
            weight: prospect.weight as f32,
            scale: scale as f32,
        });
        let (chosen, leader) = (Vec::new(), Method::Factorization);
        let first = Node { chosen, free: free.collect(), bound, leader, rematch_in: 0 };
        Ok((Self { problem, rows, k, neighbours, matrix, floor }, first))
    }

    /// How many nodes to bound at once, within this many bytes.
    pub(super) fn batch_size(&self, memory: u64) -> usize {
        let n = self.rows.len();
        let room = (memory / matrix_bytes(n, n)).saturating_sub(2) / WORKING_MATRICES as u64;
        ((BATCH_ENTRIES / (n * n)) as u64)
            .min(room)
            .clamp(SMALLEST_BATCH as u64, LARGEST_BATCH as u64) as usize
    }

    /// The Schur complement of the `chosen` sites at the `free` ones. There is none if the chosen ones
    /// are singular, and then no design with them has a score.
    pub(super) fn remainder(&self, chosen: &[usize], free: &[usize]) -> Option<Remainder> {
        let lower = cholesky(self.block(chosen, chosen))?;
        let mut matrix = self.block(free, free);
        if !chosen.is_empty() && !free.is_empty() {
            let mut explained = self.block(free, chosen);
            solve_rows(explained.view_mut(), lower.view());
            add_product(matrix.view_mut(), -1.0, explained.view(), explained.t());
        }
        Some(Remainder { added: log_det(lower.view()), matrix })
    }

    /// A number that no eigenvalue of a remainder's `matrix` is below.
    pub(super) fn floor(&self, matrix: ArrayView2<f64>) -> Result<f64> {
        let n = matrix.nrows();
        if n > OWN_FLOOR {
            return Ok(self.floor);
        }
        let spectrum = symmetric_eigenvalues(matrix)?;
        Ok(spectrum[n - 1] - eigenvalue_error(n, spectrum[0].max(-spectrum[n - 1])))
    }

    fn block(&self, rows: &[usize], columns: &[usize]) -> Array2<f64> {
        let entry = |(i, j): (usize, usize)| self.matrix[[rows[i], columns[j]]];
        Array2::from_shape_fn((rows.len(), columns.len()).f(), entry)
    }
}

fn raised_matrix(problem: &Problem, k: usize) -> Array2<f64> {
    let whitened = problem.whitened();
    let sites = whitened.band(0, whitened.len());
    let mut matrix = whitened.between_threaded(&sites, &sites);
    let (priors, share) = (whitened.prior_variances(&sites), rounding_share(problem, k, k));
    let nuggets = if problem.nugget() > 0.0 {
        problem.working_nuggets(&sites)
    } else {
        vec![0.0; priors.len()]
    };
    for ((entry, prior), nugget) in matrix.diag_mut().iter_mut().zip(priors).zip(nuggets) {
        *entry += nugget + share * (prior + nugget);
    }
    matrix
}
