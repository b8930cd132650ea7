//! An export before it is saved: its files, and a diagram of an LTS or a net.

use std::cell::RefCell;

use rustc_hash::FxHashMap;
use tickwright_engine::ide::{Exported, Language, Lts, Net};

use super::{Page, Pending, Session};
use crate::command::Command;
use crate::widgets::{Face, Form, Graph, Link, Stroke};

/// The states of an LTS, and the nodes of a net, that a diagram has room for.
const MOST_NODES: usize = 240;

pub struct Preview {
    /// The command that has made it.
    pub command: Command,
    pub work: Pending<Exported>,
    /// The file that is shown, or `None` for the diagram.
    pub file: Option<usize>,
    pub lines: Vec<String>,
    /// For a net: the module whose inside is shown.
    pub module: Option<usize>,
    pub graph: Option<RefCell<Graph>>,
    /// The nodes that the diagram has no room for.
    pub left_out: usize,
}

/// The first states of an LTS. `label` gives the text of an edge, or `None` to leave it out.
pub fn lts_graph(
    id: &str,
    lts: &Lts,
    label: impl Fn(u32, usize) -> Option<String>,
    remark: impl Fn(u32) -> Option<&'static str>,
) -> (Graph, usize) {
    let (mut states, mut places, mut links) = (vec![0], FxHashMap::from_iter([(0, 0)]), Vec::new());
    for from in 0..MOST_NODES / 4 {
        let Some(&state) = states.get(from) else { break };
        for (place, &(_, to)) in lts.edges[state as usize].iter().enumerate() {
            let Some(label) = label(state, place).filter(|_| states.len() < MOST_NODES / 4 || places.contains_key(&to))
            else {
                continue;
            };
            let to = *places.entry(to).or_insert_with(|| (states.push(to), states.len() - 1).1);
            links.push(Link { from, to, label, stroke: Stroke::Plain });
        }
    }
    let face = |&state: &u32| Face {
        lines: [state.to_string()].into_iter().chain(remark(state).map(Into::into)).collect(),
        form: Form::Plate,
    };
    (Graph::layered(id, states.iter().map(face).collect(), links), lts.edges.len() - states.len())
}

fn overview(net: &Net) -> (Graph, usize) {
    let mut arcs = std::collections::BTreeSet::new();
    for transition in &net.transitions {
        // The end of a routine answers its start, and drawing both would double every line.
        arcs.extend(
            transition
                .forces
                .iter()
                .filter(|_| transition.name != "done")
                .map(|&forced| (transition.module, net.transitions[forced].module, Stroke::Event)),
        );
        arcs.extend(
            transition.tests.iter().map(|&place| (net.places[place].module, transition.module, Stroke::Condition)),
        );
    }
    let links = arcs
        .into_iter()
        .filter(|&(from, to, _)| from != to && from.max(to) < MOST_NODES)
        .map(|(from, to, stroke)| Link { from, to, label: String::new(), stroke });
    let faces = net
        .modules
        .iter()
        .take(MOST_NODES)
        .map(|name| Face { lines: name.splitn(2, ' ').map(str::to_owned).collect(), form: Form::Plate });
    (Graph::layered("net", faces.collect(), links.collect()), net.modules.len().saturating_sub(MOST_NODES))
}

/// The places and transitions of a module, with a box for each module that its signals join it to.
fn inside(net: &Net, module: usize) -> (Graph, usize) {
    #[derive(Clone, Copy, PartialEq, Eq, Hash)]
    enum Node {
        Place(usize),
        Transition(usize),
        Module(usize),
    }
    let of_place = |place: usize| {
        if net.places[place].module == module { Node::Place(place) } else { Node::Module(net.places[place].module) }
    };
    let of_transition = |index: usize| {
        if net.transitions[index].module == module {
            Node::Transition(index)
        } else {
            Node::Module(net.transitions[index].module)
        }
    };
    let (mut nodes, mut places, mut links, mut seen) =
        (Vec::new(), FxHashMap::default(), Vec::new(), rustc_hash::FxHashSet::default());
    for (index, transition) in net.transitions.iter().enumerate() {
        let own = of_transition(index);
        let flow = transition
            .takes
            .iter()
            .map(|&place| (of_place(place), own))
            .chain(transition.gives.iter().map(|&place| (own, of_place(place))));
        let conditions = transition.tests.iter().map(|&place| (of_place(place), own, Stroke::Condition));
        let events = transition.forces.iter().map(|&forced| (own, of_transition(forced), Stroke::Event));
        for (from, to, stroke) in flow.map(|(from, to)| (from, to, Stroke::Plain)).chain(conditions).chain(events) {
            if !matches!((from, to), (Node::Module(_), Node::Module(_))) && seen.insert((from, to)) {
                let [from, to] =
                    [from, to].map(|node| *places.entry(node).or_insert_with(|| (nodes.push(node), nodes.len() - 1).1));
                links.extend((from.max(to) < MOST_NODES).then(|| Link { from, to, label: String::new(), stroke }));
            }
        }
    }
    let face = |node: &Node| match *node {
        Node::Place(place) => Face {
            lines: vec![net.places[place].name.clone()],
            form: Form::Place { is_marked: net.places[place].is_marked },
        },
        Node::Transition(index) => Face { lines: vec![net.transitions[index].name.clone()], form: Form::Bar },
        Node::Module(other) => {
            Face { lines: net.modules[other].splitn(2, ' ').map(str::to_owned).collect(), form: Form::Plate }
        }
    };
    (
        Graph::layered("net", nodes.iter().take(MOST_NODES).map(face).collect(), links),
        nodes.len().saturating_sub(MOST_NODES),
    )
}

impl Preview {
    pub(super) fn refresh(&mut self, ctx: &egui::Context) {
        if self.work.refresh(ctx) {
            let has_diagram = self.work.done().is_some_and(|exported| exported.lts.is_some() || exported.net.is_some());
            // In C, a block's code says more than the headers before it.
            let code =
                self.work.done().and_then(|exported| exported.files.iter().position(|file| file.path.ends_with(".c")));
            self.show((!has_diagram).then_some(code.unwrap_or(0)), None);
        }
    }

    pub(super) fn show(&mut self, file: Option<usize>, module: Option<usize>) {
        let Some(exported) = self.work.done() else { return };
        let text = file.and_then(|file| exported.files.get(file)).map(|file| String::from_utf8_lossy(&file.bytes));
        self.lines = text.iter().flat_map(|text| text.lines()).map(|line| line.chars().take(2000).collect()).collect();
        let drawn = match (&exported.lts, &exported.net, module) {
            (Some(lts), ..) => Some(lts_graph(
                "lts",
                lts,
                |state, place| Some(lts.event(lts.edges[state as usize][place].0 as usize).into()),
                |state| lts.edges[state as usize].is_empty().then_some("stuck"),
            )),
            (_, Some(net), None) => Some(overview(net)),
            (_, Some(net), Some(module)) => Some(inside(net, module)),
            _ => None,
        };
        (self.file, self.module, self.left_out) = (file, module, drawn.as_ref().map_or(0, |(_, left_out)| *left_out));
        self.graph = drawn.map(|(graph, _)| RefCell::new(graph));
    }
}

impl Session {
    pub(super) fn preview(&mut self, language: Language, ctx: &egui::Context) -> Result<(), String> {
        let properties = if language.has_properties() { self.properties()? } else { Vec::new() };
        let work =
            self.begin(ctx, move |checker| language.export(checker, &properties).map_err(|error| error.to_string()))?;
        self.open_preview(Command::Export(language), work);
        Ok(())
    }

    pub(super) fn open_preview(&mut self, command: Command, work: Pending<Exported>) {
        self.pages.export =
            Some(Preview { command, work, file: None, lines: Vec::new(), module: None, graph: None, left_out: 0 });
        self.show_page(Page::Export);
    }
}
