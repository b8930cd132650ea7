//! The ways that one step can go.

use super::Executed;

/// The probability of one branch.
#[derive(Clone, Debug)]
pub(crate) struct Chance {
    pub value: f64,
    /// The project's constant that the designer wrote for it.
    pub constant: Option<String>,
}

#[derive(Clone)]
pub(crate) enum Tree<T> {
    Leaf(T),
    /// The state decides which one. Their leaves have the conditions.
    Split(Vec<Tree<T>>),
    Choice(Vec<Tree<T>>),
    Draw(Vec<(Chance, Tree<T>)>),
}

impl<T> Tree<T> {
    pub fn then<U>(self, next: &mut dyn FnMut(T) -> Executed<Tree<U>>) -> Executed<Tree<U>> {
        let mut each =
            |trees: Vec<Tree<T>>| trees.into_iter().map(|tree| tree.then(next)).collect::<Executed<Vec<_>>>();
        Ok(match self {
            Tree::Leaf(leaf) => next(leaf)?,
            Tree::Split(cases) => Tree::Split(each(cases)?),
            Tree::Choice(options) => Tree::Choice(each(options)?),
            Tree::Draw(branches) => {
                let (chances, trees): (Vec<_>, Vec<_>) = branches.into_iter().unzip();
                Tree::Draw(chances.into_iter().zip(each(trees)?).collect())
            }
        })
    }

    pub fn leaves(&self) -> Vec<&T> {
        match self {
            Tree::Leaf(leaf) => vec![leaf],
            Tree::Split(trees) | Tree::Choice(trees) => trees.iter().flat_map(Tree::leaves).collect(),
            Tree::Draw(branches) => branches.iter().flat_map(|(_, tree)| tree.leaves()).collect(),
        }
    }
}
