//! Gathers what is laid over the diagram that is shown.

use tickwright_engine::ide::{NodeId, Part};
use tickwright_engine::model::Element;

use super::{Job, Session};
use crate::diagram::{Diagram, Heat, Look};
use crate::theme::Palette;

/// A probability in a few characters. Only an exact 0 or 1 is shown as such.
pub fn probability_text(value: f64) -> String {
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
        self.paint_simulator(&part, diagram, &mut look);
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
