//! Gathers what is laid over the diagram that is shown.

use rustc_hash::FxHashSet;
use tickwright_engine::Semantics;
use tickwright_engine::ide::{Happening, NodeId, Part};
use tickwright_engine::model::{Element, PinGroup, WireKind};

use super::{Job, Run, Session};
use crate::diagram::network::{NetworkLayout, NodeKind, PinAt};
use crate::diagram::{Diagram, Heat, Look};
use crate::text::scope::{VARIABLES_FIRST, members};
use crate::theme::Palette;

/// A probability in a few characters. Only an exact 0 or 1 is shown as such.
fn probability_text(value: f64) -> String {
    match value {
        _ if value == 0.0 || value == 1.0 => format!("{value}"),
        0.9995.. => "≈1".into(),
        0.01.. => format!("{value:.3}"),
        _ => format!("{value:.1e}"),
    }
}

impl Job {
    /// The power of ten at the low end of the scale.
    pub fn lowest_decade(&self) -> i32 {
        self.reach.values().filter(|&&value| value > 0.0).map(|value| value.log10().floor() as i32).fold(-2, i32::min)
    }

    /// The rarer a state, the deeper its colour: those are the ones that a designer looks for.
    fn heat(&self, value: f64, lowest_decade: i32) -> Heat {
        let text = if value == 0.0 { "never".into() } else { probability_text(value) };
        Heat { level: (value > 0.0).then(|| (value.log10() / f64::from(lowest_decade)) as f32), text }
    }
}

impl Session {
    pub fn look(&self, diagram: &Diagram, palette: &'static Palette) -> Look {
        let mut look = Look {
            selected: self.view.selection.iter().cloned().collect(),
            is_editable: self.place().is_some(),
            ..Look::plain(palette)
        };
        let Some(part) = self.part() else { return look };
        for diagnostic in self.analysis.diagnostics.iter().rev() {
            let Some((_, element)) = diagnostic.place.as_ref().filter(|(ty, _)| Some(*ty) == part.def.index) else {
                continue;
            };
            look.problems.insert(element.clone(), diagnostic.severity);
            // An algorithm is not drawn, so its problem shows on the states that run it.
            if let (Element::Algorithm(index), Some(basic)) = (element, part.def.ty.basic()) {
                let runs_it = |state: &tickwright_engine::model::State| {
                    state.actions.iter().any(|action| {
                        basic.algorithms.get(*index).is_some_and(|algorithm| algorithm.name == action.algorithm)
                    })
                };
                look.problems.extend(
                    (0..basic.states.len())
                        .filter(|&state| runs_it(&basic.states[state]))
                        .map(|state| (Element::State(state), diagnostic.severity)),
                );
            }
        }
        if let Some(job) = self.jobs.painted() {
            self.node_in(&job.system).inspect(|&node| paint_results(job, node, &part, diagram, &mut look));
        }
        if let Some(run) = &self.run {
            self.node_in(run.simulation.system()).inspect(|&node| paint_run(run, node, &part, diagram, &mut look));
        }
        look
    }
}

/// States are matched by name, because the results may be older than the chart.
fn paint_results(job: &Job, node: NodeId, part: &Part, diagram: &Diagram, look: &mut Look) {
    let (system, lowest) = (&job.system, job.lowest_decade());
    let states = |node: NodeId| {
        let states =
            system.node(node).part.def.ty.basic().into_iter().flat_map(|basic| basic.states.iter().enumerate());
        states.filter_map(move |(index, state)| Some((state, *job.reach.get(&(node, index))?)))
    };
    match diagram {
        Diagram::Chart(_) => look.heat.extend(states(node).filter_map(|(state, value)| {
            Some((Element::State(part.def.ty.basic()?.state_named(&state.name)?), job.heat(value, lowest)))
        })),
        Diagram::Network(layout) => {
            for (index, instance) in layout.instances().enumerate() {
                let possible = system
                    .child(node, &instance.name)
                    .into_iter()
                    .flat_map(states)
                    .filter(|(_, value)| *value > 0.0 && *value < 0.9995);
                if let Some((state, value)) = possible.min_by(|a, b| a.1.total_cmp(&b.1)) {
                    let heat = job.heat(value, lowest);
                    look.heat.insert(
                        Element::Instance(part.path.clone(), index),
                        Heat { text: format!("{} {}", state.name, heat.text), ..heat },
                    );
                }
            }
        }
        Diagram::Interface(_) => {}
    }
}

fn paint_run(run: &Run, node: NodeId, part: &Part, diagram: &Diagram, look: &mut Look) {
    let simulation = &run.simulation;
    match diagram {
        Diagram::Chart(_) => {
            look.live.extend(simulation.chart_state(node).map(Element::State));
            look.live.extend(run.recent.iter().filter_map(|happening| match *happening {
                Happening::Took { node: other, transition } if other == node => Some(Element::Transition(transition)),
                _ => None,
            }));
        }
        Diagram::Network(layout) => paint_network(run, node, layout, look),
        Diagram::Interface(_) => {
            let values = simulation.variables(node);
            for (name, element) in members(part, VARIABLES_FIRST) {
                match element {
                    Element::Pin(group @ (PinGroup::EventInput | PinGroup::EventOutput), _) => {
                        let event = simulation.system().event_of(node, name, group == PinGroup::EventInput);
                        look.live.extend(event.filter(|&event| simulation.is_present(event)).map(|_| element));
                    }
                    _ => look.captions.extend(
                        values
                            .iter()
                            .find(|(other, _)| *other == name.trim())
                            .map(|(_, value)| (element, value.to_string())),
                    ),
                }
            }
        }
    }
    for fault in simulation
        .faults()
        .iter()
        .filter(|fault| fault.node == node || simulation.system().node(fault.node).parent == Some(node))
    {
        let blamed = fault
            .diagnostic
            .place
            .iter()
            .filter(|(ty, _)| Some(*ty) == part.def.index)
            .map(|(_, element)| element.clone());
        look.problems.extend(
            blamed
                .chain((fault.node != node).then(|| simulation.system().node(fault.node).element.clone()))
                .map(|element| (element, fault.diagnostic.severity)),
        );
    }
}

fn paint_network(run: &Run, node: NodeId, layout: &NetworkLayout, look: &mut Look) {
    let (simulation, system) = (&run.simulation, run.simulation.system());
    let nodes: Vec<Option<NodeId>> = layout
        .nodes
        .iter()
        .map(|drawn| if drawn.kind == NodeKind::Boundary { Some(node) } else { system.child(node, &drawn.name) })
        .collect();
    // A boundary pin is drawn facing inward.
    let is_input = |at: PinAt| layout.pin(at).is_input != (layout.nodes[at.node].kind == NodeKind::Boundary);
    let flag = |happening: &Happening| {
        if let Happening::Sent(event) | Happening::Delivered(event) = happening { Some(*event) } else { None }
    };
    let occurred: FxHashSet<_> =
        run.recent.iter().filter_map(flag).filter(|_| system.semantics() == Semantics::Queued).collect();
    for wire in layout.wires.iter().filter(|wire| wire.kind != WireKind::Data) {
        let (Some(holder), name) = (nodes[wire.from.node], &layout.pin(wire.from).name) else { continue };
        let events = if wire.kind == WireKind::Adapter {
            system.adapter_events(holder, name)
        } else {
            system.event_of(holder, name, is_input(wire.from)).into_iter().collect()
        };
        if events
            .into_iter()
            .any(|event| simulation.is_present(event) || occurred.iter().any(|&source| system.leads_to(source, event)))
        {
            look.live.insert(layout.wire_element(wire));
        }
    }
    for at in layout.pins().filter(|&at| layout.pin(at).kind == WireKind::Data) {
        let is_shown = !layout.pin(at).is_input || layout.nodes[at.node].kind == NodeKind::Boundary;
        let value = nodes[at.node]
            .filter(|_| is_shown)
            .and_then(|holder| simulation.pin_value(holder, &layout.pin(at).name, is_input(at)));
        look.values.extend(value.map(|value| (at, value.to_string())));
    }
    for (index, child) in nodes.iter().enumerate().take(layout.instances().count()) {
        let state =
            child.and_then(|child| system.node(child).part.def.ty.basic()?.states.get(simulation.chart_state(child)?));
        look.captions.extend(layout.element(index).zip(state.map(|state| state.name.clone())));
    }
}
