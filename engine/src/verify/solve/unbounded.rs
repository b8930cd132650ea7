//! Probabilities and expected times with no bound.
//!
//! Value iteration stops early and wrong at these probabilities, so policy iteration solves the equations directly. It
//! solves them twice more, with a tiny gain and a tiny loss in every state. One sweep then proves that the first
//! solution is above the true values and the second below, whatever went wrong in finding them. If they are too far
//! apart, all is done again with more digits.

use super::Estimate;
use super::eliminate::{self, Setback};
use super::real::{Long, Real};
use crate::compile::Wide;
use crate::property::Optimum;
use crate::verify::CheckError;
use crate::verify::components::components;
use crate::verify::mdp::StateId;
use crate::verify::monitor::{Budget, Phase};
use crate::verify::reduce::{NO, Quotient, Term, YES};

const TOLERANCE: f64 = 1e-8;
const MOST_ROUNDS: usize = 10_000;
const MOST_SWEEPS: usize = 100_000;

/// The ways to other states, and what is earned, both in proportion to the probabilities.
struct Choice {
    ways: Vec<Term>,
    earning: f64,
}

/// Equations with one solution. A state with no choices keeps its constant.
pub(super) struct Equations {
    rows: Vec<Vec<Choice>>,
    /// The state that stands for each, which is another within an end component.
    leader: Vec<StateId>,
    constants: [f64; 2],
    is_max: bool,
    /// A bound on the relative error of the solution that comes from that of the probabilities.
    sensitivity: f64,
}

/// For each state, the first of its maximal end component.
fn leaders(quotient: &Quotient, budget: &Budget) -> Result<Vec<StateId>, CheckError> {
    let (mut component, mut count) = (vec![0; quotient.len()], 0);
    loop {
        budget.poll()?;
        let stays = |state: StateId, choice: &[Term]| {
            choice.iter().all(|&(to, _)| component[to as usize] == component[state as usize])
        };
        let finer = components(quotient.len(), |state| {
            quotient.choices(state).filter(move |choice| stays(state, choice)).flatten().map(|&(to, _)| to)
        });
        let before = std::mem::replace(&mut count, finer.iter().max().map_or(0, |last| last + 1));
        component = finer;
        if before == count {
            let mut first = vec![None; count as usize];
            return Ok((0..).zip(component).map(|(state, own)| *first[own as usize].get_or_insert(state)).collect());
        }
    }
}

impl Equations {
    /// With `collapses`, a set of states that a scheduler can stay in for ever becomes one, with only the ways out.
    /// With `avoids_no`, the choices that can lead to [`NO`] are dropped.
    pub fn new(
        quotient: &Quotient,
        optimum: Optimum,
        constants: [f64; 2],
        collapses: bool,
        avoids_no: bool,
        budget: &Budget,
    ) -> Result<Self, CheckError> {
        let leader = if collapses { leaders(quotient, budget)? } else { (0..quotient.len() as StateId).collect() };
        let mut rows: Vec<Vec<Choice>> = std::iter::repeat_with(Vec::new).take(quotient.len()).collect();
        for (state, &own) in (0..).zip(&leader) {
            for choice in quotient.choices(state).filter(|choice| !avoids_no || choice.iter().all(|&(to, _)| to != NO))
            {
                let ways: Vec<Term> = choice
                    .iter()
                    .map(|&(to, probability)| (leader[to as usize], probability))
                    .filter(|&(to, _)| to != own)
                    .collect();
                let earning = f64::from(quotient.earns[state as usize]);
                rows[own as usize].extend((!ways.is_empty()).then_some(Choice { ways, earning }));
            }
        }
        // By the Markov chain tree theorem, a value is a ratio of sums of products with one probability for each state.
        let sensitivity = (2.02 * (quotient.class.len() + 2) as f64 * quotient.error(0.0)).exp_m1();
        Ok(Equations { rows, leader, constants, is_max: optimum == Optimum::Max, sensitivity })
    }

    /// The estimates of all states of the quotient. `most` is what none can exceed.
    pub fn solve(
        &self,
        is_wanted: impl Fn(usize) -> bool,
        most: f64,
        budget: &Budget,
    ) -> Result<Vec<Estimate>, CheckError> {
        let precisions = [Self::directly::<Wide>, Self::directly::<Long<320>>, Self::directly::<Long<900>>];
        let mut found = None;
        for attempt in precisions {
            match attempt(self, budget) {
                Ok(bounds) => found = Some(bounds),
                Err(Setback::Imprecise) => continue,
                Err(Setback::Dense) => {
                    found = found.or(self.by_sweeps(budget)?);
                    break;
                }
                Err(Setback::Error(error)) => return Err(error),
            }
            let is_tight = |(state, &own): (usize, &StateId)| {
                found.iter().all(|[lower, upper]| {
                    !is_wanted(state) || upper[own as usize] <= lower[own as usize] * (1.0 + TOLERANCE)
                })
            };
            if self.leader.iter().enumerate().all(is_tight) {
                break;
            }
        }
        let [lower, upper] = found.ok_or(CheckError::Limit(
            "the equations of this unbounded property are too large and too stiff to solve; give it a bound".into(),
        ))?;
        let estimate = |&own: &StateId| {
            let (lower, upper) = (lower[own as usize].max(0.0), upper[own as usize]);
            let margin = self.sensitivity + 2.0 * f64::EPSILON;
            Estimate {
                value: lower.midpoint(upper).min(most),
                lower: (lower * (1.0 - margin)).min(most),
                upper: (upper * (1.0 + margin)).min(most),
                is_exact: false,
            }
        };
        Ok(self.leader.iter().map(estimate).collect())
    }

    fn start<T: Real>(&self) -> Vec<T> {
        (0..self.rows.len()).map(|state| T::of(self.constants.get(state).copied().unwrap_or(0.0))).collect()
    }

    /// Choices by which every state gets to a decided one.
    fn proper_policy(&self) -> Vec<usize> {
        let mut sources = vec![Vec::new(); self.rows.len()];
        for (state, row) in self.rows.iter().enumerate() {
            row.iter().enumerate().for_each(|(index, choice)| {
                choice.ways.iter().for_each(|&(to, _)| sources[to as usize].push((state, index)))
            });
        }
        let (mut policy, mut pending) =
            (vec![None; self.rows.len()], std::collections::VecDeque::from([YES as usize, NO as usize]));
        while let Some(state) = pending.pop_front() {
            for &(source, index) in &sources[state] {
                if policy[source].is_none() {
                    policy[source] = Some(index);
                    pending.push_back(source);
                }
            }
        }
        policy.into_iter().map(Option::unwrap_or_default).collect()
    }

    /// What a choice is worth to its state, which gains `bonus` on leaving.
    fn worth<T: Real>(choice: &Choice, values: &[T], bonus: f64) -> T {
        let (sum, total) =
            choice.ways.iter().fold((T::of(choice.earning), T::of(0.0)), |(sum, total), &(to, probability)| {
                (sum.plus(&T::of(probability).times(&values[to as usize])), total.plus(&T::of(probability)))
            });
        sum.over(&total).plus(&T::of(bonus))
    }

    fn best<T: Real>(&self, state: usize, values: &[T], bonus: f64) -> Option<(usize, T)> {
        let worths = self.rows[state].iter().map(|choice| Self::worth(choice, values, bonus)).enumerate();
        worths.reduce(|a, b| if (b.1 > a.1) == self.is_max && b.1 != a.1 { b } else { a })
    }

    /// The margin that rounding in [`Equations::worth`] stays within, relative to the result.
    fn rounding<T: Real>(&self) -> f64 {
        T::epsilon() * (2 * self.rows.iter().flatten().map(|choice| choice.ways.len()).max().unwrap_or(0) + 8) as f64
    }

    /// Policy iteration. A better choice is taken only if it is better by more than a relative `noise`.
    fn optimise<T: Real>(
        &self,
        policy: &mut [usize],
        bonus: impl Fn(usize) -> f64,
        noise: f64,
        budget: &Budget,
    ) -> Result<Vec<T>, Setback> {
        for round in 0..MOST_ROUNDS {
            budget.report(Phase::Refining, round as u64, 0)?;
            let (mut values, chosen) =
                (self.start::<T>(), |state: StateId| self.rows[state as usize].get(policy[state as usize]));
            let gain = |state: StateId| {
                let leaving = chosen(state)
                    .iter()
                    .flat_map(|choice| &choice.ways)
                    .map(|&(_, probability)| probability)
                    .sum::<f64>();
                T::of(chosen(state).map_or(0.0, |choice| choice.earning)).plus(&T::of(leaving * bonus(state as usize)))
            };
            eliminate::solve(|state| chosen(state).map_or(&[][..], |choice| &choice.ways), gain, &mut values, budget)?;
            // Passing each improvement on at once, in both directions, saves many eliminations.
            let mut is_improved = false;
            for (sweep, state) in (0..4).flat_map(|sweep| {
                (0..self.rows.len())
                    .map(move |state| (sweep, if sweep % 2 == 0 { self.rows.len() - 1 - state } else { state }))
            }) {
                if sweep > 0 && !is_improved {
                    return Ok(values);
                } else if state % 4096 == 0 {
                    budget.poll()?;
                }
                let Some((index, worth)) = self.best(state, &values, bonus(state)) else { continue };
                let gap = worth.minus(&values[state]).rounded() * if self.is_max { 1.0 } else { -1.0 };
                if gap > noise * values[state].rounded().abs() {
                    is_improved |= std::mem::replace(&mut policy[state], index) != index;
                    values[state] = worth;
                }
            }
        }
        Err(Setback::Imprecise)
    }

    /// Whether no state's best choice is worth more than its value, or with a negative `side` less.
    fn is_bound<T: Real>(&self, values: &[T], side: f64) -> bool {
        let margin = self.rounding::<T>();
        let holds = |(state, value): (usize, &T)| {
            let is_sane = value.rounded() >= 0.0 && value.rounded() < 1e290;
            is_sane
                && self
                    .best(state, values, 0.0)
                    .is_none_or(|(_, worth)| side * value.minus(&worth).rounded() >= margin * worth.rounded())
        };
        values.iter().enumerate().all(holds)
    }

    fn directly<T: Real>(&self, budget: &Budget) -> Result<[Vec<f64>; 2], Setback> {
        let (mut policy, slack) = (self.proper_policy(), 256.0 * self.rounding::<T>());
        let sizes: Vec<f64> = self.optimise::<T>(&mut policy, |_| 0.0, slack, budget)?.iter().map(T::rounded).collect();
        let bound = |side: f64| {
            let values =
                self.optimise::<T>(&mut policy.clone(), |state| side * slack * sizes[state], slack / 4.0, budget)?;
            if self.is_bound(&values, side) {
                Ok(values.iter().map(T::rounded).collect())
            } else {
                Err(Setback::Imprecise)
            }
        };
        Ok([bound(-1.0)?, bound(1.0)?])
    }

    /// A model that is too tangled to eliminate mostly mixes quickly, and then sweeps do converge.
    fn by_sweeps(&self, budget: &Budget) -> Result<Option<[Vec<f64>; 2]>, CheckError> {
        let (mut values, slack) = (self.start::<f64>(), 64.0 * self.rounding::<f64>());
        let mut bounds = Vec::new();
        for side in [-1.0, 1.0] {
            for sweep in 0..MOST_SWEEPS {
                budget.report(Phase::Refining, sweep as u64, 0)?;
                let mut is_still = true;
                for state in (0..values.len()).rev() {
                    let Some((_, worth)) = self.best(state, &values, 0.0) else { continue };
                    let new = worth * (1.0 + side * slack);
                    is_still &= (std::mem::replace(&mut values[state], new) - new).abs() <= new * slack / 4.0;
                }
                if is_still {
                    break;
                }
            }
            bounds.extend(self.is_bound(&values, side).then(|| values.clone()));
        }
        Ok(bounds.try_into().ok())
    }
}
