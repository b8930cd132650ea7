//! Seeded runs.

mod driver;
mod inspect;
mod trace;

use std::collections::VecDeque;
use std::sync::Arc;

pub use trace::Decision;
pub use trace::{Trace, TraceStep};

use self::driver::Seeded;
use crate::compile::{Event, System};
use crate::model::Semantics;
use crate::step::{self, Fault, FaultKind, Halt, Happening, Incident, State};

/// The deliveries in a row after which the queue counts as never emptying.
const DELIVERY_LIMIT: u32 = 10_000_000;
/// How many survived faults are kept.
const MOST_FAULTS: usize = 100;

/// One run of a [`System`]. The same seed and the same triggers give the same run.
#[derive(Clone, Debug)]
pub struct Simulation {
    system: Arc<System>,
    state: State,
    driver: Seeded,
    triggers: VecDeque<Event>,
    deliveries_in_a_row: u32,
    faults: Vec<Fault>,
    stopped: bool,
}

impl Simulation {
    /// A run in its start state.
    pub fn new(system: Arc<System>, seed: u64) -> Simulation {
        let state = State::initial(&system.program);
        Simulation {
            system,
            state,
            driver: Seeded::new(seed),
            triggers: VecDeque::new(),
            deliveries_in_a_row: 0,
            faults: Vec::new(),
            stopped: false,
        }
    }

    /// Plans to send an event such as `counter.CU`, after those already planned.
    ///
    /// Under `queued` each one is sent when the queue is empty, and under `sync` one is sent a tick from the second
    /// on. Once the caller sends events, free open events no longer occur by themselves.
    pub fn trigger(&mut self, event: &str) -> Result<(), String> {
        let event = self.system.event(event)?;
        self.driver.is_driven = true;
        if self.state.ticks == 0 && self.triggers.is_empty() && self.driver.happenings.is_empty() {
            // A planned INIT stands for the one that the environment would send.
            self.state.queue.retain(|entry| entry.event != event);
        }
        self.triggers.push_back(event);
        Ok(())
    }

    /// Takes one step: a tick, or under `queued` a delivery while anything is queued or planned.
    ///
    /// Fails on a fault that ends the run, and from then on.
    pub fn step(&mut self) -> Result<(), Fault> {
        let is_due =
            if self.system.semantics() == Semantics::Sync { self.state.ticks > 0 } else { self.state.queue.is_empty() };
        let sent = if is_due { self.triggers.pop_front() } else { None };
        self.step_with(sent.as_slice())
    }

    #[doc(hidden)]
    pub fn step_with(&mut self, sent: &[Event]) -> Result<(), Fault> {
        if let Some(fault) = self.faults.last().filter(|_| self.stopped) {
            return Err(fault.clone());
        }
        self.driver.happenings.clear();
        self.deliveries_in_a_row = if self.state.queue.is_empty() { 0 } else { self.deliveries_in_a_row + 1 };
        let stepped = match self.state.queue.front().filter(|_| self.deliveries_in_a_row > DELIVERY_LIMIT) {
            Some(entry) => {
                Err(Halt::Fault(Incident { node: entry.event.node, kind: FaultKind::EventLoop(entry.event) }))
            }
            None => step::step(&self.system.program, &mut self.state, sent, &mut self.driver),
        };
        for incident in self.driver.survived.drain(..).take(MOST_FAULTS.saturating_sub(self.faults.len())) {
            self.faults.push(self.system.fault(incident, self.state.ticks));
        }
        let Err(Halt::Fault(incident)) = stepped else { return Ok(()) };
        let fault = self.system.fault(incident, self.state.ticks);
        self.faults.push(fault.clone());
        self.stopped = true;
        Err(fault)
    }

    /// The ticks that have passed.
    pub fn ticks(&self) -> u64 {
        self.state.ticks
    }

    /// Whether nothing is queued and no trigger is waiting, so that the next step is a tick.
    pub fn is_idle(&self) -> bool {
        self.state.queue.is_empty() && self.triggers.is_empty()
    }

    /// The first faults so far, including those that the run survived.
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }

    #[doc(hidden)]
    pub fn system(&self) -> &Arc<System> {
        &self.system
    }

    /// What the last step did, in order.
    #[doc(hidden)]
    pub fn happenings(&self) -> &[Happening] {
        &self.driver.happenings
    }
}
