//! Solves a Markov chain by eliminating its states one at a time.
//!
//! A state's self-loop is never computed as one minus the rest: its equation is divided by the sum of the ways out.
//! So nothing cancels, however small the probabilities are (Grassmann, Taksar and Heyman).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::real::Real;
use crate::verify::CheckError;
use crate::verify::components::components;
use crate::verify::mdp::StateId;
use crate::verify::monitor::Budget;
use crate::verify::reduce::Term;

/// The multiplications that one solution may take.
const MOST_WORK: usize = 60_000_000;

pub(super) enum Setback {
    /// Some states never leave, or the precision is too low to tell.
    Imprecise,
    /// Elimination would fill the matrix.
    Dense,
    Error(CheckError),
}

impl From<CheckError> for Setback {
    fn from(error: CheckError) -> Setback {
        Setback::Error(error)
    }
}

/// `(exit + Σ ways) × x = constant + Σ way × x[target]`, with targets numbered within one component.
struct Equation<T> {
    ways: FxHashMap<u32, T>,
    exit: T,
    constant: T,
}

/// Replaces the values of the states that have ways. Each state's ways lead to other states, and it gains `gain` besides.
pub(super) fn solve<'a, T: Real>(
    ways: impl Fn(StateId) -> &'a [Term],
    gain: impl Fn(StateId) -> T,
    values: &mut [T],
    budget: &Budget,
) -> Result<(), Setback> {
    let component = components(values.len(), |state| ways(state).iter().map(|&(to, _)| to));
    let mut states: Vec<StateId> = (0..values.len() as StateId).filter(|&state| !ways(state).is_empty()).collect();
    states.sort_by_key(|&state| component[state as usize]);
    let mut work = 0;
    for (count, members) in states.chunk_by(|&a, &b| component[a as usize] == component[b as usize]).enumerate() {
        if count % 1024 == 0 {
            budget.poll()?;
        }
        let equation = |&state: &StateId| {
            let mut equation = Equation { ways: FxHashMap::default(), exit: T::of(0.0), constant: gain(state) };
            for &(to, probability) in ways(state) {
                let weight = T::of(probability);
                match members.binary_search(&to) {
                    Ok(member) => add(&mut equation.ways, member as u32, weight),
                    Err(_) => {
                        (equation.constant, equation.exit) =
                            (equation.constant.plus(&weight.times(&values[to as usize])), equation.exit.plus(&weight))
                    }
                }
            }
            equation
        };
        let solution = solve_component(members.iter().map(equation).collect(), &mut work, budget)?;
        members.iter().zip(solution).for_each(|(&state, value)| values[state as usize] = value);
    }
    Ok(())
}

fn add<T: Real>(ways: &mut FxHashMap<u32, T>, to: u32, weight: T) {
    ways.entry(to).and_modify(|sum| *sum = sum.plus(&weight)).or_insert(weight);
}

/// Always eliminates the state with the fewest pairs of a predecessor and a successor.
fn solve_component<T: Real>(
    mut equations: Vec<Equation<T>>,
    work: &mut usize,
    budget: &Budget,
) -> Result<Vec<T>, Setback> {
    let mut sources = vec![FxHashSet::default(); equations.len()];
    (0..).zip(&equations).for_each(|(own, equation): (u32, _)| {
        equation.ways.keys().for_each(|&to| _ = sources[to as usize].insert(own))
    });
    let cost = |state: usize, equations: &[Equation<T>], sources: &[FxHashSet<u32>]| {
        equations[state].ways.len() * sources[state].len()
    };
    let mut pending: BinaryHeap<_> =
        (0..equations.len()).map(|state| Reverse((cost(state, &equations, &sources), state))).collect();
    let (zero, mut eliminated) = (T::of(0.0), Vec::new());
    while let Some(Reverse((expected, pivot))) = pending.pop() {
        let actual = cost(pivot, &equations, &sources);
        if actual > expected {
            pending.push(Reverse((actual, pivot)));
            continue;
        }
        *work += actual;
        if *work > MOST_WORK {
            return Err(Setback::Dense);
        } else if actual > 256 || eliminated.len() % 1024 == 1023 {
            budget.poll()?;
        }
        let own = std::mem::replace(
            &mut equations[pivot],
            Equation { ways: FxHashMap::default(), exit: zero.clone(), constant: zero.clone() },
        );
        let total = own.ways.values().fold(own.exit.clone(), |sum, weight| sum.plus(weight));
        if total.rounded() < 1e-290 {
            return Err(Setback::Imprecise);
        }
        own.ways.keys().for_each(|&to| _ = sources[to as usize].remove(&(pivot as u32)));
        for source in std::mem::take(&mut sources[pivot]) {
            let equation = &mut equations[source as usize];
            let Some(share) = equation.ways.remove(&(pivot as u32)).map(|weight| weight.over(&total)) else { continue };
            (equation.exit, equation.constant) =
                (equation.exit.plus(&share.times(&own.exit)), equation.constant.plus(&share.times(&own.constant)));
            for (&to, weight) in own.ways.iter().filter(|(to, _)| **to != source) {
                add(&mut equation.ways, to, share.times(weight));
                sources[to as usize].insert(source);
            }
        }
        eliminated.push((pivot, own, total));
    }
    let mut values = vec![zero; equations.len()];
    for (state, own, total) in eliminated.into_iter().rev() {
        values[state] = own
            .ways
            .iter()
            .fold(own.constant, |sum, (&to, weight)| sum.plus(&weight.times(&values[to as usize])))
            .over(&total);
    }
    Ok(values)
}
