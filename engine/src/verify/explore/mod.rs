//! Breadth-first exploration, one tick at a time, so that the run by which a state is first found is a shortest one.

mod layout;
mod odometer;
mod queued;
mod successors;
mod sync;

use std::collections::VecDeque;
use std::hash::BuildHasher;

use hashbrown::HashTable;
pub(crate) use odometer::Marker;
use rustc_hash::{FxBuildHasher, FxHashSet};
pub(crate) use successors::{Labels, Obstacle, Watch};

use self::layout::Numbering;
use self::successors::{Expansion, Successors};
use super::CheckError;
use super::mdp::{Branch, Mdp, StateId, Weight};
use super::monitor::{Budget, Phase};
use super::slice::Slice;
use crate::model::Semantics;
use crate::simulate::Trace;
use crate::st::code::Offset;
use crate::step::{FaultKind, Incident};

/// How far to go.
pub(crate) struct Plan<'a> {
    pub phase: Phase,
    /// States with such labels are not expanded.
    pub is_decided: &'a dyn Fn(Labels) -> bool,
    /// Asked before each tick, with the ticks and the states so far.
    pub is_far_enough: &'a dyn Fn(u64, usize) -> bool,
    pub keeps_branches: bool,
}

pub(crate) struct Explorer<'a> {
    successors: Box<dyn Successors + 'a>,
    budget: Budget<'a>,
    is_literal: bool,
    states: Numbering,
    parents: Vec<StateId>,
    /// The states still to expand within this tick, and those that wait for the next.
    current: VecDeque<StateId>,
    waiting: Vec<StateId>,
    /// The state that was expanded last.
    at: StateId,
    work: usize,
    held: u64,
    pub mdp: Mdp,
    pub labels: Vec<Labels>,
    /// Every state within this many ticks of the start has been found.
    pub ticks: u64,
    pub is_complete: bool,
}

impl Drop for Explorer<'_> {
    fn drop(&mut self) {
        self.budget.hold(&mut self.held, 0);
    }
}

impl<'a> Explorer<'a> {
    pub fn new(slice: &'a Slice, watch: &'a Watch, budget: Budget<'a>) -> Self {
        let successors: Box<dyn Successors> = match slice.program.semantics {
            Semantics::Sync => Box::new(sync::SyncSuccessors::new(slice, watch)),
            Semantics::Queued => Box::new(queued::QueuedSuccessors::new(slice, watch)),
        };
        Explorer {
            states: Numbering::new(successors.width()),
            successors,
            budget,
            is_literal: watch.is_literal,
            parents: Vec::new(),
            current: VecDeque::new(),
            waiting: Vec::new(),
            at: 0,
            work: 0,
            held: 0,
            mdp: Mdp::default(),
            labels: Vec::new(),
            ticks: 0,
            is_complete: false,
        }
    }

    /// The start state gets the number 0. After a fault, [`Explorer::trace_to_fault`] tells how it came about.
    pub fn run(&mut self, plan: &Plan) -> Result<(), Obstacle> {
        let initial = self.successors.initial()?;
        self.number(&initial, plan)?;
        let (mut state, mut expansion) = (Vec::new(), Expansion::default());
        loop {
            while let Some(id) = self.current.pop_front() {
                self.at = id;
                state.clear();
                state.extend_from_slice(self.states.get(id));
                expansion.ends.clear();
                expansion.weights.clear();
                expansion.targets.clear();
                self.successors.expand(&state, &mut self.mdp.weights, &self.budget, &mut expansion)?;
                self.record(&expansion, plan)?;
            }
            self.is_complete = self.waiting.is_empty();
            if self.is_complete || (plan.is_far_enough)(self.ticks, self.states.len()) {
                return self.find_event_loop();
            }
            self.ticks += 1;
            self.current.extend(self.waiting.drain(..));
        }
    }

    fn find_event_loop(&mut self) -> Result<(), Obstacle> {
        let Err(state) = self.mdp.instant_order() else { return Ok(()) };
        self.at = state;
        match self.successors.instant(self.states.get(state)).flatten() {
            Some(event) => Err(Obstacle::Fault(Incident { node: event.node, kind: FaultKind::EventLoop(event) })),
            None => Ok(()),
        }
    }

    #[inline]
    fn number(&mut self, state: &[u64], plan: &Plan) -> Result<StateId, CheckError> {
        self.work += 1;
        if self.work.is_multiple_of(1 << 10) {
            self.check_budget(plan.phase)?;
        }
        if let Some(id) = self.states.find(state) {
            return Ok(id);
        }
        let most = self.budget.limits.max_states.min(StateId::MAX.into());
        if self.states.len() as u64 >= most {
            return Err(CheckError::Limit(format!("there are more than {most} states")));
        }
        let (id, labels) = (self.states.add(state), self.successors.labels(state)?);
        let is_instant = self.successors.instant(state).is_some();
        self.parents.push(self.at);
        self.labels.push(labels);
        self.mdp.rows.push(0..0);
        self.mdp.is_instant.push(is_instant);
        match (plan.is_decided)(labels) {
            true => {}
            false if is_instant => self.current.push_back(id),
            false => self.waiting.push(id),
        }
        Ok(id)
    }

    fn check_budget(&mut self, phase: Phase) -> Result<(), CheckError> {
        // The analysis that follows needs the predecessors, a few numbers a state, and at worst a second copy.
        let graph = self.mdp.branches.len() * 20 + self.mdp.choice_count() * 16 + self.states.len() * 48;
        let bytes = graph + self.states.bytes() + self.successors.bytes() + self.mdp.weights.bytes();
        if !self.budget.hold(&mut self.held, bytes as u64) || self.mdp.branches.len() > (u32::MAX / 2) as usize {
            let (states, limit) = (self.states.len(), self.budget.limits.max_memory as f64 / f64::from(1 << 20));
            return Err(CheckError::Limit(format!("{states} states fill the memory limit of {limit:.0} MiB")));
        }
        self.budget.report(phase, self.states.len() as u64, 0)
    }

    #[inline]
    fn record(&mut self, expansion: &Expansion, plan: &Plan) -> Result<(), CheckError> {
        let width = self.successors.width();
        let first_choice = self.mdp.choice_count() as u32;
        let mut distinct: HashTable<u32> = HashTable::new();
        let mut start = 0;
        for &end in &expansion.ends {
            let first = self.mdp.branches.len();
            for outcome in std::mem::replace(&mut start, end)..end {
                let to = self.number(&expansion.targets[outcome * width..][..width], plan)?;
                self.mdp.branches.push(Branch { to, weight: expansion.weights[outcome] });
            }
            self.merge_branches(first);
            let mut is_kept = plan.keeps_branches || self.mdp.is_instant[self.at as usize];
            if is_kept && !self.is_literal && expansion.ends.len() > 8 {
                let (mdp, own) = (&self.mdp, &self.mdp.branches[first..]);
                let hash = FxBuildHasher.hash_one(own);
                is_kept = distinct.find(hash, |&other| mdp.choice(other) == own).is_none();
                if is_kept {
                    distinct.insert_unique(hash, mdp.choice_count() as u32, |&other| {
                        FxBuildHasher.hash_one(mdp.choice(other))
                    });
                }
            }
            if is_kept {
                self.mdp.starts.push(self.mdp.branches.len() as u32);
            } else {
                self.mdp.branches.truncate(first);
            }
        }
        self.mdp.rows[self.at as usize] = first_choice..self.mdp.choice_count() as u32;
        Ok(())
    }

    /// Sorts the branches from `first` on, and joins those that lead to one state.
    #[inline]
    fn merge_branches(&mut self, first: usize) {
        let Mdp { branches, weights, .. } = &mut self.mdp;
        branches[first..].sort_unstable();
        let mut last = first;
        for next in first + 1..branches.len() {
            if branches[next].to == branches[last].to {
                branches[last].weight = weights.plus(branches[last].weight, branches[next].weight);
            } else {
                last += 1;
                branches[last] = branches[next];
            }
        }
        branches.truncate(last + 1);
        if last == first {
            branches[first].weight = Weight::ONE;
        }
    }

    pub fn trace_to(&mut self, state: StateId) -> Trace {
        let mut path: Vec<StateId> =
            std::iter::successors(Some(state), |&state| (state != 0).then(|| self.parents[state as usize])).collect();
        path.reverse();
        let steps = path
            .windows(2)
            .flat_map(|pair| self.successors.steps(self.states.get(pair[0]), Some(self.states.get(pair[1]))));
        Trace { steps: steps.collect() }
    }

    /// The run to the fault that ended the exploration, and the ticks that it takes.
    pub fn trace_to_fault(&mut self, incident: Incident) -> (Trace, u64) {
        let mut trace = self.trace_to(self.at);
        if !matches!(incident.kind, FaultKind::EventLoop(_)) {
            trace.steps.extend(self.successors.steps(self.states.get(self.at), None));
            return (trace, self.ticks);
        }
        let before =
            std::iter::successors(Some(self.at), |&state| (state != 0).then(|| self.parents[state as usize])).skip(1);
        (trace, before.filter(|&state| !self.mdp.is_instant[state as usize]).count() as u64)
    }

    /// The cells that take the most different values in the last states found, each with that count.
    pub fn busiest_cells(&self) -> Vec<(Offset, usize)> {
        const SAMPLE: usize = 50_000;
        let fields = &self.successors.layout().fields;
        let stride = (self.states.len() * fields.len() / (20 * SAMPLE)).max(self.states.len() / SAMPLE).max(1);
        let values = |field: &layout::Field| {
            self.mdp.states().step_by(stride).map(|id| field.read(self.states.get(id))).collect::<FxHashSet<_>>()
        };
        let mut counts: Vec<_> = fields.iter().map(|field| (field.cell, values(field).len())).collect();
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        counts
    }
}
