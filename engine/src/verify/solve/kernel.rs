//! One tick of value iteration, on one vector or on several at once.
//!
//! All numbers live in one array: the constants of the decided states, the timed states, and then what is worked out
//! from those. Sums are grouped by their number of terms and states by their number of choices, so that the inner loops
//! have fixed lengths and no branches.

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::property::Optimum;
use crate::verify::mdp::StateId;
use crate::verify::reduce::{Quotient, Term, YES};

/// The largest relative error of one rounding, with room for the products of such errors.
pub(super) const ROUNDING: f64 = f64::EPSILON * 0.505;
/// The slots of the decided states come first.
pub(super) const CONSTANTS: usize = 2;

/// Which probabilities a tick uses. The outer ones allow for every rounding, so their results are strict bounds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bias {
    Below,
    Nearest,
    Above,
}

/// How a state's value is picked from those of its choices.
pub(super) enum Pick<'a> {
    Best,
    /// Also appends the slot that each state takes its value from.
    Note(&'a mut Vec<u32>),
    /// Takes the slots that were noted.
    Follow(&'a [u32]),
}

/// Rows of one length, whose results fill consecutive slots.
struct Group {
    length: usize,
    items: Range<usize>,
}

/// States that depend only on earlier slots, with the sums that they choose among.
#[derive(Default)]
struct Layer {
    sums: Vec<Group>,
    picks: Vec<Group>,
    first_sum: usize,
    first_state: usize,
    states: usize,
}

#[derive(Default)]
pub(super) struct Kernel {
    pub is_max: bool,
    instant: Vec<Layer>,
    timed: Layer,
    sources: Vec<u32>,
    probabilities: [Vec<f64>; 3],
    options: Vec<u32>,
    /// The slot of each state of the quotient.
    pub slot: Vec<u32>,
    pub slots: usize,
    /// A bound on the relative error that one tick with the nearest probabilities adds.
    pub error: f64,
    /// About how far a biased tick strays from the exact one.
    pub slack: f64,
}

fn grouped(lengths: impl Iterator<Item = usize>, mut start: usize) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    for length in lengths {
        match groups.last_mut().filter(|group| group.length == length) {
            Some(group) => group.items.end += length,
            None => groups.push(Group { length, items: start..start + length }),
        }
        start += length;
    }
    groups
}

impl Kernel {
    pub fn new(quotient: &Quotient, optimum: Optimum) -> Kernel {
        let mut depths = vec![0; quotient.len()];
        for &state in &quotient.instant {
            depths[state as usize] =
                1 + quotient.choices(state).flatten().map(|&(to, _)| depths[to as usize]).max().unwrap_or(0);
        }
        let mut states: Vec<StateId> = (CONSTANTS as StateId..quotient.len() as StateId).collect();
        states.sort_by_key(|&state| (depths[state as usize], quotient.choices(state).len().max(1)));
        let (timed, instant) = states.split_at(states.partition_point(|&state| depths[state as usize] == 0));
        let mut kernel = Kernel {
            is_max: optimum == Optimum::Max,
            slot: vec![0; quotient.len()],
            slots: CONSTANTS,
            ..Kernel::default()
        };
        kernel.slot[YES as usize] = YES;
        kernel.place(timed);
        // The errors that have built up in each instant state, as a bound and as an estimate.
        let mut errors = vec![(0.0, 0.0); quotient.len()];
        for states in instant.chunk_by(|&a, &b| depths[a as usize] == depths[b as usize]) {
            let layer = kernel.layer(quotient, states, &mut errors);
            kernel.instant.push(Layer { first_state: kernel.slots, ..layer });
            kernel.place(states);
        }
        kernel.timed = kernel.layer(quotient, timed, &mut errors);
        kernel
    }

    fn place(&mut self, states: &[StateId]) {
        states.iter().zip(self.slots..).for_each(|(&state, slot)| self.slot[state as usize] = slot as u32);
        self.slots += states.len();
    }

    fn layer(&mut self, quotient: &Quotient, states: &[StateId], errors: &mut [(f64, f64)]) -> Layer {
        let earns = |state: StateId| quotient.earns[state as usize];
        let length = |(choice, earns): (&[Term], bool)| choice.len() + usize::from(earns);
        let mut sums: Vec<(&[Term], bool)> = states
            .iter()
            .flat_map(|&state| quotient.choices(state).map(move |choice| (choice, earns(state))))
            .collect();
        sums.retain(|&sum| length(sum) > 1);
        sums.sort_by_key(|&sum| length(sum));
        let hash = |(choice, _): (&[Term], bool)| {
            choice.iter().fold(0, |hash, &(to, probability)| FxBuildHasher.hash_one((hash, to, probability.to_bits())))
        };
        let (mut known, first_sum, first_term) =
            (HashTable::<((&[Term], bool), u32, (f64, f64))>::new(), self.slots, self.sources.len());
        sums.retain(|&sum| {
            let is_new = known.find(hash(sum), |(other, ..)| *other == sum).is_none();
            if is_new {
                known.insert_unique(hash(sum), (sum, self.slots as u32, self.add_sum(quotient, sum)), |(sum, ..)| {
                    hash(*sum)
                });
            }
            is_new
        });
        let first_option = self.options.len();
        let inherited = |errors: &[(f64, f64)], to: StateId| {
            if (self.slot[to as usize] as usize) < quotient.len() - quotient.instant.len() {
                (0.0, 0.0)
            } else {
                errors[to as usize]
            }
        };
        let mut options = Vec::new();
        for &state in states {
            // A state at the edge of what was explored is never asked for a later tick.
            options.extend((quotient.choices(state).len() == 0).then_some(self.slot[state as usize]));
            for sum in quotient.choices(state).map(|choice| (choice, earns(state))) {
                let found = known.find(hash(sum), |(other, ..)| *other == sum);
                let (slot, own) =
                    found.map_or((self.slot[sum.0[0].0 as usize], (0.0, 0.0)), |&(_, slot, error)| (slot, error));
                options.push(slot);
                for &(to, _) in sum.0 {
                    let (before, total) = (inherited(errors, to), errors[state as usize]);
                    errors[state as usize] = (total.0.max(before.0 + own.0), total.1.max(before.1 + own.1));
                }
            }
        }
        self.options.extend(options);
        for &state in states {
            (self.error, self.slack) =
                (self.error.max(errors[state as usize].0), self.slack.max(errors[state as usize].1));
        }
        let picks = grouped(states.iter().map(|&state| quotient.choices(state).len().max(1)), first_option);
        Layer {
            sums: grouped(sums.into_iter().map(length), first_term),
            picks,
            first_sum,
            first_state: CONSTANTS,
            states: states.len(),
        }
    }

    /// Returns the bound on its error and its slack. The largest term comes last, and so is rounded only twice.
    fn add_sum(&mut self, quotient: &Quotient, (choice, earns): (&[Term], bool)) -> (f64, f64) {
        let mut terms = choice.to_vec();
        terms.sort_by(|a, b| a.1.total_cmp(&b.1));
        terms.splice(..0, earns.then_some((YES, 1.0)));
        let (mut bound, mut slack) = (0.0f64, 2.0 * ROUNDING);
        for (index, &(to, probability)) in terms.iter().enumerate() {
            let error = quotient.error(probability) + (1 + terms.len() - index.max(1)) as f64 * ROUNDING;
            let margin = probability * error * 1.001;
            let biased = [(probability - margin).next_down().max(0.0), probability, (probability + margin).next_up()];
            self.probabilities.iter_mut().zip(biased).for_each(|(all, probability)| all.push(probability));
            self.sources.push(self.slot[to as usize]);
            bound = bound.max(error);
            slack += if earns && index == 0 { 0.0 } else { biased[2] - probability };
        }
        self.slots += 1;
        (bound, slack)
    }

    /// The slots that carry everything from one tick to the next.
    pub fn timed(&self) -> Range<usize> {
        CONSTANTS..CONSTANTS + self.timed.states
    }

    /// The multiplications and comparisons of one tick.
    pub fn work(&self) -> usize {
        self.sources.len() + self.options.len() + 1
    }

    /// Works out the instant states from the timed ones.
    pub fn settle<const W: usize>(&self, values: &mut [[f64; W]], bias: Bias, pick: &mut Pick) {
        for layer in &self.instant {
            self.add_up(layer, values, bias);
            let (known, results) = values.split_at_mut(layer.first_state);
            self.pick(layer, known, &mut results[..layer.states], pick);
        }
    }

    /// Fills the timed states of `next` with the values for one tick more than `now` has.
    pub fn tick<const W: usize>(&self, now: &mut [[f64; W]], next: &mut [[f64; W]], bias: Bias, mut pick: Pick) {
        self.settle(now, bias, &mut pick);
        self.add_up(&self.timed, now, bias);
        self.pick(&self.timed, now, &mut next[self.timed()], &mut pick);
    }

    #[inline]
    fn add_up<const W: usize>(&self, layer: &Layer, values: &mut [[f64; W]], bias: Bias) {
        let (known, mut results) = values.split_at_mut(layer.first_sum);
        for group in &layer.sums {
            let (sources, probabilities) =
                (&self.sources[group.items.clone()], &self.probabilities[bias as usize][group.items.clone()]);
            let own;
            (own, results) = results.split_at_mut(sources.len() / group.length);
            match group.length {
                2 => sums(2, sources, probabilities, known, own),
                3 => sums(3, sources, probabilities, known, own),
                4 => sums(4, sources, probabilities, known, own),
                8 => sums(8, sources, probabilities, known, own),
                length => sums(length, sources, probabilities, known, own),
            }
        }
    }

    #[inline]
    fn pick<const W: usize>(&self, layer: &Layer, known: &[[f64; W]], mut results: &mut [[f64; W]], pick: &mut Pick) {
        if let Pick::Follow(noted) = pick {
            results.iter_mut().zip(*noted).for_each(|(result, &slot)| *result = known[slot as usize]);
            *noted = &noted[layer.states..];
            return;
        }
        for group in &layer.picks {
            let (options, own) = (
                &self.options[group.items.clone()],
                results.split_off_mut(..group.items.len() / group.length).unwrap_or_default(),
            );
            if let Pick::Note(noted) = pick {
                let value = |slot: u32| if self.is_max { known[slot as usize][0] } else { -known[slot as usize][0] };
                noted.extend(
                    options
                        .chunks_exact(group.length)
                        .filter_map(|row| row.iter().copied().reduce(|a, b| if value(b) > value(a) { b } else { a })),
                );
            }
            match (group.length, self.is_max) {
                (1, _) => best(1, options, known, own, |a, _| a),
                (2, true) => best(2, options, known, own, greater),
                (2, false) => best(2, options, known, own, lesser),
                (4, true) => best(4, options, known, own, greater),
                (length, true) => best(length, options, known, own, greater),
                (length, false) => best(length, options, known, own, lesser),
            }
        }
    }
}

/// One instruction each, which `f64::max` and `f64::min` are not.
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn sums<const W: usize>(
    length: usize,
    sources: &[u32],
    probabilities: &[f64],
    known: &[[f64; W]],
    results: &mut [[f64; W]],
) {
    for ((sources, probabilities), result) in
        sources.chunks_exact(length).zip(probabilities.chunks_exact(length)).zip(results)
    {
        let mut sum = known[sources[0] as usize];
        sum.iter_mut().for_each(|lane| *lane *= probabilities[0]);
        for (&source, probability) in sources[1..].iter().zip(&probabilities[1..]) {
            sum.iter_mut().zip(&known[source as usize]).for_each(|(lane, value)| *lane += probability * value);
        }
        *result = sum;
    }
}

#[inline(always)]
fn best<const W: usize>(
    length: usize,
    options: &[u32],
    known: &[[f64; W]],
    results: &mut [[f64; W]],
    better: impl Fn(f64, f64) -> f64,
) {
    for (options, result) in options.chunks_exact(length).zip(results) {
        let mut best = known[options[0] as usize];
        for &option in &options[1..] {
            best.iter_mut().zip(&known[option as usize]).for_each(|(lane, &value)| *lane = better(*lane, value));
        }
        *result = best;
    }
}

/// Two arrays that ticks go back and forth between.
pub(super) struct Vectors<const W: usize> {
    pub now: Vec<[f64; W]>,
    next: Vec<[f64; W]>,
}

impl<const W: usize> Vectors<W> {
    pub fn new(kernel: &Kernel, constants: [f64; CONSTANTS]) -> Self {
        let mut now = vec![[0.0; W]; kernel.slots];
        now[..CONSTANTS].copy_from_slice(&constants.map(|constant| [constant; W]));
        Vectors { next: now.clone(), now }
    }

    #[inline]
    pub fn tick(&mut self, kernel: &Kernel, bias: Bias, pick: Pick) {
        kernel.tick(&mut self.now, &mut self.next, bias, pick);
        std::mem::swap(&mut self.now, &mut self.next);
    }
}
