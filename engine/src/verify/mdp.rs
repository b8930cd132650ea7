//! Markov decision processes in sparse form.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::compile::Probability;

pub(crate) type StateId = u32;

/// An index into [`Weights`]. A model has few distinct probabilities, however many transitions it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Weight(u32);

impl Weight {
    pub const ONE: Weight = Weight(0);
}

#[derive(Clone, Debug)]
pub(crate) struct Weights {
    values: Vec<Probability>,
    known: FxHashMap<[u64; 2], Weight>,
    products: FxHashMap<(Weight, Weight), Weight>,
    /// The largest relative error of any of them.
    pub error: f64,
}

/// Below this, a number counts as 0 and the difference as an absolute error.
pub(crate) const NEGLIGIBLE: f64 = 1e-280;

impl Default for Weights {
    fn default() -> Self {
        let known = FxHashMap::from_iter([(Probability::ONE.value.bits(), Weight::ONE)]);
        Weights { values: vec![Probability::ONE], known, products: FxHashMap::default(), error: 0.0 }
    }
}

impl Weights {
    pub fn get(&self, weight: Weight) -> Probability {
        self.values[weight.0 as usize]
    }

    pub fn intern(&mut self, probability: Probability) -> Weight {
        if probability.rounded() > NEGLIGIBLE {
            self.error = self.error.max(probability.relative_error());
        }
        *self.known.entry(probability.value.bits()).or_insert_with(|| {
            self.values.push(probability);
            Weight(self.values.len() as u32 - 1)
        })
    }

    #[inline]
    pub fn times(&mut self, a: Weight, b: Weight) -> Weight {
        if a == Weight::ONE || b == Weight::ONE {
            return a.max(b);
        }
        if let Some(&product) = self.products.get(&(a, b)) {
            return product;
        }
        let product = self.intern(self.get(a).times(self.get(b)));
        self.products.insert((a, b), product);
        product
    }

    pub fn plus(&mut self, a: Weight, b: Weight) -> Weight {
        self.intern(self.get(a).plus(self.get(b)))
    }

    pub fn bytes(&self) -> usize {
        self.values.len() * 64 + self.products.capacity() * 16
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Branch {
    pub to: StateId,
    pub weight: Weight,
}

#[derive(Clone, Debug)]
pub(crate) struct Mdp {
    /// For each state, its choices. One that was not explored has none.
    pub rows: Vec<Range<u32>>,
    /// Where the branches of each choice start, and then where the last ones end.
    pub starts: Vec<u32>,
    pub branches: Vec<Branch>,
    /// Whether leaving the state takes no time, as a delivery does.
    pub is_instant: Vec<bool>,
    pub weights: Weights,
}

impl Default for Mdp {
    fn default() -> Self {
        Mdp {
            rows: Vec::new(),
            starts: vec![0],
            branches: Vec::new(),
            is_instant: Vec::new(),
            weights: Weights::default(),
        }
    }
}

impl Mdp {
    pub fn states(&self) -> Range<StateId> {
        0..self.rows.len() as StateId
    }

    pub fn choice_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn choices(&self, state: StateId) -> Range<u32> {
        self.rows[state as usize].clone()
    }

    pub fn choice(&self, choice: u32) -> &[Branch] {
        &self.branches[self.starts[choice as usize] as usize..self.starts[choice as usize + 1] as usize]
    }

    /// The branches of all choices of a state.
    pub fn successors(&self, state: StateId) -> &[Branch] {
        let choices = self.choices(state);
        &self.branches[self.starts[choices.start as usize] as usize..self.starts[choices.end as usize] as usize]
    }

    /// The instant states, each after the instant states that it leads to. Fails with a state on a cycle of them.
    pub fn instant_order(&self) -> Result<Vec<StateId>, StateId> {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            Unseen,
            Open,
            Done,
        }
        let mut visits: Vec<Visit> =
            self.is_instant.iter().map(|&is_instant| if is_instant { Visit::Unseen } else { Visit::Done }).collect();
        let (mut order, mut stack) = (Vec::new(), Vec::new());
        for first in self.states() {
            let mut next = Some(first);
            loop {
                match next.map(|state| (state, visits[state as usize])) {
                    Some((state, Visit::Open)) => return Err(state),
                    Some((state, Visit::Unseen)) => {
                        visits[state as usize] = Visit::Open;
                        stack.push((state, self.successors(state).iter()));
                    }
                    _ => {}
                }
                let Some((state, successors)) = stack.last_mut() else { break };
                next = successors.next().map(|branch| branch.to);
                if next.is_none() {
                    visits[*state as usize] = Visit::Done;
                    order.push(*state);
                    stack.pop();
                }
            }
        }
        Ok(order)
    }
}

/// For each state, the choices that can lead to it.
pub(crate) struct Predecessors {
    starts: Vec<u32>,
    choices: Vec<u32>,
    /// The state that each choice belongs to.
    pub owner: Vec<StateId>,
}

impl Predecessors {
    pub fn new(mdp: &Mdp) -> Predecessors {
        let mut starts = vec![0u32; mdp.rows.len() + 1];
        mdp.branches.iter().for_each(|branch| starts[branch.to as usize] += 1);
        for state in 1..starts.len() {
            starts[state] += starts[state - 1];
        }
        let (mut choices, mut owner) = (vec![0; mdp.branches.len()], vec![0; mdp.choice_count()]);
        for state in mdp.states() {
            for choice in mdp.choices(state) {
                owner[choice as usize] = state;
                for branch in mdp.choice(choice) {
                    starts[branch.to as usize] -= 1;
                    choices[starts[branch.to as usize] as usize] = choice;
                }
            }
        }
        Predecessors { starts, choices, owner }
    }

    pub fn of(&self, state: StateId) -> &[u32] {
        &self.choices[self.starts[state as usize] as usize..self.starts[state as usize + 1] as usize]
    }
}
