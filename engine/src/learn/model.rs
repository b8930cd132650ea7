//! The probabilistic model: how often each edge of the event LTS was taken.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Lts;
use super::mcl::{Formula, Start};
use crate::compile::{Event, NodeId};
use crate::verify::{CheckError, Checker, Counts, Outcome};

const MOST_PRODUCT: usize = 5_000_000;
/// The normal quantile of a 95% interval.
const QUANTILE: f64 = 1.959_963_984_540_054;

#[derive(Clone, Debug)]
pub struct Model {
    pub lts: Arc<Lts>,
    /// For each state that was left, a count for each of its edges.
    pub(super) counts: BTreeMap<u32, Vec<u64>>,
    /// How often each transition of a chart was taken. `None` where the events do not tell it from another.
    pub transitions: FxHashMap<(NodeId, usize), Option<u64>>,
}

/// An edge out of a state that has data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    pub from: u32,
    pub gate: usize,
    pub to: u32,
    pub count: u64,
    /// How often its state was left.
    pub departures: u64,
}

impl Edge {
    pub fn probability(&self) -> f64 {
        self.count as f64 / self.departures as f64
    }

    /// Wilson's 95% interval.
    pub fn interval(&self) -> (f64, f64) {
        let (share, weight) = (self.probability(), QUANTILE * QUANTILE / self.departures as f64);
        let (middle, radius) = (share + weight / 2.0, (weight * share * (1.0 - share) + weight * weight / 4.0).sqrt());
        let side = |is_edge: bool, sign: f64| if is_edge { share } else { (middle + sign * radius) / (1.0 + weight) };
        (side(self.count == 0, -1.0), side(self.count == self.departures, 1.0))
    }
}

impl Model {
    pub fn new(lts: Arc<Lts>) -> Model {
        Model { lts, counts: BTreeMap::new(), transitions: FxHashMap::default() }
    }

    pub fn add(&mut self, other: &Model) {
        for (&state, counts) in &other.counts {
            self.counts
                .entry(state)
                .or_insert_with(|| vec![0; counts.len()])
                .iter_mut()
                .zip(counts)
                .for_each(|(sum, count)| *sum += count);
        }
        for (&transition, &count) in &other.transitions {
            self.transitions
                .entry(transition)
                .and_modify(|sum| *sum = sum.zip(count).map(|(sum, count)| sum + count))
                .or_insert(count);
        }
    }

    pub fn edges_of(&self, from: u32) -> impl Iterator<Item = Edge> {
        let counts = self.counts.get(&from).map_or(&[][..], Vec::as_slice);
        let departures = counts.iter().sum();
        self.lts.edges[from as usize].iter().zip(counts).map(move |(&(gate, to), &count)| Edge {
            from,
            gate: gate as usize,
            to,
            count,
            departures,
        })
    }

    pub fn edges(&self) -> impl Iterator<Item = Edge> {
        self.counts.keys().flat_map(|&state| self.edges_of(state))
    }

    pub fn events(&self) -> u64 {
        self.counts.values().flatten().sum()
    }

    /// The states that no trace has left.
    pub fn without_data(&self) -> usize {
        self.lts.edges.len() - self.counts.len()
    }

    /// How often each event occurred.
    pub fn frequencies(&self) -> FxHashMap<Event, u64> {
        let mut counts: FxHashMap<Event, u64> =
            self.lts.gates.iter().filter_map(|gate| Some((gate.event.as_ref()?.0, 0))).collect();
        self.edges().for_each(|edge| {
            self.lts.gates[edge.gate]
                .event
                .iter()
                .for_each(|(event, _)| *counts.entry(*event).or_default() += edge.count)
        });
        counts
    }

    /// Checks `prob … end prob` or `share … end share`, on the product of the model with the formula's automaton.
    pub fn check(&self, property: &str, checker: &Checker) -> Result<Outcome, CheckError> {
        let formula = Formula::parse(property, &self.lts)?;
        let (first, mut nodes) = (
            formula.after(&[0], None),
            IndexSet::<(u32, Vec<usize>), FxBuildHasher>::from_iter([(u32::MAX, Vec::new())]),
        );
        // The counts are the long-run flow through the model, so they weigh the places that a share starts from.
        let starts: Vec<(u32, u64)> = match &formula.start {
            Start::Beginning => vec![(0, 1)],
            Start::Whenever(None) => self.edges().map(|edge| (edge.from, edge.count)).collect(),
            Start::Whenever(Some(gates)) => {
                self.edges().filter(|edge| gates[edge.gate]).map(|edge| (edge.to, edge.count)).collect()
            }
        };
        let (mut chain, mut successors): (Counts, Vec<_>) =
            (Vec::new(), starts.into_iter().map(|(state, count)| ((state, first.clone()), count)).collect());
        let is_open = |matched: &[usize]| !matched.is_empty() && !matched.contains(&1);
        loop {
            let row = chain.push_mut(BTreeMap::new());
            successors
                .into_iter()
                .filter(|(_, count)| *count > 0)
                .for_each(|(node, count)| *row.entry(nodes.insert_full(node).0 as u32).or_default() += count);
            let Some((state, matched)) = nodes.get_index(chain.len()) else { break };
            checker.poll()?;
            if nodes.len() > MOST_PRODUCT {
                return Err(CheckError::Limit(format!(
                    "the model and the formula have more than {MOST_PRODUCT} states together"
                )));
            }
            successors = self
                .edges_of(*state)
                .filter(|edge| edge.count > 0 && is_open(matched))
                .map(|edge| ((edge.to, formula.after(matched, Some(edge.gate))), edge.count))
                .collect();
        }
        let mut outcome = checker.reach_in(
            &chain,
            &nodes.iter().map(|(_, matched)| matched.contains(&1)).collect::<Vec<_>>(),
            &formula.thresholds,
        )?;
        let is_cut_short: Vec<bool> =
            nodes.iter().zip(&chain).map(|((_, matched), row)| is_open(matched) && row.is_empty()).collect();
        if chain[0].is_empty() {
            (outcome.answer, outcome.lower, outcome.upper) = (crate::verify::Answer::Undecided, 0.0, 1.0);
            outcome.notes.push("what it counts from never occurs in the traces".into());
        } else if is_cut_short.contains(&true) {
            let lost = checker.reach_in(&chain, &is_cut_short, &[])?.answer;
            outcome.notes.push(format!("with probability {lost} a run comes to a state with no data before it is decided, and counts as not matching"));
        }
        Ok(outcome)
    }
}
