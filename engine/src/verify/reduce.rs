//! Exact bisimulation by signature refinement.
//!
//! Probabilities are summed with 31 digits and compared after rounding to 16, with no tolerance. States that are merged
//! therefore agree on every probability, however small, to within the rounding that the solver accounts for.

use rustc_hash::FxHashMap;

use super::CheckError;
use super::mdp::{Mdp, Predecessors, StateId};
use super::monitor::{Budget, Phase};
use super::solve::Verdict;
use crate::compile::Wide;

/// A reduced model. State 0 stands for [`Verdict::No`] and state 1 for [`Verdict::Yes`]; neither has choices.
#[derive(Debug, Default)]
pub(crate) struct Quotient {
    /// For each state, its choices, each a list of successors with their probabilities.
    pub rows: Vec<Vec<Vec<(StateId, f64)>>>,
    /// The instant states, each after those that it leads to.
    pub instant: Vec<StateId>,
    pub initial: StateId,
    /// A bound on the relative error of each probability.
    pub error: f64,
}

/// The choices of one state in terms of classes, in a canonical order.
#[derive(Default)]
struct Signer {
    sums: Vec<(StateId, Wide)>,
    words: Vec<u64>,
    choices: Vec<std::ops::Range<usize>>,
    signature: Vec<u64>,
}

/// Ends a choice within a signature. No class has this number.
const END: u64 = u64::MAX;

impl Signer {
    fn sign(&mut self, mdp: &Mdp, class: &[StateId], state: StateId) -> &[u64] {
        self.words.clear();
        self.choices.clear();
        for choice in mdp.choices(state) {
            let start = self.words.len();
            self.sums.clear();
            self.sums.extend(
                mdp.choice(choice)
                    .iter()
                    .map(|branch| (class[branch.to as usize], mdp.weights.get(branch.weight).value)),
            );
            self.sums.sort_unstable_by_key(|(class, _)| *class);
            for run in self.sums.chunk_by(|a, b| a.0 == b.0) {
                let sum = if run.len() == self.sums.len() {
                    Wide::ONE
                } else {
                    run[1..].iter().fold(run[0].1, |sum, (_, part)| sum + *part)
                };
                self.words.extend([run[0].0.into(), sum.rounded().to_bits()]);
            }
            self.words.push(END);
            self.choices.push(start..self.words.len());
        }
        let words = &self.words;
        self.choices.sort_unstable_by_key(|range| &words[range.clone()]);
        self.choices.dedup_by_key(|range| &words[range.clone()]);
        self.signature.clear();
        self.choices.iter().for_each(|range| self.signature.extend_from_slice(&words[range.clone()]));
        &self.signature
    }
}

/// With `merges` off, only the decided states are joined. That is quicker when few ticks are to be solved.
pub(crate) fn reduce(
    mdp: &Mdp,
    predecessors: &Predecessors,
    verdicts: &[Verdict],
    merges: bool,
    budget: &Budget,
) -> Result<Quotient, CheckError> {
    let mut sizes: Vec<u32> = vec![0; if merges { 4 } else { 2 }];
    let first_class = |state: StateId| {
        let class = match verdicts[state as usize] {
            Verdict::No => 0,
            Verdict::Yes => 1,
            Verdict::Open if merges => 2 + usize::from(mdp.is_instant[state as usize]),
            Verdict::Open => sizes.len(),
        };
        sizes.resize(sizes.len().max(class + 1), 0);
        sizes[class] += 1;
        class as StateId
    };
    let mut class: Vec<StateId> = mdp.states().map(first_class).collect();
    if merges {
        refine(mdp, predecessors, &mut class, &mut sizes, budget)?;
    }
    let mut quotient = Quotient {
        rows: vec![Vec::new(); sizes.len()],
        initial: class[0],
        error: mdp.weights.error + f64::EPSILON,
        ..Quotient::default()
    };
    let mut signer = Signer::default();
    let mut is_done = vec![false; sizes.len()];
    let timed = mdp.states().filter(|&state| !mdp.is_instant[state as usize]);
    for state in mdp.instant_order().unwrap_or_default().into_iter().chain(timed) {
        let own = class[state as usize];
        if own > 1 && !std::mem::replace(&mut is_done[own as usize], true) {
            let choices =
                signer.sign(mdp, &class, state).split(|&word| word == END).filter(|choice| !choice.is_empty());
            let branch = |pair: &[u64]| (pair[0] as StateId, f64::from_bits(pair[1]));
            quotient.rows[own as usize] = choices.map(|choice| choice.chunks(2).map(branch).collect()).collect();
            quotient.instant.extend(mdp.is_instant[state as usize].then_some(own));
        }
    }
    Ok(quotient)
}

/// Splits classes until all states of each have one signature. Only states with a successor that moved are signed again.
fn refine(
    mdp: &Mdp,
    predecessors: &Predecessors,
    class: &mut [StateId],
    sizes: &mut Vec<u32>,
    budget: &Budget,
) -> Result<(), CheckError> {
    let mut signer = Signer::default();
    let mut stale: Vec<StateId> = mdp.states().filter(|&state| class[state as usize] > 1).collect();
    let mut is_stale = vec![false; class.len()];
    let mut groups: FxHashMap<Box<[u64]>, usize> = FxHashMap::default();
    let (mut members, mut counts, mut moves, mut work) = (Vec::new(), Vec::new(), Vec::new(), 0usize);
    while !stale.is_empty() {
        stale.sort_unstable_by_key(|&state| (class[state as usize], state));
        for states in stale.chunk_by(|&a, &b| class[a as usize] == class[b as usize]) {
            let old = class[states[0] as usize] as usize;
            if sizes[old] == 1 {
                continue;
            }
            groups = FxHashMap::with_capacity_and_hasher(groups.len().min(states.len()), Default::default());
            members.clear();
            counts.clear();
            for &state in states {
                work += 1;
                if work.is_multiple_of(1 << 12) {
                    budget.report(Phase::Reducing, sizes.len() as u64, 0)?;
                }
                let signature = signer.sign(mdp, class, state);
                let group = groups.get(signature).copied().unwrap_or_else(|| {
                    groups.insert(signature.into(), counts.len());
                    counts.push(0u32);
                    counts.len() - 1
                });
                counts[group] += 1;
                members.push(group);
            }
            // A stale state leads to a new class and the others do not, so they keep the number. Else the largest group does.
            let keeper = (states.len() == sizes[old] as usize)
                .then(|| (0..counts.len()).max_by_key(|&group| counts[group]))
                .flatten();
            let mut number = |group: usize| {
                (Some(group) != keeper).then(|| {
                    sizes[old] -= counts[group];
                    sizes.push(counts[group]);
                    sizes.len() as StateId - 1
                })
            };
            let numbers: Vec<_> = (0..counts.len()).map(&mut number).collect();
            moves.extend(states.iter().zip(&members).filter_map(|(&state, &group)| Some((state, numbers[group]?))));
        }
        stale.drain(..).for_each(|state| is_stale[state as usize] = false);
        for (state, new) in moves.drain(..) {
            class[state as usize] = new;
            for source in predecessors.of(state).iter().map(|&choice| predecessors.owner[choice as usize]) {
                if class[source as usize] > 1 && !std::mem::replace(&mut is_stale[source as usize], true) {
                    stale.push(source);
                }
            }
        }
    }
    Ok(())
}
