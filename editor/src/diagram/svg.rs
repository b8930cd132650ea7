//! A diagram as a self-contained SVG picture.

use egui::{Align, Align2, Color32, Pos2, Rect, Stroke};

use super::{Dash, Diagram, Font, Look, Pen};

const MARGIN: f32 = 24.0;

pub fn svg(diagram: &Diagram, look: &Look) -> String {
    let bounds = diagram.bounds().expand(MARGIN);
    let (x, y, width, height) =
        (bounds.min.x.floor(), bounds.min.y.floor(), bounds.width().ceil(), bounds.height().ceil());
    let mut pen = SvgPen(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"{x} {y} {width} {height}\" \
         font-family=\"Inter, Helvetica, Arial, sans-serif\" stroke-linejoin=\"round\">\n"
    ));
    pen.rect(bounds.expand(1.0), 0.0, look.palette.canvas, Stroke::NONE);
    diagram.draw(look, &mut pen);
    pen.0 + "</svg>\n"
}

struct SvgPen(String);

fn colour(colour: Color32) -> String {
    if colour.a() == 0 { "none".into() } else { colour.to_hex()[..if colour.is_opaque() { 7 } else { 9 }].into() }
}

fn paint(fill: Color32, stroke: Stroke) -> String {
    let line = if stroke.is_empty() {
        String::new()
    } else {
        format!(" stroke=\"{}\" stroke-width=\"{:.1}\"", colour(stroke.color), stroke.width)
    };
    format!("fill=\"{}\"{line}", colour(fill))
}

fn list(points: &[Pos2]) -> String {
    points.iter().map(|point| format!("{:.1},{:.1}", point.x, point.y)).collect::<Vec<_>>().join(" ")
}

impl Pen for SvgPen {
    fn shows(&self, _: Rect) -> bool {
        true
    }

    fn shows_detail(&self) -> bool {
        true
    }

    fn rect(&mut self, rect: Rect, radius: f32, fill: Color32, stroke: Stroke) {
        let (x, y, width, height) = (rect.min.x, rect.min.y, rect.width(), rect.height());
        self.0 += &format!(
            "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" rx=\"{radius:.1}\" {}/>\n",
            paint(fill, stroke)
        );
    }

    fn polygon(&mut self, points: &[Pos2], fill: Color32, stroke: Stroke) {
        self.0 += &format!("<polygon points=\"{}\" {}/>\n", list(points), paint(fill, stroke));
    }

    fn line(&mut self, points: &[Pos2], stroke: Stroke, dash: Dash) {
        let dashes = if dash == Dash::Dashed { " stroke-dasharray=\"5.5 2.5\"" } else { "" };
        self.0 += &format!("<polyline points=\"{}\" {}{dashes}/>\n", list(points), paint(Color32::TRANSPARENT, stroke));
    }

    fn text(&mut self, anchor: Pos2, align: Align2, text: &str, font: Font, fill: Color32) {
        let side = match align.x() {
            Align::Min => "start",
            Align::Center => "middle",
            Align::Max => "end",
        };
        // Inter's line is 1.21 of its size, with the baseline 0.97 down.
        let (x, baseline) = (anchor.x, anchor.y + font.size * (0.97 - 1.21 * align.y().to_factor()));
        let weight = if font.is_bold { " font-weight=\"600\"" } else { "" };
        let legal = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
        let (size, fill, text) = (font.size, colour(fill), quick_xml::escape::escape(legal));
        self.0 += &format!(
            "<text x=\"{x:.1}\" y=\"{baseline:.1}\" font-size=\"{size}\" text-anchor=\"{side}\" fill=\"{fill}\"{weight}>{text}</text>\n"
        );
    }
}
