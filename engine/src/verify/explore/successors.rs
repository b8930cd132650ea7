//! The one interface between a semantics and the explorer.

use super::layout::Layout;
use super::odometer::Marker;
use crate::compile::Event;
use crate::compile::program::Program;
use crate::simulate::Decision;
use crate::st::code::{Expr, Offset};
use crate::st::eval::Machine;
use crate::step::Incident;
use crate::verify::CheckError;
use crate::verify::mdp::{Weight, Weights};
use crate::verify::monitor::Budget;

/// The most outcomes that one state may have.
pub(super) const MOST_OUTCOMES: usize = 1 << 22;

/// One bit for each predicate of a [`Watch`].
pub(crate) type Labels = u32;

/// What an exploration tells states apart by.
#[derive(Clone, Debug, Default)]
pub(crate) struct Watch {
    pub predicates: Vec<Expr>,
    /// The cells that the predicates use past those of the program.
    pub scratch: Vec<i64>,
    pub marker: Option<Marker>,
    /// Whether every state and every choice must show, as when they are counted.
    pub is_literal: bool,
}

impl Watch {
    pub fn reads(&self) -> Vec<Offset> {
        let mut cells = Vec::new();
        self.predicates.iter().for_each(|predicate| predicate.walk(&mut |node| cells.extend(node.reads())));
        cells
    }

    pub(super) fn cells(&self, program: &Program) -> Vec<i64> {
        [&program.initial[..], &self.scratch].concat()
    }

    pub(super) fn labels(&self, program: &Program, cells: &mut [i64]) -> Result<Labels, CheckError> {
        let mut machine = Machine::new(cells, &program.strings);
        let labels = self
            .predicates
            .iter()
            .rev()
            .fold(0, |labels, predicate| labels << 1 | Labels::from(machine.eval(predicate) != 0));
        match machine.trap {
            None => Ok(labels),
            Some(_) => Err(CheckError::Unsupported(
                "the property divides by zero, or indexes out of bounds, in a state that can be reached".into(),
            )),
        }
    }
}

/// The choices of one state.
#[derive(Debug, Default)]
pub(super) struct Expansion {
    /// For each choice, how many outcomes there are up to its end.
    pub ends: Vec<usize>,
    pub weights: Vec<Weight>,
    /// The packed state of each outcome.
    pub targets: Vec<u64>,
}

pub(crate) enum Obstacle {
    Fault(Incident),
    Error(CheckError),
}

impl From<CheckError> for Obstacle {
    fn from(error: CheckError) -> Self {
        Obstacle::Error(error)
    }
}

pub(super) fn too_many_outcomes() -> Obstacle {
    CheckError::Limit(format!("one step has more than {MOST_OUTCOMES} outcomes; fix or narrow some open inputs")).into()
}

pub(super) trait Successors {
    fn layout(&self) -> &Layout;

    /// The words of a packed state. The layout's come first.
    fn width(&self) -> usize;

    fn initial(&mut self) -> Result<Vec<u64>, CheckError>;

    fn labels(&mut self, state: &[u64]) -> Result<Labels, CheckError>;

    /// The event whose delivery comes next, or `Some(None)` for any other step that takes no time.
    fn instant(&self, state: &[u64]) -> Option<Option<Event>>;

    fn expand(
        &mut self,
        state: &[u64],
        weights: &mut Weights,
        budget: &Budget,
        out: &mut Expansion,
    ) -> Result<(), Obstacle>;

    /// The choices of each step that leads from one state to a successor, or with `None` to its fault.
    fn steps(&mut self, from: &[u64], to: Option<&[u64]>) -> Vec<Vec<Decision>>;

    /// The memory that caches take.
    fn bytes(&self) -> usize;
}
