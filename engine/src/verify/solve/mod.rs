//! The probability of reaching a goal, with bounds that contain the true value.

mod graph;
mod kernel;

use self::graph::{Graph, NEVER, Quantifier};
use self::kernel::Kernel;
use super::CheckError;
use super::mdp::{Mdp, NEGLIGIBLE, Predecessors};
use super::monitor::{Budget, Phase};
use super::reduce::reduce;
use crate::property::Optimum;

/// Below this many ticks, solving the whole model is quicker than reducing it first.
const WORTH_REDUCING: u64 = 200;

/// Whether a run that gets to a state has reached its goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    No,
    Yes,
    Open,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
    /// Whether the graph shows it to be 0 or 1. Otherwise the graph shows that it is neither.
    pub is_exact: bool,
}

/// The greatest or least probability, from state 0, of reaching a goal within the bound, or with `negated` of not doing so.
///
/// The instant states must have no cycle. `None` for an unbounded probability that is neither 0 nor 1.
pub(crate) fn probability(
    mdp: &Mdp,
    verdicts: &[Verdict],
    optimum: Optimum,
    bound: Option<u64>,
    negated: bool,
    budget: &Budget,
) -> Result<Option<Estimate>, CheckError> {
    let predecessors = Predecessors::new(mdp);
    let graph = Graph { mdp, predecessors: &predecessors };
    let reaching = if negated { optimum.opposite() } else { optimum };
    let exact = |reaches: bool| {
        let value = f64::from(reaches != negated);
        Ok(Some(Estimate { value, lower: value, upper: value, is_exact: true }))
    };
    let is_in_time = |rank: u32| rank != NEVER && bound.is_none_or(|bound| u64::from(rank) <= bound);
    let possible = graph.ranks(graph.goals(verdicts), reaching.into(), Quantifier::Some, |_| true);
    if !is_in_time(possible[0]) {
        return exact(false);
    }
    budget.poll()?;
    let Some(ticks) = bound else {
        return if graph.almost_sure(verdicts, reaching, &possible, budget)?[0] { exact(true) } else { Ok(None) };
    };
    if is_in_time(graph.ranks(graph.goals(verdicts), reaching.into(), Quantifier::All, |_| true)[0]) {
        return exact(true);
    }
    let verdicts: Vec<Verdict> = verdicts
        .iter()
        .zip(possible)
        .map(|(&verdict, rank)| if is_in_time(rank) { verdict } else { Verdict::No })
        .collect();
    let quotient = reduce(mdp, &predecessors, &verdicts, ticks >= WORTH_REDUCING, budget)?;
    drop(predecessors);
    iterate(&Kernel::new(&quotient, optimum), ticks, negated, budget).map(Some)
}

/// A negated goal is iterated as it is, since `1 - p` would lose a small result.
fn iterate(kernel: &Kernel, ticks: u64, negated: bool, budget: &Budget) -> Result<Estimate, CheckError> {
    let mut now = vec![f64::from(negated); kernel.slots];
    now[1] = f64::from(!negated);
    kernel.settle(&mut now);
    let mut next = now.clone();
    let stride = (1_000_000 / (kernel.terms as u64 + 1)).clamp(1, 256);
    for tick in 1..=ticks {
        kernel.tick(&mut now, &mut next);
        std::mem::swap(&mut now, &mut next);
        if tick.is_multiple_of(stride) {
            // Once a tick changes nothing, no later one does.
            if now[..kernel.states] == next[..kernel.states] {
                break;
            }
            // Subnormal numbers are a hundred times slower.
            now.iter_mut().filter(|value| **value < NEGLIGIBLE).for_each(|value| *value = 0.0);
            budget.report(Phase::Solving, tick, ticks)?;
        }
    }
    let rounds = ticks as f64 + 2.0;
    let (value, relative, absolute) = (
        now[kernel.initial].min(1.0),
        (rounds * kernel.error * 1.01).exp_m1(),
        rounds * NEGLIGIBLE * (kernel.terms as f64 + 1.0),
    );
    let (lower, upper) = (
        (value * (1.0 - relative) - absolute).next_down().max(0.0),
        (value * (1.0 + relative) + absolute).next_up().min(1.0),
    );
    Ok(Estimate { value, lower, upper, is_exact: false })
}
