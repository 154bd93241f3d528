//! A set of designs: those with some sites, and the rest of their sensors among some others.

use super::Root;
use crate::bound::Polytope;

/// Sites are numbered as in the [`Root`].
#[derive(Clone)]
pub(super) struct Node {
    pub(super) chosen: Vec<usize>,
    pub(super) free: Vec<FreeSite>,
    /// The most that any of its designs adds to the score.
    pub(super) bound: f64,
    /// The relaxation that was the tighter when the two were last compared.
    pub(super) leader: Method,
    /// The levels to go until they are compared again.
    pub(super) rematch_in: u8,
}

/// An undecided site, and where each relaxation left it. Millions of these may wait, so it is small.
#[derive(Clone, Copy)]
pub(super) struct FreeSite {
    pub(super) site: u32,
    pub(super) weight: f32,
    pub(super) scale: f32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Factorization,
    Linx,
}

impl Method {
    pub(super) fn other(self) -> Self {
        if self == Self::Linx { Self::Factorization } else { Self::Linx }
    }
}

impl Node {
    pub(super) fn free_sites(&self) -> Vec<usize> {
        self.free.iter().map(|free| free.site as usize).collect()
    }

    /// The node after `decisions`, unless they break the spacing. Each is a position among the free
    /// sites, and whether it gets a sensor.
    pub(super) fn decide(&self, decisions: &[(usize, bool)], root: &Root) -> Option<Self> {
        let (mut chosen, mut is_settled) = (self.chosen.clone(), vec![false; root.rows.len()]);
        for &(position, has_sensor) in decisions {
            let site = self.free[position].site as usize;
            if std::mem::replace(&mut is_settled[site], true) && has_sensor {
                return None;
            }
            if has_sensor {
                chosen.push(site);
                root.neighbours[site].iter().for_each(|&near| is_settled[near as usize] = true);
            }
        }
        let mut free = self.free.clone();
        free.retain(|free| !is_settled[free.site as usize]);
        free.shrink_to_fit();
        Some(Self { chosen, free, ..*self })
    }

    /// The node after all that the constraints alone decide, and the ways to complete it, if any.
    pub(super) fn propagate(mut self, root: &Root) -> Option<(Self, Polytope)> {
        loop {
            let rules = root.problem.rules();
            let polytope = Polytope::new(rules, root.k, &self.chosen, &self.free_sites())?;
            match polytope.forced().as_slice() {
                [] => return Some((self, polytope)),
                forced => self = self.decide(forced, root)?,
            }
        }
    }

    pub(super) fn bytes(&self) -> u64 {
        let lists = self.chosen.capacity() * size_of::<usize>() + size_of_val(self.free.as_slice());
        (size_of::<Self>() + lists) as u64
    }
}
