//! The probabilities of a model. It has few distinct ones, however many transitions it has.

use rustc_hash::FxHashMap;

use crate::compile::Probability;
use crate::simulate::Decision;

/// Below this, a number counts as 0 and the difference as an absolute error.
pub(crate) const NEGLIGIBLE: f64 = 1e-280;
/// The errors of smaller probabilities are kept apart, since they weigh little in a sum.
pub(crate) const SMALL: f64 = 1e-6;

/// An index into [`Weights`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Weight(u32);

impl Weight {
    pub const ONE: Weight = Weight(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// How a weight came about. Its parts come before it in the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Recipe {
    Draw(Decision),
    Product(Weight, Weight),
    /// Nothing is known but the value, whose bits these are.
    Value([u64; 2]),
}

#[derive(Clone, Debug)]
pub(crate) struct Weights {
    /// Whether equal probabilities of different draws are kept apart, and never summed.
    pub is_traced: bool,
    entries: Vec<(Recipe, Probability)>,
    known: FxHashMap<Recipe, Weight>,
    products: FxHashMap<(Weight, Weight), Weight>,
    /// The largest relative error of any of them, and of any that is not [`SMALL`].
    pub error: f64,
    pub error_of_large: f64,
}

impl Weights {
    pub fn new(is_traced: bool) -> Weights {
        let (known, products) = Default::default();
        let mut weights = Weights { is_traced, entries: Vec::new(), known, products, error: 0.0, error_of_large: 0.0 };
        weights.intern(Probability::ONE);
        weights
    }

    #[inline]
    pub fn get(&self, weight: Weight) -> Probability {
        self.entries[weight.index()].1
    }

    pub fn entries(&self) -> &[(Recipe, Probability)] {
        &self.entries
    }

    fn add(&mut self, recipe: Recipe, probability: Probability) -> Weight {
        if probability.rounded() > NEGLIGIBLE {
            self.error = self.error.max(probability.relative_error());
        }
        if probability.rounded() > SMALL {
            self.error_of_large = self.error_of_large.max(probability.relative_error());
        }
        let recipe = if self.is_traced { recipe } else { Recipe::Value(probability.value.bits()) };
        *self.known.entry(recipe).or_insert_with(|| {
            self.entries.push((recipe, probability));
            Weight(self.entries.len() as u32 - 1)
        })
    }

    pub fn intern(&mut self, probability: Probability) -> Weight {
        self.add(Recipe::Value(probability.value.bits()), probability)
    }

    pub fn draw(&mut self, (decision, probability): (Decision, Probability)) -> Weight {
        self.add(Recipe::Draw(decision), probability)
    }

    #[inline]
    pub fn times(&mut self, a: Weight, b: Weight) -> Weight {
        if a == Weight::ONE || b == Weight::ONE {
            return a.max(b);
        }
        if let Some(&product) = self.products.get(&(a, b)) {
            return product;
        }
        let product = self.add(Recipe::Product(a, b), self.get(a).times(self.get(b)));
        self.products.insert((a, b), product);
        product
    }

    pub fn plus(&mut self, a: Weight, b: Weight) -> Weight {
        self.intern(self.get(a).plus(self.get(b)))
    }

    /// Takes in the weights of another table that `renamed` does not cover yet, and notes what they are called here.
    pub fn adopt(&mut self, other: &Weights, renamed: &mut Vec<Weight>) {
        for &(recipe, probability) in &other.entries[renamed.len()..] {
            let recipe = if let Recipe::Product(a, b) = recipe {
                Recipe::Product(renamed[a.index()], renamed[b.index()])
            } else {
                recipe
            };
            renamed.push(self.add(recipe, probability));
        }
        (self.error, self.error_of_large) =
            (self.error.max(other.error), self.error_of_large.max(other.error_of_large));
    }

    pub fn bytes(&self) -> usize {
        self.entries.len() * 128 + self.products.capacity() * 16
    }
}
