//! The search for faults, which comes before any probability.
//!
//! A property's slice leaves out code that may fault, so faults get slices of their own: one for each group of blocks
//! that interval analysis cannot clear, with all that feeds them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::explore::{Explorer, Obstacle, Plan, Watch};
use super::monitor::Phase;
use super::risk::Risks;
use super::slice::{Criterion, Slice};
use super::{CheckError, Checker};
use crate::compile::NodeId;
use crate::model::Semantics;

/// Past the ticks that a property asks about, the search goes on until it has this many states.
const THOROUGH: usize = 3_000_000;

/// The ticks within which there is no fault. `None` for all time.
pub(super) type Cleared = Option<u64>;

impl Checker {
    /// Fails with the fault that has the shortest run.
    pub(super) fn clear_of_faults(&self, bound: Option<u64>) -> Result<Cleared, CheckError> {
        let mut known = self.cleared.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        match &*known {
            Some(Ok(Some(ticks))) if bound.is_none_or(|bound| bound > *ticks) => {}
            Some(Err(CheckError::Limit(_) | CheckError::Cancelled)) | None => {}
            Some(result) => return result.clone(),
        }
        known.insert(self.search(bound)).clone()
    }

    fn search(&self, mut bound: Option<u64>) -> Result<Cleared, CheckError> {
        let program = &self.system.program;
        let mut risks = FxHashMap::default();
        for unit in &program.units {
            risks.entry(Arc::as_ptr(&unit.block)).or_insert_with(|| Risks::of(&unit.block));
        }
        let risks_of = |node: NodeId| &risks[&Arc::as_ptr(&program.unit(node).block)];
        let is_suspect =
            |&node: &NodeId| !risks_of(node).is_empty() || program.unit(node).all_feeds().any(|feed| feed.is_risky());
        let slice_for = |nodes: &[NodeId]| {
            Slice::new(
                program,
                &Criterion { cells: Vec::new(), suspects: nodes.iter().map(|&node| (node, risks_of(node))).collect() },
            )
        };
        let mut suspects: Vec<NodeId> = self.system.nodes().filter(is_suspect).collect();
        let mut is_queue_cleared = program.semantics == Semantics::Sync;
        let (mut cleared, mut found) = (None, None);
        while !suspects.is_empty() || !is_queue_cleared {
            self.budget().poll()?;
            let cone = slice_for(suspects.last().copied().as_slice());
            let slice = slice_for(&suspects.extract_if(.., |&mut node| cone.keeps_unit(node)).collect::<Vec<_>>());
            is_queue_cleared = true;
            self.admit(&slice)?;
            let is_past = |ticks: u64| bound.is_some_and(|bound| ticks >= bound);
            let is_far_enough = |ticks, states| is_past(ticks) && (states >= THOROUGH || found.is_some());
            let watch = Watch::default();
            let mut explorer = Explorer::new(&slice, &watch, self.budget());
            let reached = match explorer.run(&Plan {
                phase: Phase::Faults,
                is_decided: &|_| false,
                is_far_enough: &is_far_enough,
                keeps_branches: false,
            }) {
                Ok(()) => (!explorer.is_complete).then_some(explorer.ticks),
                Err(Obstacle::Error(CheckError::Limit(_))) if explorer.ticks > 0 && is_past(explorer.ticks - 1) => {
                    Some(explorer.ticks - 1)
                }
                Err(obstacle) => match self.explain(&mut explorer, obstacle) {
                    CheckError::Fault(fault) => {
                        // The other groups matter only if they have an earlier one.
                        bound = Some(fault.fault.tick.saturating_sub(1));
                        found = Some(fault);
                        None
                    }
                    error => return Err(found.map_or(error, CheckError::Fault)),
                },
            };
            cleared = cleared.into_iter().chain(reached).min();
        }
        found.map_or(Ok(cleared), |fault| Err(CheckError::Fault(fault)))
    }
}
