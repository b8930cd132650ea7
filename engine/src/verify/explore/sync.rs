//! Successors under `sync`. A block's moves depend only on its own bits and those of its sources, so they are worked
//! out once for each pattern of those bits. The moves of the system are their product.

use std::ops::Range;

use super::layout::{Field, Layout, Numbering, pack, unpack};
use super::odometer::Odometer;
use super::successors::{Expansion, Labels, MOST_OUTCOMES, Obstacle, Successors, Watch, too_many_outcomes};
use crate::compile::program::{Occurrence, Program};
use crate::compile::{Event, NodeId};
use crate::simulate::Decision;
use crate::st::code::Offset;
use crate::step::{Halt, Incident, Site, sync};
use crate::verify::CheckError;
use crate::verify::mdp::{Weight, Weights};
use crate::verify::monitor::Budget;
use crate::verify::slice::Slice;

/// The patterns that one block's cache may hold before it starts afresh.
const LARGEST_CACHE: usize = 1 << 20;

#[derive(Clone, Copy)]
enum Source {
    Block(NodeId),
    /// An open event that is decided a tick ahead.
    Open(usize),
}

/// One factor of the product.
struct Factor {
    source: Source,
    reads: Vec<Field>,
    /// The bits of `reads`, word by word.
    masks: Vec<(usize, u64)>,
    writes: Vec<Field>,
    /// The words that `writes` lie in.
    span: Range<usize>,
    patterns: Numbering,
    /// For each pattern, its choices in `choices`; for each choice, its outcomes in `weights` and `bits`.
    moves: Vec<Range<usize>>,
    choices: Vec<Range<usize>>,
    weights: Vec<Weight>,
    bits: Vec<u64>,
}

/// An open input that is chosen in the tick that reads it.
struct Free {
    site: Site,
    field: Field,
    range: (i64, i64),
    is_watched: bool,
}

pub(super) struct SyncSuccessors<'a> {
    program: &'a Program,
    watch: &'a Watch,
    layout: Layout,
    watched: Vec<Field>,
    factors: Vec<Factor>,
    free: Vec<Free>,
    cells: Vec<i64>,
    watched_cells: Vec<i64>,
    key: Vec<u64>,
    /// The state with the free inputs filled in, and the bits that all outcomes share.
    read: Vec<u64>,
    shared: Vec<u64>,
    /// Each factor with more than one outcome, with its choices and the one that is being combined.
    forks: Vec<(usize, Range<usize>, usize)>,
}

impl Factor {
    fn new(source: Source, reads: Vec<Field>, writes: Vec<Field>) -> Factor {
        let mut masks: Vec<(usize, u64)> = Vec::new();
        for field in &reads {
            match masks.iter_mut().find(|(word, _)| *word == field.word) {
                Some((_, mask)) => *mask |= field.bits(),
                None => masks.push((field.word, field.bits())),
            }
        }
        let words = writes.iter().map(|field| field.word);
        let span = words.clone().min().unwrap_or(0)..words.max().map_or(0, |last| last + 1);
        let patterns = Numbering::new(masks.len());
        Factor {
            source,
            reads,
            masks,
            writes,
            span,
            patterns,
            moves: Vec::new(),
            choices: Vec::new(),
            weights: Vec::new(),
            bits: Vec::new(),
        }
    }

    #[inline]
    fn add_outcome(&self, outcome: usize, target: &mut [u64]) {
        let bits = &self.bits[outcome * self.span.len()..];
        target[self.span.clone()].iter_mut().zip(bits).for_each(|(word, bits)| *word |= bits);
    }

    /// Runs the factor once, and gives a state in which only its own fields are set.
    fn run(
        &self,
        program: &Program,
        watch: &Watch,
        read: &[u64],
        cells: &mut [i64],
        odometer: &mut Odometer,
    ) -> Result<Vec<u64>, Incident> {
        unpack(&self.reads, read, cells);
        let stepped = match self.source {
            Source::Block(node) => {
                sync::read_inputs(program, node, cells).and_then(|()| sync::react(program, node, cells, 0, odometer))
            }
            Source::Open(index) => sync::prepare(&program.open_events[index], cells, odometer),
        };
        if let Err(Halt::Fault(incident)) = stepped {
            return Err(incident);
        }
        watch.marker.iter().for_each(|marker| cells[marker.cell as usize] = odometer.is_marked.into());
        let mut words = vec![0; read.len()];
        pack(&self.writes, cells, &mut words);
        Ok(words)
    }

    #[cold]
    fn learn(
        &mut self,
        program: &Program,
        watch: &Watch,
        read: &[u64],
        cells: &mut [i64],
        weights: &mut Weights,
    ) -> Result<Range<usize>, Incident> {
        let mut choices: Vec<Vec<(Vec<u64>, Weight)>> = Vec::new();
        let mut odometer = Odometer::new(&[], watch.marker.as_ref());
        let mut next = Some(true);
        while let Some(begins_choice) = next {
            let words = self.run(program, watch, read, cells, &mut odometer)?;
            let weight = odometer.draws().next().map_or(Weight::ONE, |probability| weights.intern(probability));
            choices.extend(begins_choice.then(Vec::new));
            if let Some(outcomes) = choices.last_mut() {
                match outcomes.iter_mut().find(|(other, _)| *other == words) {
                    Some((_, sum)) => *sum = weights.plus(*sum, weight),
                    None => outcomes.push((words, weight)),
                }
            }
            next = odometer.advance();
        }
        if !watch.is_literal {
            choices.sort();
            choices.dedup();
        }
        let first = self.choices.len();
        for outcomes in choices {
            self.choices.push(self.weights.len()..self.weights.len() + outcomes.len());
            for (words, weight) in &outcomes {
                self.weights.push(if outcomes.len() == 1 { Weight::ONE } else { *weight });
                self.bits.extend(&words[self.span.clone()]);
            }
        }
        Ok(first..self.choices.len())
    }
}

impl<'a> SyncSuccessors<'a> {
    pub fn new(slice: &'a Slice, watch: &'a Watch) -> Self {
        let program = &slice.program;
        let events = program.open_events.iter().filter(|open| open.occurrence == Occurrence::Free);
        let mut open: Vec<_> = events.map(|open| (Site::Occurs(open.event), open.cell, (0, 1))).collect();
        open.extend(program.open_data.iter().filter_map(|open| Some((Site::Datum(open.cell), open.cell, open.range?))));
        let extra = open
            .iter()
            .map(|&(_, cell, range)| (cell, range))
            .chain(watch.marker.iter().map(|marker| (marker.cell, (0, 1))));
        let layout = Layout::new(slice.stored().into_iter().chain(extra).collect());
        let fields =
            |cells: &mut dyn Iterator<Item = Offset>| cells.filter_map(|cell| layout.field(cell)).collect::<Vec<_>>();
        let watched = watch.reads();
        let is_free = |cell: &Offset| open.iter().any(|(_, other, _)| other == cell);
        let mut factors = Vec::new();
        for &node in &program.ticking {
            let unit = program.unit(node);
            let own = unit.base..unit.cells().end as Offset;
            let sources = unit
                .feeds
                .iter()
                .map(|feed| feed.from)
                .chain(unit.ports.iter().flat_map(|port| port.sources.iter().copied()));
            let marker = watch.marker.iter().filter(|marker| marker.node == node).map(|marker| marker.cell);
            let writes = fields(&mut own.clone().filter(|cell| !is_free(cell)).chain(marker));
            factors.push(Factor::new(Source::Block(node), fields(&mut own.chain(sources)), writes));
        }
        for (index, open) in
            program.open_events.iter().enumerate().filter(|(_, open)| open.occurrence != Occurrence::Free)
        {
            let own = fields(&mut (open.cell..open.cell + 2));
            factors.push(Factor::new(Source::Open(index), own.clone(), own));
        }
        let free = |&(site, cell, range): &_| {
            Some(Free { site, field: layout.field(cell)?, range, is_watched: watched.contains(&cell) })
        };
        SyncSuccessors {
            program,
            watch,
            watched: fields(&mut watched.iter().copied()),
            factors,
            free: open.iter().filter_map(free).collect(),
            cells: watch.cells(program),
            watched_cells: watch.cells(program),
            key: Vec::new(),
            read: vec![0; layout.words],
            shared: vec![0; layout.words],
            forks: Vec::new(),
            layout,
        }
    }

    fn first_inputs(&mut self, state: &[u64]) {
        self.read.copy_from_slice(state);
        self.free.iter().for_each(|free| free.field.write(&mut self.read, free.range.0));
    }

    fn next_inputs(&mut self) -> bool {
        self.free.iter().any(|free| {
            let value = free.field.read(&self.read);
            free.field.write(&mut self.read, if value == free.range.1 { free.range.0 } else { value + 1 });
            value != free.range.1
        })
    }

    /// Sorts the factors into those with one outcome, which go into `shared`, and forks.
    #[inline]
    fn gather(&mut self, weights: &mut Weights) -> Result<(), Incident> {
        self.shared.fill(0);
        self.forks.clear();
        for free in self.free.iter().filter(|free| free.is_watched) {
            free.field.write(&mut self.shared, free.field.read(&self.read));
        }
        for (index, factor) in self.factors.iter_mut().enumerate() {
            self.key.clear();
            self.key.extend(factor.masks.iter().map(|&(word, mask)| self.read[word] & mask));
            let choices = match factor.patterns.find(&self.key) {
                Some(pattern) => factor.moves[pattern as usize].clone(),
                None => {
                    if factor.moves.len() >= LARGEST_CACHE {
                        *factor = Factor::new(factor.source, factor.reads.clone(), factor.writes.clone());
                    }
                    let choices = factor.learn(self.program, self.watch, &self.read, &mut self.cells, weights)?;
                    factor.patterns.add(&self.key);
                    factor.moves.push(choices.clone());
                    choices
                }
            };
            let outcomes = &factor.choices[choices.start];
            if choices.len() == 1 && outcomes.len() == 1 {
                factor.add_outcome(outcomes.start, &mut self.shared);
            } else {
                self.forks.push((index, choices.clone(), choices.start));
            }
        }
        Ok(())
    }

    /// Adds the product of the choices that the forks stand at.
    #[inline]
    fn multiply(&self, weights: &mut Weights, out: &mut Expansion) -> Result<(), Obstacle> {
        let (first, width) = (out.weights.len(), self.layout.words);
        out.weights.push(Weight::ONE);
        out.targets.extend_from_slice(&self.shared);
        for &(factor, _, choice) in &self.forks {
            let (factor, end) = (&self.factors[factor], out.weights.len());
            let outcomes = factor.choices[choice].clone();
            if first + (end - first) * outcomes.len() > MOST_OUTCOMES {
                return Err(too_many_outcomes());
            }
            for _ in 1..outcomes.len() {
                out.weights.extend_from_within(first..end);
                out.targets.extend_from_within(first * width..end * width);
            }
            for (copy, outcome) in outcomes.enumerate() {
                for at in first + copy * (end - first)..end + copy * (end - first) {
                    out.weights[at] = weights.times(out.weights[at], factor.weights[outcome]);
                    factor.add_outcome(outcome, &mut out.targets[at * width..]);
                }
            }
        }
        out.ends.push(out.weights.len());
        if out.weights.len() > MOST_OUTCOMES { Err(too_many_outcomes()) } else { Ok(()) }
    }

    /// The decisions under which one factor has its part of `to`, or with `None` a fault.
    fn decide(&mut self, factor: usize, to: Option<&[u64]>) -> Option<Vec<Decision>> {
        let factor = &self.factors[factor];
        let mut odometer = Odometer::new(&[], self.watch.marker.as_ref());
        loop {
            match (factor.run(self.program, self.watch, &self.read, &mut self.cells, &mut odometer), to) {
                (Err(_), None) => return Some(odometer.decisions()),
                (Ok(words), Some(to)) if factor.writes.iter().all(|field| field.read(&words) == field.read(to)) => {
                    return Some(odometer.decisions());
                }
                _ => odometer.advance()?,
            };
        }
    }
}

impl Successors for SyncSuccessors<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn width(&self) -> usize {
        self.layout.words
    }

    fn initial(&mut self) -> Result<Vec<u64>, CheckError> {
        let mut cells = self.watch.cells(self.program);
        for free in &self.free {
            let cell = &mut cells[free.field.cell as usize];
            *cell = if free.is_watched { (*cell).clamp(free.range.0, free.range.1) } else { free.range.0 };
        }
        let mut words = vec![0; self.layout.words];
        pack(&self.layout.fields, &cells, &mut words);
        Ok(words)
    }

    fn labels(&mut self, state: &[u64]) -> Result<Labels, CheckError> {
        unpack(&self.watched, state, &mut self.watched_cells);
        self.watch.labels(self.program, &mut self.watched_cells)
    }

    fn instant(&self, _: &[u64]) -> Option<Option<Event>> {
        None
    }

    fn expand(
        &mut self,
        state: &[u64],
        weights: &mut Weights,
        budget: &Budget,
        out: &mut Expansion,
    ) -> Result<(), Obstacle> {
        self.first_inputs(state);
        loop {
            self.gather(weights).map_err(Obstacle::Fault)?;
            loop {
                self.multiply(weights, out)?;
                if out.ends.len().is_multiple_of(1 << 12) {
                    budget.poll()?;
                }
                let has_next = self.forks.iter_mut().any(|(_, choices, choice)| {
                    *choice = if *choice + 1 == choices.end { choices.start } else { *choice + 1 };
                    *choice != choices.start
                });
                if !has_next {
                    break;
                }
            }
            if !self.next_inputs() {
                return Ok(());
            }
        }
    }

    fn steps(&mut self, from: &[u64], to: Option<&[u64]>) -> Vec<Vec<Decision>> {
        self.first_inputs(from);
        loop {
            let mut factors = 0..self.factors.len();
            let decided = match to {
                None => factors.find_map(|factor| self.decide(factor, None)),
                Some(to)
                    if self
                        .free
                        .iter()
                        .any(|free| free.is_watched && free.field.read(to) != free.field.read(&self.read)) =>
                {
                    None
                }
                Some(_) => factors
                    .map(|factor| self.decide(factor, to))
                    .collect::<Option<Vec<_>>>()
                    .map(|parts| parts.concat()),
            };
            if let Some(mut decisions) = decided {
                decisions.extend(self.free.iter().map(|free| Decision {
                    site: free.site,
                    option: (free.field.read(&self.read) - free.range.0) as usize,
                }));
                return vec![decisions];
            }
            if !self.next_inputs() {
                return Vec::new();
            }
        }
    }

    fn bytes(&self) -> usize {
        self.factors
            .iter()
            .map(|factor| {
                factor.patterns.bytes() + 16 * (factor.moves.len() + factor.choices.len()) + 12 * factor.bits.len()
            })
            .sum()
    }
}
