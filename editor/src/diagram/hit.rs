//! What lies at a point of a diagram, and where an element lies.

use egui::{Pos2, Rect, Vec2, vec2};
use tickwright_engine::model::{Element, PinGroup, WireKind};

use super::chart::ChartLayout;
use super::interface::InterfaceLayout;
use super::network::{NetworkLayout, NodeKind, PinAt};
use super::{Diagram, distance_to_path};
use crate::edit::Field;

#[derive(Clone, Debug, PartialEq)]
pub enum Hit {
    /// An element, and the field whose text is there.
    Element(Element, Option<Field>),
    Pin(PinAt),
    /// The edge of a state, where a transition starts.
    Rim(usize),
    /// The tip of a transition.
    Tip(usize),
    Adder(PinGroup),
}

impl Hit {
    pub fn element(&self, diagram: &Diagram) -> Option<Element> {
        match (self, diagram) {
            (Hit::Element(element, _), _) => Some(element.clone()),
            (Hit::Pin(at), Diagram::Network(layout)) => layout.element(at.node),
            (Hit::Rim(state), _) => Some(Element::State(*state)),
            (Hit::Tip(transition), _) => Some(Element::Transition(*transition)),
            _ => None,
        }
    }
}

fn nearest<T>(candidates: impl Iterator<Item = (f32, T)>, reach: f32) -> Option<T> {
    candidates.filter(|(distance, _)| *distance <= reach).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, found)| found)
}

impl NetworkLayout {
    pub fn pin_near(&self, point: Pos2, reach: f32) -> Option<PinAt> {
        nearest(self.pins().map(|at| (self.pin_position(at).distance(point), at)), reach)
    }

    fn hit(&self, point: Pos2, reach: f32) -> Option<Hit> {
        let on_node = || {
            let (index, node) =
                self.nodes.iter().enumerate().rfind(|(_, node)| node.rects().any(|rect| rect.contains(point)))?;
            let parameter = node.parameters.iter().find(|(pin, text)| node.parameter_rect(*pin, text).contains(point));
            let is_name = node.kind == NodeKind::Boundary || node.name_rect().contains(point);
            let field = parameter
                .map(|(pin, _)| Field::Parameter(node.shape.pins[*pin].name.clone()))
                .or(is_name.then_some(Field::Name));
            Some(Hit::Element(self.element(index)?, field))
        };
        let on_wire = || {
            nearest(self.wires.iter().map(|wire| (distance_to_path(point, &wire.path), wire)), reach)
                .map(|wire| Hit::Element(self.wire_element(wire), None))
        };
        self.pin_near(point, (reach + 2.0).min(9.0)).map(Hit::Pin).or_else(on_node).or_else(on_wire)
    }
}

impl ChartLayout {
    pub fn state_at(&self, point: Pos2, reach: f32) -> Option<usize> {
        self.states.iter().rposition(|state| state.contains(point, reach))
    }

    pub fn text_field(&self, transition: usize) -> Field {
        let from =
            self.arrows.iter().find(|arrow| arrow.transition == transition).map(|arrow| self.states[arrow.from].kind);
        if from == Some(tickwright_engine::model::StateKind::Probabilistic) {
            Field::Probability
        } else {
            Field::Condition
        }
    }

    fn hit(&self, point: Pos2, reach: f32, selection: &[Element]) -> Option<Hit> {
        // A state's edge wins over the tip that touches it, or the next transition could not be drawn from there.
        let is_clear = self.state_at(point, 2.0).is_none();
        let selected =
            self.arrows.iter().filter(|arrow| is_clear && selection == [Element::Transition(arrow.transition)]);
        let on_tip = || {
            nearest(
                selected.filter_map(|arrow| Some((arrow.path.last()?.distance(point), Hit::Tip(arrow.transition)))),
                reach + 7.0,
            )
        };
        let on_state = || {
            self.state_at(point, reach).map(|state| {
                if self.states[state].contains(point, -6.0) {
                    Hit::Element(Element::State(state), Some(Field::Name))
                } else {
                    Hit::Rim(state)
                }
            })
        };
        let on_action = || {
            let mut cells = self.states.iter().enumerate().flat_map(|(index, state)| {
                (0..state.actions.len()).flat_map(move |action| [(index, action, 0), (index, action, 1)])
            });
            let (state, action, column) = cells
                .find(|&(state, action, column)| self.states[state].action_rect(action, column).contains(point))?;
            Some(Hit::Element(
                Element::State(state),
                Some(if column == 0 { Field::ActionAlgorithm(action) } else { Field::ActionOutput(action) }),
            ))
        };
        let distances = self.arrows.iter().map(|arrow| {
            (
                if arrow.label.contains(point) { 0.0 } else { distance_to_path(point, &arrow.path) + 0.1 },
                arrow.transition,
            )
        });
        let on_arrow = || {
            nearest(distances, reach)
                .map(|transition| Hit::Element(Element::Transition(transition), Some(self.text_field(transition))))
        };
        on_tip().or_else(on_state).or_else(on_action).or_else(on_arrow)
    }
}

impl InterfaceLayout {
    fn hit(&self, point: Pos2) -> Option<Hit> {
        let on_row = self.rows.iter().find(|row| row.name.union(row.detail).contains(point)).map(|row| {
            let is_type = row.detail.contains(point)
                && !matches!(row.element, Element::Pin(PinGroup::EventInput | PinGroup::EventOutput, _));
            Hit::Element(row.element.clone(), Some(if is_type { Field::TypeName } else { Field::Name }))
        });
        on_row.or(self.adders.iter().find(|(_, rect)| rect.contains(point)).map(|(group, _)| Hit::Adder(*group)))
    }
}

impl Diagram {
    /// `reach` is how far from a line or a pin still counts as on it.
    pub fn hit(&self, point: Pos2, reach: f32, selection: &[Element]) -> Option<Hit> {
        match self {
            Diagram::Network(layout) => layout.hit(point, reach),
            Diagram::Chart(layout) => layout.hit(point, reach, selection),
            Diagram::Interface(layout) => layout.hit(point),
        }
    }

    /// Each element with the area that stands for it.
    pub fn elements(&self) -> Vec<(Element, Rect)> {
        match self {
            Diagram::Network(layout) => {
                let nodes =
                    (0..layout.nodes.len()).filter_map(|node| Some((layout.element(node)?, layout.nodes[node].body())));
                nodes
                    .chain(layout.wires.iter().map(|wire| (layout.wire_element(wire), Rect::from_points(&wire.path))))
                    .collect()
            }
            Diagram::Chart(layout) => {
                let states =
                    layout.states.iter().enumerate().map(|(index, state)| (Element::State(index), state.body()));
                let area = |arrow: &super::chart::Arrow| {
                    if arrow.label.is_positive() {
                        arrow.label
                    } else {
                        Rect::from_center_size(arrow.handle, Vec2::splat(8.0))
                    }
                };
                states
                    .chain(layout.arrows.iter().map(|arrow| (Element::Transition(arrow.transition), area(arrow))))
                    .collect()
            }
            Diagram::Interface(layout) => layout.rows.iter().map(|row| (row.element.clone(), row.name)).collect(),
        }
    }

    /// What a box selects: the boxes that it touches, and the wires that it holds whole.
    pub fn within(&self, area: Rect) -> Vec<Element> {
        let is_in = |(element, rect): &(Element, Rect)| match element {
            Element::Connection(..) | Element::Transition(_) => area.contains_rect(*rect),
            Element::Pin(..) => matches!(self, Diagram::Interface(_)) && area.intersects(*rect),
            _ => area.intersects(*rect),
        };
        self.elements().into_iter().filter(is_in).map(|(element, _)| element).collect()
    }

    /// Where the text of a field stands.
    pub fn field_rect(&self, element: &Element, field: &Field) -> Option<Rect> {
        match (self, element, field) {
            (Diagram::Network(layout), Element::Instance(_, index), Field::Parameter(name)) => {
                let node = layout.nodes.get(*index)?;
                let pin = node
                    .shape
                    .pins
                    .iter()
                    .position(|pin| pin.is_input && pin.kind == WireKind::Data && pin.name == *name)?;
                Some(node.parameter_rect(pin, "").translate(vec2(-60.0, 0.0)))
            }
            (Diagram::Network(layout), Element::Instance(_, index), _) => Some(layout.nodes.get(*index)?.name_rect()),
            (Diagram::Chart(layout), Element::State(state), Field::ActionAlgorithm(action)) => {
                Some(layout.states.get(*state)?.action_rect(*action, 0))
            }
            (Diagram::Chart(layout), Element::State(state), Field::ActionOutput(action)) => {
                Some(layout.states.get(*state)?.action_rect(*action, 1))
            }
            (Diagram::Interface(layout), _, Field::TypeName) => {
                layout.rows.iter().find(|row| row.element == *element).map(|row| row.detail)
            }
            _ => self.elements().into_iter().find(|(other, _)| other == element).map(|(_, rect)| rect),
        }
    }
}
