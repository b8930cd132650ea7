//! The strip that holds the present step of a lesson.

use egui::text::{LayoutJob, TextFormat};
use egui::{Align, Color32, FontId, Frame, Layout, Margin, Panel, Sense, Stroke, Ui, vec2};

use crate::lessons::{COURSE, Reader};
use crate::message::{LessonMessage, Message};
use crate::theme::Palette;
use crate::widgets::{Icon, primary, strong, tool};

/// Text in which backquotes mark what is to be typed.
pub(super) fn marked(text: &str, size: f32, plain: Color32, palette: &Palette) -> LayoutJob {
    let mut job = LayoutJob::default();
    for (index, part) in text.split('`').enumerate() {
        let (font, colour) = if index % 2 == 0 {
            (FontId::proportional(size), plain)
        } else {
            (FontId::monospace(size - 0.5), palette.accent)
        };
        job.append(part, 0.0, TextFormat { valign: Align::Center, ..TextFormat::simple(font, colour) });
    }
    job
}

pub fn lesson(ui: &mut Ui, reader: &Reader, out: &mut Vec<Message>) {
    let (palette, lesson) = (Palette::of(ui), &COURSE[reader.lesson]);
    let frame = Frame::new().fill(palette.tint(palette.accent, 0.12)).inner_margin(Margin::symmetric(14, 8));
    Panel::top("lesson").frame(frame).resizable(false).show(ui, |ui| {
        ui.horizontal(|ui| {
            ui.label(strong(format!("Lesson {}: {}", reader.lesson + 1, lesson.title)));
            for step in 0..lesson.steps.len() {
                let (centre, colour) = (
                    ui.allocate_exact_size(vec2(6.0, 12.0), Sense::hover()).0.center(),
                    if step < reader.step { palette.good } else { palette.weak },
                );
                ui.painter().circle(
                    centre,
                    4.0,
                    if step < reader.step { colour } else { frame.fill },
                    Stroke::new(1.2, colour),
                );
            }
            ui.weak(
                reader
                    .current()
                    .map_or("Lesson done".into(), |_| format!("Step {} of {}", reader.step + 1, lesson.steps.len())),
            );
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                out.extend(tool(ui, Icon::Cross, "Leave the lesson").then(|| LessonMessage::Leave.into()));
                match (reader.current(), COURSE.get(reader.lesson + 1)) {
                    (Some(_), _) => {
                        out.extend(ui.button("Skip this step").clicked().then(|| LessonMessage::Skip.into()))
                    }
                    (_, Some(next)) => out.extend(
                        primary(ui, &format!("Next: {}", next.title))
                            .clicked()
                            .then(|| LessonMessage::Open(reader.lesson + 1).into()),
                    ),
                    _ => {}
                }
            });
        });
        ui.label(marked(reader.current().map_or(lesson.moral, |step| step.text), 14.5, palette.text, palette));
    });
}
