//! What the checker refuses, and why an exploration stopped, in the diagram's names.

use super::explore::{Explorer, Obstacle};
use super::slice::Slice;
use super::{CheckError, Checker, ReachableFault};
use crate::compile::block::STATE;
use crate::compile::{NodeId, WIDEST_OPEN_INPUT};
use crate::st::code::Offset;

impl Checker {
    fn refuse(&self, node: NodeId, cause: &str) -> Result<(), CheckError> {
        Err(CheckError::Unsupported(format!("{} cannot be checked: {cause}", self.system.describe(node))))
    }

    pub(super) fn admit_services(&self) -> Result<(), CheckError> {
        let first = self.system.unmodelled.first();
        first.map_or(Ok(()), |(node, cause)| {
            self.refuse(*node, &format!("{cause}; replace it with a block that models it"))
        })
    }

    pub(super) fn admit(&self, slice: &Slice) -> Result<(), CheckError> {
        let system = &self.system;
        self.admit_services()?;
        for node in system.nodes() {
            let unit = system.program.unit(node);
            if unit.block.frame.clock.is_some_and(|clock| slice.keeps(unit.base + clock)) {
                return self.refuse(node, "it reads the clock, which has no end of values; use a timer block");
            }
        }
        let sampled = slice.program.units.iter().flat_map(|unit| &unit.ports).flat_map(|port| &port.draws);
        let mut open: Box<dyn Iterator<Item = _>> = match system.semantics() {
            crate::model::Semantics::Sync => Box::new(slice.program.open_data.iter()),
            crate::model::Semantics::Queued => Box::new(sampled),
        };
        let Some(wide) = open.find(|open| open.range.is_none()) else { return Ok(()) };
        let variable = &system.block(NodeId::ROOT).variables[wide.pin];
        let cause = format!(
            "the open input `{}` is {}, which has more than {WIDEST_OPEN_INPUT} values; give it a range such as `0..10`, or fix its value in the environment",
            variable.name, variable.ty
        );
        self.refuse(NodeId::ROOT, &cause)
    }

    pub(super) fn describe(&self, explorer: &mut Explorer, obstacle: Obstacle) -> CheckError {
        match obstacle {
            Obstacle::Fault(incident) => {
                let (trace, tick) = explorer.trace_to_fault(incident);
                CheckError::Fault(Box::new(ReachableFault { fault: self.system.fault(incident, tick), trace }))
            }
            Obstacle::Error(CheckError::Limit(limit)) => {
                let busy = explorer.busiest_cells().into_iter().filter(|&(_, count)| count > 1);
                let named =
                    busy.filter_map(|(cell, count)| Some(format!("{} ({count} or more)", self.cell_name(cell)?)));
                match named.take(4).collect::<Vec<_>>().join(", ") {
                    list if list.is_empty() => CheckError::Limit(limit),
                    list => CheckError::Limit(format!("{limit}; the variables with the most values are {list}")),
                }
            }
            Obstacle::Error(error) => error,
        }
    }

    fn cell_name(&self, cell: Offset) -> Option<String> {
        let system = &self.system;
        let node = system.nodes().find(|&node| system.program.unit(node).cells().contains(&(cell as usize)))?;
        let unit = system.program.unit(node);
        match (cell - unit.base, &unit.block.behaviour) {
            (STATE, _) => Some(format!("the state of {}", system.name(node))),
            (offset, crate::compile::block::Behaviour::Timer(timer)) if offset == timer.remaining => {
                Some(format!("the timer {}", system.name(node)))
            }
            (offset, _) => Some(system.tree.qualified(node, &unit.block.variable_at(offset)?.name)),
        }
    }
}
