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
use crate::compile::block::flag;
use crate::compile::program::{Feed, OpenDatum, Program};
use crate::model::Semantics;

/// Past the ticks that a property asks about, the search goes on until it has this many states.
const THOROUGH: usize = 3_000_000;

/// The states times the inputs up to which a block is tried alone.
const MOST_ALONE: f64 = 20_000.0;

/// The ticks within which there is no fault. `None` for all time.
pub(super) type Cleared = Option<u64>;

impl Checker {
    /// Fails with the fault that has the shortest run.
    pub(super) fn clear_of_faults(&self, bound: Option<u64>) -> Result<Cleared, CheckError> {
        // The lock is not held during the search, whose threads may pick up another check of this checker meanwhile.
        let known = || self.cleared.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        match &*known() {
            Some(Ok(Some(ticks))) if bound.is_none_or(|bound| bound > *ticks) => {}
            Some(Err(CheckError::Limit(_) | CheckError::Cancelled)) | None => {}
            Some(result) => return result.clone(),
        }
        let found = self.search(bound);
        known().insert(found).clone()
    }

    /// Whether a block has no fault whatever comes over its wires. That is quick to see, and spares exploring its sources.
    fn is_safe_alone(&self, node: NodeId, risks: &Risks) -> bool {
        let unit = self.system.program.unit(node);
        if self.system.semantics() != Semantics::Sync
            || node == NodeId::ROOT
            || unit.feeds.iter().any(Feed::is_risky)
            || unit.block.frame.clock.is_some()
        {
            return false;
        }
        let mut program = Program { open_events: Vec::new(), open_data: Vec::new(), ..self.system.program.clone() };
        let own = &mut program.units[node.index()];
        for feed in std::mem::take(&mut own.feeds) {
            let Some(variable) = unit.block.variable_at(feed.to - unit.base) else { return false };
            let range = Some(variable.ty.leaves()[(feed.to - unit.base - variable.offset) as usize].domain());
            program.open_data.push(OpenDatum { pin: 0, cell: feed.to, range });
        }
        for (pin, port) in
            own.ports.iter_mut().enumerate().filter(|(_, port)| port.is_input && !port.sources.is_empty())
        {
            port.sources = vec![unit.base + flag(pin)];
            program.open_data.push(OpenDatum { pin: 0, cell: port.sources[0], range: Some((0, 1)) });
        }
        let slice =
            Slice::new(&program, &Criterion { cells: Vec::new(), suspects: FxHashMap::from_iter([(node, risks)]) });
        let inputs: f64 = slice
            .program
            .open_data
            .iter()
            .filter_map(|open| open.range)
            .map(|(low, high)| high as f64 - low as f64 + 1.0)
            .product();
        let (watch, is_far_enough) = (Watch::default(), |_, states: usize| states as f64 * inputs > MOST_ALONE);
        let mut explorer = Explorer::new(&slice, &watch, self.budget());
        let plan =
            Plan { phase: Phase::Faults, is_far_enough: &is_far_enough, keeps_branches: false, ..Plan::EVERYTHING };
        inputs * inputs <= MOST_ALONE && explorer.run(&plan).is_ok() && explorer.is_complete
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
        suspects.retain(|&node| !self.is_safe_alone(node, risks_of(node)));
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
                Err(obstacle) => match self.describe(&mut explorer, obstacle) {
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
