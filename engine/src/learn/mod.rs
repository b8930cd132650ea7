//! The event LTS of a design, and probabilities from recorded traces.

mod follower;
mod judge;
mod lts;
mod mcl;
mod model;
pub(crate) mod processes;
mod trace;

use std::collections::VecDeque;
use std::io::Read;
use std::sync::Arc;

pub use judge::{Judge, Violation};
pub use lts::Lts;
pub use model::{Edge, Model};

use self::follower::Follower;
use self::lts::Edges;
use self::trace::Reader;
use crate::step::queued::QUEUE_CAPACITY;
use crate::verify::{CheckError, Checker};

/// What one trace has shown.
#[derive(Clone, Debug)]
pub struct Learned {
    pub name: String,
    /// It has the events before the one that strays.
    pub model: Model,
    /// Where the trace leaves the LTS.
    pub stray: Option<Violation>,
    /// One for each judge.
    pub violations: Vec<Option<Violation>>,
}

pub struct Learner {
    pub lts: Arc<Lts>,
    followers: Vec<Option<Follower>>,
}

/// A walk along edges that counts them.
struct Walk<'a> {
    edges: &'a Edges,
    state: usize,
    counts: Vec<Vec<u64>>,
}

impl<'a> Walk<'a> {
    fn new(edges: &'a Edges) -> Walk<'a> {
        Walk { edges, state: 0, counts: vec![Vec::new(); edges.len()] }
    }

    #[inline]
    fn take(&mut self, gate: usize) -> bool {
        let own = &self.edges[self.state];
        let Ok(place) = own.binary_search_by_key(&(gate as u32), |edge| edge.0) else { return false };
        self.counts[self.state].resize(own.len(), 0);
        self.counts[self.state][place] += 1;
        self.state = own[place].1 as usize;
        true
    }
}

impl Learner {
    pub fn new(checker: &Checker) -> Result<Learner, CheckError> {
        let lts = Lts::of(checker)?;
        Ok(Learner { followers: lts.followers(checker)?, lts: Arc::new(lts) })
    }

    /// A trace notes an event when it is sent, and the LTS when it is taken. So an event may wait while a block that it
    /// goes to has something to send, and the later events of its own sender wait behind it.
    fn can_wait(&self, gate: usize, state: usize, waiting: &VecDeque<(usize, u64)>) -> bool {
        let (gates, own) = (&self.lts.gates, &self.lts.gates[gate]);
        let is_busy = |sender: Option<usize>| sender.is_some_and(|sender| own.receivers.contains(&sender));
        let follows = waiting.iter().any(|&(other, _)| {
            own.sender
                .is_some_and(|sender| gates[other].sender == Some(sender) || gates[other].receivers.contains(&sender))
        });
        waiting.len() < QUEUE_CAPACITY
            && (follows || self.lts.edges[state].iter().any(|&(other, _)| is_busy(gates[other as usize].sender)))
    }

    /// Streams a trace. Fails if it cannot be read, and not if it strays.
    pub fn read(&self, name: &str, input: impl Read, judges: &[Judge], checker: &Checker) -> Result<Learned, String> {
        let (lts, failed) = (&*self.lts, |cause: &dyn std::fmt::Display| format!("{name}: {cause}"));
        let (mut reader, mut walk) = (Reader::new(input, lts).map_err(|error| failed(&error))?, Walk::new(&lts.edges));
        let mut charts: Vec<Option<Walk>> =
            self.followers.iter().map(|follower| Some(Walk::new(&follower.as_ref()?.edges))).collect();
        let (mut hearings, mut waiting, mut unknown): (Vec<_>, VecDeque<(usize, u64)>, _) =
            (judges.iter().map(Judge::hear).collect(), VecDeque::new(), None);
        let mut take = |walk: &mut Walk, gate: usize| {
            let (is_taken, own) = (walk.take(gate), &lts.gates[gate]);
            own.sender
                .iter()
                .chain(&own.receivers)
                .filter(|_| is_taken)
                .for_each(|&process| charts[process].iter_mut().for_each(|chart| _ = chart.take(gate)));
            is_taken
        };
        while let Some(found) = reader.next().map_err(|error| failed(&error))? {
            let line = reader.line;
            (line % 65_536 == 0).then(|| checker.poll()).transpose().map_err(|error| error.to_string())?;
            let Ok(gate) = found.map_err(|message| unknown = Some(Violation { line, message })) else { break };
            for hearing in &mut hearings {
                hearing
                    .event(gate, lts.event(gate), line, || reader.values())
                    .map_err(|cause| failed(&format!("line {line}: {cause}")))?;
            }
            let is_behind = |waiting: &VecDeque<(usize, u64)>, before: usize, gate: usize| {
                waiting.iter().take(before).any(|&(other, _)| lts.gates[other].sender == lts.gates[gate].sender)
            };
            if is_behind(&waiting, waiting.len(), gate) || !take(&mut walk, gate) {
                let can_wait = self.can_wait(gate, walk.state, &waiting);
                waiting.push_back((gate, line));
                if !can_wait {
                    break;
                }
            }
            while let Some(index) = (0..waiting.len())
                .find(|&index| !is_behind(&waiting, index, waiting[index].0) && take(&mut walk, waiting[index].0))
            {
                waiting.remove(index);
            }
        }
        let refused = waiting.front().map(|&(gate, line)| {
            let allowed: Vec<&str> =
                lts.edges[walk.state].iter().take(12).map(|&(other, _)| lts.event(other as usize)).collect();
            Violation {
                line,
                message: format!(
                    "the design does not allow {} here; it allows {}",
                    lts.event(gate),
                    if allowed.is_empty() { "nothing".into() } else { allowed.join(", ") }
                ),
            }
        });
        let mut model = Model::new(self.lts.clone());
        model.counts = (0..).zip(walk.counts).filter(|(_, counts)| !counts.is_empty()).collect();
        for (follower, chart) in self.followers.iter().flatten().zip(charts.iter().flatten()) {
            for (state, place, endings) in
                follower.endings.iter().enumerate().flat_map(|(state, own)| {
                    own.iter().enumerate().map(move |(place, endings)| (state, place, endings))
                })
            {
                let count = chart.counts[state].get(place).copied().unwrap_or(0);
                for &transition in endings.iter().flatten() {
                    let sum = model.transitions.entry((follower.node, transition)).or_insert(Some(0));
                    *sum = sum.filter(|_| count == 0 || endings.len() == 1).map(|sum| sum + count);
                }
            }
        }
        Ok(Learned {
            name: name.into(),
            model,
            stray: refused.or(unknown),
            violations: hearings.into_iter().map(|hearing| hearing.violation).collect(),
        })
    }
}
