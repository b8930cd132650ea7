//! Exact bisimulation by signature refinement.
//!
//! Probabilities are summed with 31 digits and compared after rounding to 16, with no tolerance. States that are merged
//! therefore agree on every probability, however small, to within the rounding that the solver accounts for. Classes
//! are split by the hashes of signatures, and at the end each state's signature is compared with its class's in full.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::CheckError;
use super::mdp::{Mdp, Predecessors, StateId};
use super::monitor::{Budget, Phase};
use super::solve::Verdict;
use super::weights::SMALL;
use crate::compile::Wide;

/// How many states a thread signs at a time.
const SHARE: usize = 4096;

pub(crate) const NO: StateId = 0;
pub(crate) const YES: StateId = 1;

/// A successor with its probability.
pub(crate) type Term = (StateId, f64);

/// A reduced model. The states [`NO`] and [`YES`] have no choices.
#[derive(Debug, Default)]
pub(crate) struct Quotient {
    rows: Vec<Range<u32>>,
    starts: Vec<u32>,
    terms: Vec<Term>,
    /// The instant states, each after those that it leads to.
    pub instant: Vec<StateId>,
    /// Whether leaving the state earns one unit.
    pub earns: Vec<bool>,
    /// What each state of the full model has become.
    pub class: Vec<StateId>,
    /// The relative errors of all weights and of the large ones, and the most branches of one choice.
    errors: (f64, f64, usize),
}

impl Quotient {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn choices(&self, state: StateId) -> impl ExactSizeIterator<Item = &[Term]> + Clone {
        let choice =
            |index: u32| &self.terms[self.starts[index as usize] as usize..self.starts[index as usize + 1] as usize];
        self.rows[state as usize].clone().map(choice)
    }

    /// A bound on the relative error of a probability of this size.
    pub fn error(&self, probability: f64) -> f64 {
        let (all, large, widest) = self.errors;
        all.min(large + all * widest as f64 * SMALL / probability) + f64::EPSILON * 0.505
    }
}

/// What states must agree on, besides their successors.
pub(crate) struct Distinctions<'a> {
    pub verdicts: &'a [Verdict],
    pub earns: Option<&'a [bool]>,
    /// Numbers that bisimilar states share, such as their distances to the goal. They save rounds.
    pub hints: &'a [&'a [u32]],
}

/// The choices of one state in terms of classes.
#[derive(Default)]
struct Signer {
    sums: Vec<(StateId, Wide)>,
    terms: Vec<Term>,
    choices: Vec<Range<usize>>,
    hashes: Vec<u64>,
}

#[inline]
fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x243f_6a88_85a3_08d3) * u128::from(b ^ 0x9e37_79b9_7f4a_7c15);
    (product >> 64) as u64 ^ product as u64
}

impl Signer {
    /// Appends the terms of one choice, in the order of their classes.
    #[inline]
    fn lift(&mut self, mdp: &Mdp, class: &[StateId], choice: u32) {
        let branches = mdp.choice(choice);
        let first = class[branches[0].to as usize];
        if branches[1..].iter().all(|branch| class[branch.to as usize] == first) {
            return self.terms.push((first, 1.0));
        }
        self.sums.clear();
        self.sums
            .extend(branches.iter().map(|branch| (class[branch.to as usize], mdp.weights.get(branch.weight).value)));
        self.sums.sort_unstable_by_key(|(class, _)| *class);
        for run in self.sums.chunk_by(|a, b| a.0 == b.0) {
            self.terms.push((run[0].0, run[1..].iter().fold(run[0].1, |sum, (_, part)| sum + *part).rounded()));
        }
    }

    #[inline]
    fn hash(&mut self, mdp: &Mdp, class: &[StateId], state: StateId, seed: u64) -> u64 {
        self.hashes.clear();
        for choice in mdp.choices(state) {
            self.terms.clear();
            self.lift(mdp, class, choice);
            self.hashes.push(
                self.terms
                    .iter()
                    .fold(seed, |hash, &(to, probability)| mix(mix(hash, to.into()), probability.to_bits())),
            );
        }
        if self.hashes.len() > 1 {
            self.hashes.sort_unstable();
            self.hashes.dedup();
        }
        self.hashes.iter().fold(class[state as usize].into(), |hash, &choice| mix(hash, choice))
    }

    /// The distinct choices, in a canonical order.
    fn sign(&mut self, mdp: &Mdp, class: &[StateId], state: StateId) -> impl Iterator<Item = &[Term]> {
        self.terms.clear();
        self.choices.clear();
        for choice in mdp.choices(state) {
            let start = self.terms.len();
            self.lift(mdp, class, choice);
            self.choices.push(start..self.terms.len());
        }
        let terms = &self.terms;
        self.choices.sort_unstable_by(|a, b| {
            terms[a.clone()].partial_cmp(&terms[b.clone()]).unwrap_or(std::cmp::Ordering::Equal)
        });
        self.choices.dedup_by_key(|range| &terms[range.clone()]);
        self.choices.iter().map(|range| &terms[range.clone()])
    }
}

struct Partition<'a> {
    mdp: &'a Mdp,
    class: Vec<StateId>,
    sizes: Vec<u32>,
}

/// With `merges` off, only the decided states are joined. That is quicker when few ticks are to be solved.
pub(crate) fn reduce(
    mdp: &Mdp,
    predecessors: &Predecessors,
    by: &Distinctions,
    merges: bool,
    budget: &Budget,
) -> Result<Quotient, CheckError> {
    let (mut sizes, mut numbers) = (vec![0, 0], FxHashMap::default());
    let earns = |state: usize| by.earns.is_some_and(|earns| earns[state]);
    let first_class = |state: usize| {
        let hint = || by.hints.iter().fold(0u64, |hint, numbers| hint << 32 | u64::from(numbers[state]));
        let class = match by.verdicts[state] {
            Verdict::No => NO,
            Verdict::Yes => YES,
            Verdict::Open if merges => {
                *numbers.entry((mdp.is_instant[state], earns(state), hint())).or_insert(sizes.len() as StateId)
            }
            Verdict::Open => sizes.len() as StateId,
        };
        sizes.resize(sizes.len().max(class as usize + 1), 0);
        sizes[class as usize] += 1;
        class
    };
    let class = (0..mdp.rows.len()).map(first_class).collect();
    let (mut partition, mut seed) = (Partition { mdp, class, sizes }, 0);
    loop {
        if merges {
            partition.refine(predecessors, seed, budget)?;
        }
        let quotient = partition.quotient(earns);
        if !merges || partition.is_stable(&quotient, budget)? {
            return Ok(Quotient { class: partition.class, ..quotient });
        }
        seed += 1;
    }
}

impl Partition<'_> {
    fn can_split(&self, state: StateId) -> bool {
        let class = self.class[state as usize];
        class > YES && self.sizes[class as usize] > 1
    }

    /// Splits classes until all states of each have one hash. Only states with a successor that moved are signed again.
    fn refine(&mut self, predecessors: &Predecessors, seed: u64, budget: &Budget) -> Result<(), CheckError> {
        let mut stale: Vec<StateId> = self.mdp.states().filter(|&state| self.can_split(state)).collect();
        let (mut marks, mut hashes) = (vec![0u64; self.class.len().div_ceil(64)], Vec::new());
        while !stale.is_empty() {
            hashes.resize(stale.len(), 0);
            hashes.par_chunks_mut(SHARE).zip(stale.par_chunks(SHARE)).try_for_each(|(hashes, states)| {
                let mut signer = Signer::default();
                hashes
                    .iter_mut()
                    .zip(states)
                    .for_each(|(hash, &state)| *hash = signer.hash(self.mdp, &self.class, state, seed));
                budget.report(Phase::Reducing, self.sizes.len() as u64, 0)
            })?;
            let moved = self.split(&stale, &hashes, budget)?;
            stale.clear();
            for (count, state) in moved.into_iter().enumerate() {
                if count % (1 << 16) == 0 {
                    budget.poll()?;
                }
                for source in predecessors.of(state).iter().map(|&choice| predecessors.owner[choice as usize]) {
                    let (word, bit) = (&mut marks[source as usize / 64], 1 << (source % 64));
                    stale.extend((*word & bit == 0).then_some(source));
                    *word |= bit;
                }
            }
            // In order, the states are read from memory in one sweep.
            if stale.len() > marks.len() {
                let set = |(index, &word): (usize, &u64)| {
                    let bits = std::iter::successors((word != 0).then_some(word), |rest| {
                        Some(rest & (rest - 1)).filter(|&rest| rest != 0)
                    });
                    bits.map(move |rest| index as StateId * 64 + rest.trailing_zeros())
                };
                stale.clear();
                stale.extend(marks.iter().enumerate().flat_map(set));
            }
            stale.iter().for_each(|&state| marks[state as usize / 64] = 0);
            stale.retain(|&state| self.can_split(state));
        }
        Ok(())
    }

    /// Gives each group of stale states a class of its own, and returns the states that moved.
    fn split(&mut self, stale: &[StateId], hashes: &[u64], budget: &Budget) -> Result<Vec<StateId>, CheckError> {
        // Each group has its class and its size, and each class its count of stale states and its largest group.
        let (mut numbers, mut groups) = (FxHashMap::default(), Vec::<(StateId, u32)>::new());
        let mut members = Vec::with_capacity(stale.len());
        for (&state, &hash) in stale.iter().zip(hashes) {
            let group = *numbers.entry((self.class[state as usize], hash)).or_insert_with(|| {
                groups.push((self.class[state as usize], 0));
                groups.len() as u32 - 1
            });
            groups[group as usize].1 += 1;
            members.push(group);
            if members.len() % (1 << 16) == 0 {
                budget.poll()?;
            }
        }
        let mut tallies: FxHashMap<StateId, (u32, usize)> = FxHashMap::default();
        for (group, &(class, size)) in groups.iter().enumerate() {
            let (count, largest) = tallies.entry(class).or_insert((0, group));
            *count += size;
            *largest = if size > groups[*largest].1 { group } else { *largest };
        }
        // A stale state leads to a new class and the others do not, so they keep the number. Else the largest group does.
        tallies.retain(|&class, (count, _)| *count == self.sizes[class as usize]);
        for (group, (class, size)) in groups.iter_mut().enumerate() {
            if tallies.get(class).is_none_or(|&(_, largest)| largest != group) {
                self.sizes[*class as usize] -= *size;
                *class = self.sizes.len() as StateId;
                self.sizes.push(*size);
            }
        }
        let moves = |(&state, group): (&StateId, u32)| {
            let new = groups[group as usize].0;
            (std::mem::replace(&mut self.class[state as usize], new) != new).then_some(state)
        };
        Ok(stale.iter().zip(members).filter_map(moves).collect())
    }

    /// Each class gets the choices of its first state.
    fn quotient(&self, earns: impl Fn(usize) -> bool) -> Quotient {
        let (mdp, count) = (self.mdp, self.sizes.len());
        let widest = mdp.starts.windows(2).map(|ends| (ends[1] - ends[0]) as usize).max().unwrap_or(1);
        let errors = (mdp.weights.error, mdp.weights.error_of_large, widest);
        let mut quotient = Quotient {
            rows: vec![0..0; count],
            starts: vec![0],
            earns: vec![false; count],
            errors,
            ..Quotient::default()
        };
        let (mut signer, mut is_done) = (Signer::default(), vec![false; count]);
        let timed = mdp.states().filter(|&state| !mdp.is_instant[state as usize]);
        for state in mdp.instant_order().unwrap_or_default().into_iter().chain(timed) {
            let own = self.class[state as usize];
            if own > YES && !std::mem::replace(&mut is_done[own as usize], true) {
                let first = quotient.starts.len() as u32 - 1;
                for choice in signer.sign(mdp, &self.class, state) {
                    quotient.terms.extend(choice);
                    quotient.starts.push(quotient.terms.len() as u32);
                }
                quotient.rows[own as usize] = first..quotient.starts.len() as u32 - 1;
                quotient.earns[own as usize] = earns(state as usize);
                quotient.instant.extend(mdp.is_instant[state as usize].then_some(own));
            }
        }
        quotient
    }

    /// Whether no two different signatures have had the same hash.
    fn is_stable(&self, quotient: &Quotient, budget: &Budget) -> Result<bool, CheckError> {
        let agrees = |(share, classes): (usize, &[StateId])| {
            let mut signer = Signer::default();
            let mut states = ((share * SHARE) as StateId..).zip(classes).filter(|&(state, _)| self.can_split(state));
            budget.poll().map(|()| {
                states.all(|(state, &class)| signer.sign(self.mdp, &self.class, state).eq(quotient.choices(class)))
            })
        };
        self.class.par_chunks(SHARE).enumerate().map(agrees).try_reduce(|| true, |a, b| Ok(a && b))
    }
}
