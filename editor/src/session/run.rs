//! The simulation that the window shows.

use std::sync::Arc;

use tickwright_engine::ide::Happening;
use tickwright_engine::{Fault, Simulation, System};

pub struct Run {
    pub simulation: Simulation,
    /// What the last command did, over all its steps.
    pub recent: Vec<Happening>,
}

impl Run {
    pub fn new(system: Arc<System>) -> Run {
        Run { simulation: Simulation::new(system, 0), recent: Vec::new() }
    }

    /// A tick, with the deliveries that follow from it.
    pub(super) fn tick(&mut self) -> Result<(), Fault> {
        self.recent.clear();
        loop {
            self.simulation.step()?;
            self.recent
                .extend(self.simulation.happenings().iter().take(100_000usize.saturating_sub(self.recent.len())));
            if self.simulation.is_idle() {
                return Ok(());
            }
        }
    }
}
