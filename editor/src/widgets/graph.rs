//! A graph of labelled boxes at given places, shown with `egui_graphs`.

use egui::{Align2, Color32, FontId, Pos2, Rect, Shape, Stroke, StrokeKind, Ui, Vec2, vec2};
use egui_graphs::{
    DisplayNode, DrawContext, GraphChange, GraphView, Layout, LayoutState, NodeProps, SettingsInteraction,
    SettingsNavigation,
};
use petgraph::stable_graph::{IndexType, NodeIndex};
use petgraph::{Directed, EdgeType};

use crate::diagram::Font;
use crate::theme::Palette;

const WIDEST: f32 = 124.0;
const LINE: f32 = 13.0;

#[derive(Clone)]
struct Plate {
    rect: Rect,
    on_screen: Rect,
    lines: Vec<String>,
    is_marked: bool,
    is_hovered: bool,
}

type Plates = egui_graphs::Graph<Vec<String>, (), Directed, u32, Plate, Arrow>;

/// The frame, the marked node, and whether the theme is dark.
type Viewing = (Rect, Option<usize>, bool);

pub struct Graph {
    id: String,
    graph: Plates,
    /// What was drawn last.
    drawn: Option<(Viewing, Vec<Shape>)>,
    /// The frames that the view still takes to settle on what it shows.
    fitting: u8,
}

impl From<NodeProps<Vec<String>>> for Plate {
    fn from(props: NodeProps<Vec<String>>) -> Plate {
        let mut lines: Vec<String> = props.payload.iter().take(2).map(|line| Font::PIN.fit(line, WIDEST)).collect();
        lines.last_mut().filter(|_| props.payload.len() > 2).into_iter().for_each(|last| last.push_str(" …"));
        let size =
            vec2(lines.iter().map(|line| Font::PIN.width(line)).fold(8.0, f32::max), LINE * lines.len().max(1) as f32)
                + vec2(14.0, 8.0);
        Plate {
            rect: Rect::from_center_size(props.location(), size),
            on_screen: Rect::NOTHING,
            lines,
            is_marked: props.selected,
            is_hovered: props.hovered,
        }
    }
}

fn palette(ctx: &DrawContext) -> &'static Palette {
    if ctx.ctx.theme() == egui::Theme::Dark { &Palette::DARK } else { &Palette::LIGHT }
}

fn text(ctx: &DrawContext, at: Pos2, text: &str, colour: Color32) -> Option<Shape> {
    let (size, at) =
        ((ctx.meta.canvas_to_screen_size(Font::PIN.size) * 4.0).round() / 4.0, ctx.meta.canvas_to_screen_pos(at));
    (size >= 4.0).then(|| {
        ctx.ctx
            .fonts_mut(|fonts| Shape::text(fonts, at, Align2::CENTER_CENTER, text, FontId::proportional(size), colour))
    })
}

impl DisplayNode<Vec<String>, (), Directed, u32> for Plate {
    fn closest_boundary_point(&self, direction: Vec2) -> Pos2 {
        self.rect.center() + direction * (self.rect.size() / 2.0 / direction.abs().max(Vec2::splat(1e-6))).min_elem()
    }

    fn shapes(&mut self, ctx: &DrawContext) -> Vec<Shape> {
        let (palette, meta) = (palette(ctx), ctx.meta);
        let (fill, stroke) = match () {
            () if self.is_marked => (palette.tint(palette.live, 0.28), Stroke::new(2.5, palette.live)),
            () if self.is_hovered => (palette.body, Stroke::new(2.0, palette.accent)),
            () => (palette.body, Stroke::new(1.0, palette.outline)),
        };
        let rect =
            Rect::from_min_max(meta.canvas_to_screen_pos(self.rect.min), meta.canvas_to_screen_pos(self.rect.max));
        self.on_screen = rect;
        let plate =
            egui::epaint::RectShape::new(rect, meta.canvas_to_screen_size(6.0), fill, stroke, StrokeKind::Middle);
        let lines = (0..).zip(&self.lines).filter_map(|(row, line)| {
            text(ctx, self.rect.center_top() + vec2(0.0, 4.0 + LINE * (row as f32 + 0.5)), line, palette.text)
        });
        [plate.into()].into_iter().chain(lines).collect()
    }

    fn update(&mut self, props: &NodeProps<Vec<String>>) {
        self.rect = Rect::from_center_size(props.location(), self.rect.size());
        (self.is_marked, self.is_hovered) = (props.selected, props.hovered);
    }

    fn is_inside(&self, at: Pos2) -> bool {
        self.rect.contains(at)
    }
}

/// An edge that stands out when its source does, so that a dense graph can still be followed.
#[derive(Clone)]
struct Arrow {
    label: String,
    order: usize,
}

type Node = egui_graphs::Node<Vec<String>, (), Directed, u32, Plate>;

impl From<egui_graphs::EdgeProps<()>> for Arrow {
    fn from(props: egui_graphs::EdgeProps<()>) -> Arrow {
        Arrow { label: props.label, order: props.order }
    }
}

impl egui_graphs::DisplayEdge<Vec<String>, (), Directed, u32, Plate> for Arrow {
    fn shapes(&mut self, start: &Node, end: &Node, ctx: &DrawContext) -> Vec<Shape> {
        let (palette, from, to) = (palette(ctx), start.display().rect, end.display().rect);
        let (is_forward, bend) = (to.left() > from.right(), vec2(0.0, 14.0 * self.order as f32));
        let points = match () {
            () if start.id() == end.id() => [vec2(-8.0, 0.0), vec2(-20.0, -20.0), vec2(20.0, -20.0), vec2(8.0, 0.0)]
                .map(|offset| from.center_top() + offset),
            () if is_forward => [
                from.right_center(),
                from.right_center() + vec2(40.0, 0.0) + bend,
                to.left_center() - vec2(40.0, 0.0) + bend,
                to.left_center(),
            ],
            () if to.right() < from.left() => [
                from.left_center() + vec2(0.0, 7.0),
                from.left_center() + vec2(-40.0, 24.0) + bend,
                to.right_center() + vec2(40.0, 24.0) + bend,
                to.right_center() + vec2(0.0, 7.0),
            ],
            () => [
                from.right_center(),
                from.right_center() + vec2(40.0, 0.0),
                to.right_center() + vec2(40.0, -7.0),
                to.right_center() - vec2(0.0, 7.0),
            ],
        };
        let stands_out = start.selected() || start.hovered();
        let stroke = match () {
            () if stands_out => Stroke::new(1.6, if start.hovered() { palette.accent } else { palette.live }),
            () => Stroke::new(0.8, palette.outline.gamma_multiply(if is_forward { 0.6 } else { 0.25 })),
        };
        let curve = egui::epaint::CubicBezierShape::from_points_stroke(
            points.map(|point| ctx.meta.canvas_to_screen_pos(point)),
            false,
            Color32::TRANSPARENT,
            stroke,
        );
        let (tip, back) =
            (curve.points[3], (curve.points[3] - curve.points[2]).normalized() * ctx.meta.canvas_to_screen_size(7.0));
        let head = Shape::convex_polygon(
            vec![tip, tip - back + back.rot90() * 0.4, tip - back - back.rot90() * 0.4],
            stroke.color,
            Stroke::NONE,
        );
        let middle = ctx.meta.screen_to_canvas_pos(curve.sample(0.72)) - vec2(0.0, 7.0);
        let label =
            (stands_out && !self.label.is_empty()).then(|| text(ctx, middle, &self.label, palette.adapter)).flatten();
        [curve.into(), head].into_iter().chain(label).collect()
    }

    fn update(&mut self, props: &egui_graphs::EdgeProps<()>) {
        self.order = props.order;
    }

    fn is_inside(&self, _: &Node, _: &Node, _: Pos2) -> bool {
        false
    }
}

/// The layout that leaves each node where it is.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
struct AsGiven;

impl LayoutState for AsGiven {}

impl Layout<AsGiven> for AsGiven {
    fn from_state(state: AsGiven) -> impl Layout<AsGiven> {
        state
    }

    fn next<
        N: Clone,
        E: Clone,
        Ty: EdgeType,
        Ix: IndexType,
        Dn: DisplayNode<N, E, Ty, Ix>,
        De: egui_graphs::DisplayEdge<N, E, Ty, Ix, Dn>,
    >(
        &mut self,
        _: &mut egui_graphs::Graph<N, E, Ty, Ix, Dn, De>,
        _: &Ui,
    ) {
    }

    fn state(&self) -> AsGiven {
        AsGiven
    }
}

impl Graph {
    /// Each node has a place and some lines of text, and each edge its two nodes and a label.
    pub fn new(
        id: &str,
        nodes: impl Iterator<Item = (Pos2, Vec<String>)>,
        edges: impl Iterator<Item = (usize, usize, String)>,
    ) -> Graph {
        let mut graph = Plates::new();
        nodes.for_each(|(at, lines)| _ = graph.add_node_with_location(lines, at));
        for (from, to, label) in edges {
            let edge = graph.add_edge_with_label(NodeIndex::new(from), NodeIndex::new(to), (), label.clone());
            graph.edge_mut(edge).into_iter().for_each(|edge| edge.display_mut().label.clone_from(&label));
        }
        Graph { id: id.into(), graph, drawn: None, fitting: 3 }
    }

    pub fn fit(&mut self) {
        self.fitting = 3;
    }

    /// Fills the rest of `ui`. Returns the node that was clicked.
    pub fn show(&mut self, ui: &mut Ui, marked: Option<usize>) -> Option<usize> {
        let key = (ui.available_rect_before_wrap(), marked, ui.visuals().dark_mode);
        self.describe(ui);
        match &self.drawn {
            // The view asks for a frame each time that it is shown, so it is left out while nothing can change it.
            Some((old, shapes)) if *old == key && self.fitting == 0 && !ui.rect_contains_pointer(key.0) => {
                ui.painter_at(key.0).extend(shapes.iter().cloned());
                ui.take_available_space();
                return None;
            }
            Some((old, _)) if old.0 != key.0 => self.fit(),
            _ => {}
        }
        self.graph.g_mut().node_weights_mut().for_each(|node| node.set_selected(Some(node.id().index()) == marked));
        let navigation = SettingsNavigation::new()
            .with_fit_to_screen_enabled(self.fitting > 0)
            .with_fit_to_screen_padding(0.08)
            .with_zoom_and_pan_enabled(self.fitting == 0);
        let interaction = SettingsInteraction::new().with_dragging_enabled(false).with_node_clicking_enabled(true);
        let view = GraphView::<AsGiven, AsGiven>::new()
            .with_id(Some(self.id.clone()))
            .with_navigations(&navigation)
            .with_interactions(&interaction);
        let first = ui.ctx().graphics_mut(|graphics| graphics.entry(ui.layer_id()).next_idx().0);
        let shown = view.show(ui, &mut self.graph);
        let shapes = ui.ctx().graphics_mut(|graphics| {
            graphics.entry(ui.layer_id()).all_entries().skip(first).map(|clipped| clipped.shape.clone()).collect()
        });
        (self.drawn, self.fitting) = (Some((key, shapes)), self.fitting.saturating_sub(1));
        if let Some(node) =
            self.graph.hovered_node().and_then(|node| self.graph.node(node)).filter(|node| !node.payload().is_empty())
        {
            shown.response.on_hover_text_at_pointer(node.payload().join("\n"));
        }
        shown
            .changes
            .into_iter()
            .find_map(|change| if let GraphChange::NodeClicked { node } = change { Some(node.index()) } else { None })
    }

    /// Tells screen readers where each node is.
    fn describe(&self, ui: &Ui) {
        for (index, node) in self.graph.nodes_iter().filter(|(_, node)| node.display().on_screen.is_positive()) {
            let label = || format!("node {}, {}", index.index(), node.payload().join(", "));
            ui.interact(node.display().on_screen, ui.id().with(index), egui::Sense::hover())
                .widget_info(|| egui::WidgetInfo::labeled(egui::WidgetType::Other, true, label()));
        }
    }
}
