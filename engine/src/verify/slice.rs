//! Cuts a program down to the cells that can influence some given ones.
//!
//! Code that only writes other cells is removed, so their values need not be stored. Under `sync` whole blocks go.
//! Under `queued` every chart stays, because any of them can fill the queue.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::risk::Risks;
use crate::compile::NodeId;
use crate::compile::block::{Behaviour, Block, NOT_STARTED, STATE, flag};
use crate::compile::program::{Feed, Occurrence, Program, Unit};
use crate::model::Semantics;
use crate::st::code::{Expr, Kind, Node, Offset, Statement};

pub(crate) struct Slice {
    pub program: Program,
    is_relevant: Vec<bool>,
}

/// A cell that is part of the state, with its least and greatest value.
pub(crate) type Stored = (Offset, (i64, i64));

/// What a slice must keep.
#[derive(Default)]
pub(crate) struct Criterion<'a> {
    pub cells: Vec<Offset>,
    /// The units whose faults must show.
    pub suspects: FxHashMap<NodeId, &'a Risks>,
}

impl Feed {
    pub(crate) fn is_risky(&self) -> bool {
        self.adaptation.as_ref().is_some_and(|adaptation| adaptation.range.is_some())
    }
}

impl Unit {
    pub(crate) fn all_feeds(&self) -> impl Iterator<Item = &Feed> {
        self.feeds.iter().chain(self.ports.iter().flat_map(|port| &port.feeds))
    }
}

impl Slice {
    pub fn whole(program: &Program) -> Slice {
        Slice { program: program.clone(), is_relevant: vec![true; program.initial.len()] }
    }

    pub fn new(program: &Program, criterion: &Criterion) -> Slice {
        let is_relevant = closure(program, criterion);
        let keeps = |cell: Offset| is_relevant[cell as usize];
        let mut program = program.clone();
        for (index, unit) in program.units.iter_mut().enumerate() {
            unit.feeds.retain(|feed| keeps(feed.to));
            for (pin, port) in unit.ports.iter_mut().enumerate() {
                port.feeds.retain(|feed| keeps(feed.to));
                port.draws.retain(|open| keeps(open.cell));
                port.sources.retain(|_| keeps(unit.base + flag(pin)));
            }
            if let Some(chart) = unit.block.chart().filter(|_| keeps(unit.base + STATE)) {
                let cutter = Cutter {
                    is_relevant: &is_relevant[unit.cells()],
                    risks: criterion.suspects.get(&NodeId::new(index)).copied(),
                };
                let algorithms: Vec<_> = chart.algorithms.iter().map(|algorithm| cutter.algorithm(algorithm)).collect();
                if algorithms != chart.algorithms
                    && let Block { behaviour: Behaviour::Chart(chart), .. } = Arc::make_mut(&mut unit.block)
                {
                    chart.algorithms = algorithms;
                }
            }
        }
        program.open_data.retain(|open| keeps(open.cell));
        if program.semantics == Semantics::Sync {
            program.ticking.retain(|node| keeps(program.units[node.index()].base + STATE));
            program.open_events.retain(|open| keeps(open.cell));
        }
        program.tracks_age =
            program.units.iter().any(|unit| unit.block.frame.age.is_some_and(|age| keeps(unit.base + age)));
        Slice { program, is_relevant }
    }

    pub fn keeps(&self, cell: Offset) -> bool {
        self.is_relevant[cell as usize]
    }

    pub fn keeps_unit(&self, node: NodeId) -> bool {
        self.keeps(self.program.unit(node).base + STATE)
    }

    /// The cells that carry something from one step to the next, in order.
    pub fn stored(&self) -> Vec<Stored> {
        let program = &self.program;
        let is_sync = program.semantics == Semantics::Sync;
        let mut domains: FxHashMap<Offset, (i64, i64)> = FxHashMap::default();
        let mut changes: FxHashSet<Offset> = FxHashSet::default();
        for unit in program.units.iter().filter(|unit| self.keeps(unit.base + STATE)) {
            let (block, base) = (&unit.block, unit.base);
            let is_network = matches!(block.behaviour, Behaviour::Network);
            for (index, variable) in block.variables.iter().enumerate() {
                let is_reloaded =
                    is_sync && (is_network || block.signature.data.get(index).is_some_and(|pin| pin.is_input));
                let leaves = variable.ty.leaves().into_iter().filter(|_| !is_reloaded);
                domains.extend((base + variable.offset..).zip(leaves.map(|leaf| leaf.domain())));
            }
            let states = block.chart().map_or(1, |chart| chart.states.len() as i64);
            let mut own = vec![(STATE, (if is_sync { NOT_STARTED } else { 0 }, states - 1))];
            let outputs = (0..unit.ports.len()).filter(|&pin| is_sync && !is_network && !unit.ports[pin].is_input);
            own.extend(outputs.map(|pin| (flag(pin), (0, 1))));
            match &block.behaviour {
                Behaviour::Chart(chart) => {
                    chart.walk(&mut |node| changes.extend(node.writes().map(|cell| base + cell)))
                }
                Behaviour::Timer(timer) => {
                    let is_cyclic = timer.kind == crate::library::TimerKind::Cycle;
                    let cells = [
                        Some(timer.remaining),
                        is_cyclic.then_some(timer.period),
                        program.tracks_age.then_some(timer.age),
                    ];
                    own.extend(cells.into_iter().flatten().map(|cell| (cell, (0, i64::MAX))));
                }
                Behaviour::Network => own.clear(),
                _ => {}
            }
            changes.extend(own.iter().map(|(cell, _)| base + cell));
            domains.extend(own.into_iter().map(|(cell, domain)| (base + cell, domain)));
        }
        if is_sync {
            for open in program.open_events.iter().filter(|open| open.occurrence != Occurrence::Free) {
                domains.extend([(open.cell, (0, 1)), (open.cell + 1, (0, 1))]);
                changes.extend([open.cell, open.cell + 1]);
            }
        } else {
            changes.extend(program.open_data.iter().map(|open| open.cell));
            for feed in program.units.iter().flat_map(Unit::all_feeds) {
                // A published value lies outside all frames, and has the type of its output.
                let published = domains.get(&feed.from).copied().unwrap_or((i64::MIN, i64::MAX));
                domains.entry(feed.to).or_insert(published);
                changes.insert(feed.to);
            }
        }
        let mut stored: Vec<Stored> =
            domains.into_iter().filter(|(cell, _)| self.keeps(*cell) && changes.contains(cell)).collect();
        stored.sort_unstable();
        stored
    }
}

fn closure(program: &Program, criterion: &Criterion) -> Vec<bool> {
    let mut sources: FxHashMap<Offset, Vec<Offset>> = FxHashMap::default();
    let mut pending = criterion.cells.clone();
    for (index, unit) in program.units.iter().enumerate() {
        let is_suspect = criterion.suspects.contains_key(&NodeId::new(index));
        for feed in unit.all_feeds() {
            sources.entry(feed.to).or_default().push(feed.from);
            pending.extend((is_suspect && feed.is_risky()).then_some(feed.to));
        }
        for (pin, port) in unit.ports.iter().enumerate().filter(|_| program.semantics == Semantics::Sync) {
            sources.entry(unit.base + flag(pin)).or_default().extend(&port.sources);
        }
        pending.extend((is_suspect || program.semantics == Semantics::Queued).then_some(unit.base + STATE));
    }
    program.open_events.iter().for_each(|open| sources.entry(open.cell).or_default().push(open.cell + 1));
    let frames_end = program.units.last().map_or(0, |unit| unit.cells().end);
    let mut is_relevant = vec![false; program.initial.len()];
    let mut touched = std::collections::BTreeSet::new();
    loop {
        while let Some(cell) = pending.pop() {
            if !std::mem::replace(&mut is_relevant[cell as usize], true) {
                pending.extend(sources.get(&cell).into_iter().flatten());
                if (cell as usize) < frames_end {
                    touched.insert(program.units.partition_point(|unit| unit.base <= cell) - 1);
                }
            }
        }
        let Some(index) = touched.pop_last() else { return is_relevant };
        let unit = &program.units[index];
        let mut needs = |cell: Offset| pending.push(unit.base + cell);
        needs(STATE);
        match &unit.block.behaviour {
            Behaviour::Chart(chart) => {
                let cutter = Cutter {
                    is_relevant: &is_relevant[unit.cells()],
                    risks: criterion.suspects.get(&NodeId::new(index)).copied(),
                };
                let mut reads = |node: Node| node.reads().for_each(&mut needs);
                for way in chart.states.iter().flat_map(|state| &state.ways) {
                    way.event.inspect(|&event| reads(Node::Expr(&Expr::Load(flag(event)))));
                    way.guard.iter().for_each(|guard| guard.walk(&mut reads));
                }
                chart
                    .algorithms
                    .iter()
                    .flat_map(|algorithm| cutter.algorithm(algorithm))
                    .for_each(|statement| statement.walk(&mut |node| reads(node)));
            }
            Behaviour::Timer(timer) => {
                (0..unit.ports.len())
                    .map(flag)
                    .chain([timer.duration, timer.remaining, timer.period, timer.age])
                    .for_each(needs);
            }
            _ => {}
        }
    }
}

struct Cutter<'a> {
    is_relevant: &'a [bool],
    risks: Option<&'a Risks>,
}

impl Cutter<'_> {
    fn algorithm(&self, statements: &[Statement]) -> Vec<Statement> {
        let (kept, matters) = self.statements(statements);
        if matters { kept } else { Vec::new() }
    }

    /// What is left of the statements, and whether any of it does more than jump.
    fn statements(&self, statements: &[Statement]) -> (Vec<Statement>, bool) {
        let kept: Vec<_> = statements.iter().filter_map(|statement| self.statement(statement)).collect();
        let matters = kept.iter().any(|(_, matters)| *matters);
        (kept.into_iter().map(|(statement, _)| statement).collect(), matters)
    }

    fn writes(&self, node: Node) -> bool {
        node.writes().any(|cell| self.is_relevant[cell as usize])
    }

    fn statement(&self, statement: &Statement) -> Option<(Statement, bool)> {
        let mut matters = self.risks.is_some_and(|risks| risks.includes(statement));
        let mut jumps = false;
        let mut inner = |statements: &[Statement], matters: &mut bool| {
            let (kept, any) = self.statements(statements);
            *matters |= any;
            jumps |= !kept.is_empty();
            kept
        };
        let kind = match &statement.kind {
            Kind::Assign { .. } | Kind::Copy { .. } => {
                statement.walk(&mut |node| matters |= self.writes(node));
                return matters.then(|| (statement.clone(), true));
            }
            Kind::Exit | Kind::Continue | Kind::Return => return Some((statement.clone(), false)),
            Kind::If { arms, otherwise } => {
                arms.iter().for_each(|(condition, _)| condition.walk(&mut |node| matters |= self.writes(node)));
                let arms =
                    arms.iter().map(|(condition, body)| (condition.clone(), inner(body, &mut matters))).collect();
                Kind::If { arms, otherwise: inner(otherwise, &mut matters) }
            }
            Kind::Loop { body, next } => {
                let kind = Kind::Loop { body: inner(body, &mut matters), next: inner(next, &mut matters) };
                jumps = false;
                statement
                    .walk(&mut |node| jumps |= matches!(node, Node::Statement(Statement { kind: Kind::Return, .. })));
                kind
            }
            Kind::Function(body) => {
                let kind = Kind::Function(inner(body, &mut matters));
                jumps = false;
                kind
            }
        };
        (matters || jumps).then_some((Statement { at: statement.at, kind }, matters))
    }
}
