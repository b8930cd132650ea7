//! What the step functions run: no names, only offsets into one array of cells.

use std::sync::Arc;

use super::block::Block;
use super::flatten::NodeId;
use super::probability::Probability;
use crate::model::Semantics;
use crate::st::code::Offset;
use crate::st::{Scalar, Strings};

#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub semantics: Semantics,
    /// Nanoseconds.
    pub tick: i64,
    pub strings: Arc<Strings>,
    pub initial: Vec<i64>,
    /// One for each node of the tree.
    pub units: Vec<Unit>,
    /// The units that a tick concerns: those with anything to do under `sync`, and the timers under `queued`.
    pub ticking: Vec<NodeId>,
    pub open_events: Vec<OpenEvent>,
    /// One for each cell of a free data input.
    pub open_data: Vec<OpenDatum>,
    /// Under `queued`: the chance that a tick brings no random open event, and then the chance of each.
    pub lottery: Vec<Probability>,
    /// The events that are queued when a run starts.
    pub start: Vec<Event>,
    /// Whether any code asks how old its chain of events is.
    pub tracks_age: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Unit {
    pub base: Offset,
    pub block: Arc<Block>,
    /// What each tick copies into the inputs under `sync`.
    pub feeds: Vec<Feed>,
    /// One for each event pin.
    pub ports: Vec<Port>,
}

/// An event pin of an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Event {
    pub node: NodeId,
    pub(crate) pin: u32,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Port {
    pub is_input: bool,
    /// The flags of which any makes the event present. Empty where the pin has a flag of its own to go by.
    pub sources: Vec<Offset>,
    /// The free data that the environment chooses with this event under `queued`.
    pub draws: Vec<OpenDatum>,
    /// What the event samples or publishes under `queued`.
    pub feeds: Vec<Feed>,
    pub targets: Vec<Event>,
}

/// Copies one cell along a wire.
#[derive(Clone, Debug)]
pub(crate) struct Feed {
    pub from: Offset,
    pub to: Offset,
    pub adaptation: Option<Box<Adaptation>>,
}

/// What happens to a value between two types that differ.
#[derive(Clone, Debug)]
pub(crate) struct Adaptation {
    pub from: Scalar,
    pub to: Scalar,
    pub range: Option<(i64, i64)>,
    pub length: Option<u32>,
}

#[derive(Clone, Debug)]
pub(crate) struct OpenEvent {
    pub event: Event,
    pub occurrence: Occurrence,
    /// Whether the environment sends it, under `sync`. The cell after it tells whether the first tick is over.
    pub cell: Offset,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Occurrence {
    Free,
    Once,
    /// The chances of not occurring and of occurring in a tick.
    Random([Probability; 2]),
}

#[derive(Clone, Debug)]
pub(crate) struct OpenDatum {
    /// The index of the root's pin.
    pub pin: usize,
    pub cell: Offset,
    /// `None` when there are too many values to go through.
    pub range: Option<(i64, i64)>,
}

impl Program {
    pub fn unit(&self, node: NodeId) -> &Unit {
        &self.units[node.index()]
    }

    pub fn port(&self, event: Event) -> &Port {
        &self.unit(event.node).ports[event.pin as usize]
    }

    pub fn flag(&self, event: Event) -> Offset {
        self.unit(event.node).base + super::block::flag(event.pin as usize)
    }
}

impl Unit {
    pub fn cells(&self) -> std::ops::Range<usize> {
        self.base as usize..self.base as usize + self.block.frame.initial.len()
    }
}

impl Event {
    pub(crate) fn new(node: NodeId, pin: usize) -> Event {
        Event { node, pin: pin as u32 }
    }
}
