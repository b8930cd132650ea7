//! One tick of value iteration.
//!
//! All numbers live in one array: first the states, then one sum for each distinct choice. Sums are grouped by their
//! number of terms and states by their number of choices, so that the inner loops have fixed lengths and no branches.

use rustc_hash::FxHashMap;

use crate::property::Optimum;
use crate::verify::mdp::StateId;
use crate::verify::reduce::Quotient;

#[derive(Clone, Copy)]
struct Term {
    probability: f64,
    slot: u32,
}

/// Rows of one length, whose results fill consecutive slots.
struct Group<T> {
    length: usize,
    items: Vec<T>,
}

pub(crate) struct Kernel {
    is_max: bool,
    sums: Vec<Group<Term>>,
    timed: Vec<Group<u32>>,
    /// In the order that they depend on each other.
    instant: Vec<Vec<Vec<Term>>>,
    pub states: usize,
    pub slots: usize,
    /// The slots of the states that a tick moves on.
    pub timed_slots: std::ops::Range<usize>,
    pub initial: usize,
    pub terms: usize,
    /// A bound on the relative error that one tick adds.
    pub error: f64,
}

fn grouped<T>(rows: impl IntoIterator<Item = Vec<T>>) -> Vec<Group<T>> {
    let mut groups: Vec<Group<T>> = Vec::new();
    for row in rows {
        match groups.last_mut().filter(|group| group.length == row.len()) {
            Some(group) => group.items.extend(row),
            None => groups.push(Group { length: row.len(), items: row }),
        }
    }
    groups
}

impl Kernel {
    pub fn new(quotient: &Quotient, optimum: Optimum) -> Kernel {
        let rows = &quotient.rows;
        let mut is_instant = vec![false; rows.len()];
        quotient.instant.iter().for_each(|&state| is_instant[state as usize] = true);
        let mut timed: Vec<StateId> = (2..rows.len() as StateId).filter(|&state| !is_instant[state as usize]).collect();
        timed.sort_by_key(|&state| rows[state as usize].len().max(1));
        let mut slot = vec![0; rows.len()];
        [0, 1]
            .iter()
            .chain(&timed)
            .chain(&quotient.instant)
            .zip(0..)
            .for_each(|(&state, position)| slot[state as usize] = position);
        let terms = |choice: &Vec<(StateId, f64)>| {
            choice.iter().map(|&(to, probability)| Term { probability, slot: slot[to as usize] }).collect::<Vec<_>>()
        };
        let key = |choice: &Vec<(StateId, f64)>| {
            choice.iter().map(|&(to, probability)| (to, probability.to_bits())).collect::<Vec<_>>()
        };

        let mut choices: Vec<_> =
            timed.iter().flat_map(|&state| &rows[state as usize]).filter(|choice| choice.len() > 1).collect();
        choices.sort_by_key(|choice| choice.len());
        let mut sum_slots = FxHashMap::default();
        choices.retain(|choice| {
            let next = (rows.len() + sum_slots.len()) as u32;
            *sum_slots.entry(key(choice)).or_insert(next) == next
        });
        let options = |&state: &StateId| match &rows[state as usize][..] {
            // A state at the edge of what was explored is never asked for a later tick.
            [] => vec![slot[state as usize]],
            row => row
                .iter()
                .map(|choice| if choice.len() == 1 { slot[choice[0].0 as usize] } else { sum_slots[&key(choice)] })
                .collect(),
        };

        // A sum of n non-negative products is within n roundings of the exact one.
        let rounding = |row: &Vec<Vec<_>>| {
            row.iter()
                .map(Vec::len)
                .max()
                .filter(|&n| n > 1)
                .map_or(0.0, |n| n as f64 * f64::EPSILON / 2.0 + quotient.error)
        };
        let mut errors = vec![0.0f64; rows.len()];
        for &state in &quotient.instant {
            let row = &rows[state as usize];
            errors[state as usize] =
                rounding(row) + row.iter().flatten().map(|&(to, _)| errors[to as usize]).fold(0.0, f64::max);
        }
        let error = timed.iter().map(|&state| rounding(&rows[state as usize])).fold(0.0, f64::max)
            + errors.into_iter().fold(0.0, f64::max);
        Kernel {
            is_max: optimum == Optimum::Max,
            timed: grouped(timed.iter().map(options)),
            instant: quotient.instant.iter().map(|&state| rows[state as usize].iter().map(terms).collect()).collect(),
            states: rows.len(),
            slots: rows.len() + choices.len(),
            timed_slots: 2..2 + timed.len(),
            initial: slot[quotient.initial as usize] as usize,
            terms: rows.iter().flatten().map(Vec::len).sum(),
            sums: grouped(choices.into_iter().map(terms)),
            error,
        }
    }

    /// Fills the states of `next` with the values for one tick more than `now` has.
    pub fn tick(&self, now: &mut [f64], next: &mut [f64]) {
        let (states, mut sums) = now.split_at_mut(self.states);
        for group in &self.sums {
            let results;
            (results, sums) = sums.split_at_mut(group.items.len() / group.length);
            match group.length {
                2 => add_up(group.items.as_chunks::<2>().0.iter().map(|row| &row[..]), states, results),
                3 => add_up(group.items.as_chunks::<3>().0.iter().map(|row| &row[..]), states, results),
                4 => add_up(group.items.as_chunks::<4>().0.iter().map(|row| &row[..]), states, results),
                length => add_up(group.items.chunks_exact(length), states, results),
            }
        }
        if self.is_max {
            self.pick(now, next, |a, b| if a > b { a } else { b })
        } else {
            self.pick(now, next, |a, b| if a < b { a } else { b })
        }
        self.settle(next);
    }

    #[inline(always)]
    fn pick(&self, now: &[f64], next: &mut [f64], better: impl Fn(f64, f64) -> f64 + Copy) {
        let mut timed = &mut next[self.timed_slots.clone()];
        for group in &self.timed {
            let results;
            (results, timed) = timed.split_at_mut(group.items.len() / group.length);
            match group.length {
                1 => best(group.items.as_chunks::<1>().0.iter().map(|row| &row[..]), now, results, better),
                2 => best(group.items.as_chunks::<2>().0.iter().map(|row| &row[..]), now, results, better),
                4 => best(group.items.as_chunks::<4>().0.iter().map(|row| &row[..]), now, results, better),
                length => best(group.items.chunks_exact(length), now, results, better),
            }
        }
    }

    /// Works out the instant states from the timed ones.
    pub fn settle(&self, values: &mut [f64]) {
        for (slot, row) in (self.timed_slots.end..).zip(&self.instant) {
            let sums = row
                .iter()
                .map(|choice| choice.iter().map(|term| term.probability * values[term.slot as usize]).sum::<f64>());
            values[slot] = sums.reduce(if self.is_max { f64::max } else { f64::min }).unwrap_or(values[slot]);
        }
    }
}

#[inline(always)]
fn add_up<'a>(rows: impl Iterator<Item = &'a [Term]>, values: &[f64], results: &mut [f64]) {
    let product = |term: &Term| term.probability * values[term.slot as usize];
    rows.zip(results)
        .for_each(|(row, result)| *result = row[1..].iter().fold(product(&row[0]), |sum, term| sum + product(term)));
}

#[inline(always)]
fn best<'a>(
    rows: impl Iterator<Item = &'a [u32]>,
    values: &[f64],
    results: &mut [f64],
    better: impl Fn(f64, f64) -> f64,
) {
    rows.zip(results).for_each(|(row, result)| {
        *result = row[1..].iter().fold(values[row[0] as usize], |best, &slot| better(best, values[slot as usize]))
    });
}
