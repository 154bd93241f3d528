//! Telling whether some sites are those of an earlier run, and in the same order.

use serde::{Deserialize, Serialize};

use super::Sites;
use crate::Points;

/// Two hashes of the sites' coordinates, or of their ids if they have no coordinates. They are stored,
/// so how they are computed must never change.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Digest {
    /// The same in any order.
    pub(crate) set: String,
    pub(crate) order: String,
}

impl Sites {
    pub(crate) fn digest(&self) -> Digest {
        let of_site = |row: usize| match self.points() {
            Some(points) => hash_of_place(points, row),
            None => self.id(row).unwrap_or_default().bytes().map(u64::from).fold(0, mix),
        };
        let add = |(set, order): (u64, u64), site: u64| (set.wrapping_add(site), mix(order, site));
        let (set, order) = (0..self.len).map(of_site).fold((0, 0), add);
        Digest { set: format!("{set:016x}"), order: format!("{order:016x}") }
    }
}

pub(super) fn hash_of_place(points: &Points, row: usize) -> u64 {
    // Adding zero gives -0.0 the bits of 0.0.
    (0..points.dimensions()).map(|axis| (points.axis(axis)[row] + 0.0).to_bits()).fold(0, mix)
}

/// A step of SplitMix64 (Steele, Lea and Flood 2014).
fn mix(hash: u64, word: u64) -> u64 {
    let z = (hash ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_site_at_zero_hashes_to_the_first_number_of_the_published_generator() {
        let sites = Sites::at(ndarray::array![[-0.0]].view()).unwrap();
        assert_eq!(sites.digest().set, "e220a8397b1dcdaf");
    }
}
