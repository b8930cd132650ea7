//! Which statement last wrote a variable in one run of an algorithm, and what it went by.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::st::Strings;
use crate::st::code::{Expr, Kind, Node, Offset, Statement};
use crate::st::eval::{LOOP_LIMIT, Machine};

#[derive(Clone, Debug, Default)]
pub(super) struct Write {
    /// The offset of the statement in the algorithm's text.
    pub at: u32,
    /// The cells, as they were before the algorithm, that the value or the way to the statement depended on.
    pub reads: Vec<Offset>,
}

/// Runs the statements on `frame`. `None` if they leave `cells` alone.
pub(super) fn last_write(
    statements: &[Statement],
    frame: &mut [i64],
    strings: &Strings,
    cells: Range<Offset>,
) -> Option<Write> {
    let mut flow = Flow {
        machine: Machine::new(frame, strings),
        writes: FxHashMap::default(),
        watched: cells,
        last: None,
        rounds: 0,
    };
    flow.block(statements, &[]);
    flow.last
}

struct Flow<'a> {
    machine: Machine<'a>,
    writes: FxHashMap<Offset, Vec<Offset>>,
    watched: Range<Offset>,
    last: Option<Write>,
    rounds: u32,
}

impl Flow<'_> {
    fn note_reads(&self, node: Node, reads: &mut Vec<Offset>) {
        for cell in node.reads() {
            reads.extend(self.writes.get(&cell).map_or(std::slice::from_ref(&cell), Vec::as_slice));
        }
        reads.sort_unstable();
        reads.dedup();
    }

    fn holds(&mut self, condition: &Expr, control: &mut Vec<Offset>) -> bool {
        condition.walk(&mut |node| self.note_reads(node, control));
        self.machine.eval(condition) != 0
    }

    /// Returns the jump that ended the block.
    fn block<'s>(&mut self, statements: &'s [Statement], control: &[Offset]) -> Option<&'s Kind> {
        statements.iter().find_map(|statement| self.statement(statement, control))
    }

    fn statement<'s>(&mut self, statement: &'s Statement, control: &[Offset]) -> Option<&'s Kind> {
        let mut reads = control.to_vec();
        match &statement.kind {
            Kind::Assign { to, .. } | Kind::Copy { to, .. } => {
                statement.walk(&mut |node| self.note_reads(node, &mut reads));
                let first = self.machine.locate(to) as Offset;
                self.machine.run(std::slice::from_ref(statement));
                // A call within the statement may write its own outputs.
                let mut cells: Vec<Offset> = (first..first + to.len).collect();
                statement.walk(&mut |node| cells.extend(node.writes().filter(|_| node.writes() != to.extent())));
                if cells.iter().any(|cell| self.watched.contains(cell)) {
                    self.last = Some(Write { at: statement.at, reads: reads.clone() });
                }
                self.writes.extend(cells.into_iter().map(|cell| (cell, reads.clone())));
                None
            }
            Kind::If { arms, otherwise } => {
                let taken = arms.iter().find(|(condition, _)| self.holds(condition, &mut reads));
                self.block(taken.map_or(otherwise, |(_, body)| body), &reads)
            }
            Kind::Loop { body, next } => loop {
                self.rounds += 1;
                for part in [body, next] {
                    match self.block(part, control) {
                        Some(Kind::Exit) => return None,
                        Some(Kind::Return) => return Some(&Kind::Return),
                        _ if self.rounds > LOOP_LIMIT => return Some(&Kind::Return),
                        _ => {}
                    }
                }
            },
            Kind::Function(body) => self.block(body, control).and(None),
            jump => Some(jump),
        }
    }
}
