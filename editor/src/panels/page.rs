//! What the pages have in common.

use std::cell::RefCell;

use egui::{Align, Frame, Layout, Margin, RichText, Ui};

use super::drawer::progress_of;
use super::lesson::marked;
use crate::message::PageMessage;
use crate::session::{Cx, Page};
use crate::theme::Palette;
use crate::widgets::{Graph, Icon, tool};

pub fn show(ui: &mut Ui, cx: &mut Cx, page: Page) {
    let (pages, job) = (&cx.session.pages, cx.session.jobs.painted());
    if let (Page::Risk, Some((job, risk))) = (page, job.and_then(|job| Some((job, job.painting.risk.as_ref()?)))) {
        return super::risk::show(ui, cx, job, risk);
    }
    Frame::NONE.inner_margin(Margin::symmetric(14, 10)).show(ui, |ui| match page {
        Page::Risk => {}
        Page::Devices => super::devices::show(ui, cx),
        Page::Timing => pages.timing.iter().for_each(|work| super::timing::show(ui, cx, work)),
        Page::Export => pages.export.iter().for_each(|preview| super::preview::show(ui, cx, preview)),
        Page::Traces => pages.learning.iter().for_each(|learning| super::traces::show(ui, cx, learning)),
        Page::Proof => pages.proof.iter().for_each(|proof| super::proof::show(ui, cx, proof)),
    });
}

/// The first row of a page: its own controls, how its work is going, and a cross.
pub(super) fn bar(ui: &mut Ui, cx: &mut Cx, page: Page, controls: impl FnOnce(&mut Ui, &mut Cx)) {
    ui.horizontal(|ui| {
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            cx.out.extend(tool(ui, Icon::Cross, "Close the page").then(|| PageMessage::Close(page).into()));
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                ui.shrink_clip_rect(ui.max_rect().expand(3.0));
                controls(ui, cx);
                if let Some(progress) = cx.session.pages.progress(page) {
                    cx.out.extend(progress_of(ui, Some(progress)).then(|| PageMessage::Cancel(page).into()));
                }
            });
        })
    });
}

pub(super) fn error(ui: &mut Ui, cause: &str) {
    ui.colored_label(Palette::of(ui).error, sentence(cause));
}

pub(super) fn note(ui: &mut Ui, text: &str) {
    let palette = Palette::of(ui);
    ui.label(marked(&sentence(text), 12.0, palette.weak, palette));
}

/// A message of the engine, with a capital and a full stop.
pub(super) fn sentence(text: &str) -> String {
    let is_name = text.split(' ').next().is_some_and(|word| word.contains(['.', ':']));
    format!("{}.", if is_name { text.into() } else { super::inspector::capitalised(text) }.trim_end_matches('.'))
}

/// Fills the rest of the page. Returns the node that was clicked.
pub(super) fn graph(ui: &mut Ui, graph: &RefCell<Graph>, hint: &str, left_out: usize) -> Option<usize> {
    ui.horizontal(|ui| {
        tool(ui, Icon::Fit, "Fit the diagram").then(|| graph.borrow_mut().fit());
        let more = if left_out > 0 { format!(" {left_out} more are not drawn.") } else { String::new() };
        ui.add(
            egui::Label::new(RichText::new(format!("{hint} Ctrl and the wheel zoom.{more}")).small().weak()).truncate(),
        );
    });
    graph.borrow_mut().show(ui, None)
}
