//! Blocks that were retired together. When one is wanted again, its program has most likely been loaded
//! again, and reviving the rest in one sweep costs far less than stopping at each.

use foldhash::HashMap;

use super::BlockId;

/// Fewer blocks than this are left to be revived one by one.
const SMALLEST: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CohortId(u32);

#[derive(Default)]
pub struct Cohorts {
    cohorts: HashMap<CohortId, Cohort>,
    formed: u32,
}

struct Cohort {
    /// Some may have left, and no longer name this cohort as theirs.
    members: Vec<BlockId>,
    /// How many still do.
    size: usize,
    departures: usize,
}

impl Cohorts {
    pub fn form(&mut self, members: &[BlockId]) -> Option<CohortId> {
        (members.len() >= SMALLEST).then(|| {
            self.formed = self.formed.wrapping_add(1);
            let cohort = Cohort { members: members.to_vec(), size: members.len(), departures: 0 };
            self.cohorts.insert(CohortId(self.formed), cohort);
            CohortId(self.formed)
        })
    }

    /// Those worth trying, now that one member is wanted. While the rest stay away, that is ever more seldom.
    pub fn candidates(&mut self, id: CohortId) -> Vec<BlockId> {
        let Some(cohort) = self.cohorts.get_mut(&id) else { return Vec::new() };
        cohort.departures += 1;
        if cohort.departures.is_power_of_two() { cohort.members.clone() } else { Vec::new() }
    }

    pub fn note_revival(&mut self, id: CohortId) {
        let Some(cohort) = self.cohorts.get_mut(&id) else { return };
        cohort.size -= 1;
        // That also bounds the memory which members that have left take up.
        if cohort.size <= cohort.members.len() / SMALLEST.pow(2) {
            self.cohorts.remove(&id);
        }
    }
}
