//! The tabs under the canvas.

use egui::{ProgressBar, ScrollArea, Ui};

use super::{checks, properties, scenarios, timeline, why};
use crate::command::Command;
use crate::edit::Place;
use crate::message::{Message, VerifyMessage};
use crate::session::{Cx, Drawer, JobId, Progress};
use crate::theme::Palette;
use crate::widgets::{Icon, row, tab, tool};

pub fn show(ui: &mut Ui, cx: &mut Cx) {
    let session = cx.session;
    let counted = |title: &str, count: usize| if count == 0 { title.to_owned() } else { format!("{title} ({count})") };
    let mut tabs = vec![
        (Drawer::Problems, counted("Problems", session.analysis.diagnostics.len())),
        (Drawer::Properties, "Properties".into()),
        (Drawer::Checks, counted("Checks", checks::count(session))),
        (Drawer::Timeline, "Timeline".into()),
        (Drawer::Scenarios, "Scenarios".into()),
        (Drawer::Jobs, counted("Jobs", session.jobs.running().len())),
    ];
    let explanation = session.run.as_ref().and_then(|run| run.explanation.as_ref());
    tabs.extend(explanation.map(|_| (Drawer::Why, "Why".into())));
    tabs.extend(session.usages.iter().map(|(name, _)| (Drawer::Usages, format!("Usages of {name}"))));
    let shown =
        if tabs.iter().any(|(drawer, _)| *drawer == session.drawer) { session.drawer } else { Drawer::Problems };
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 0.0;
        tabs.iter().for_each(|(drawer, title)| {
            cx.out.extend(tab(ui, *drawer == shown, title).clicked().then_some(Message::Drawer(*drawer)))
        });
        if let (Drawer::Timeline, Some(run)) = (shown, &session.run) {
            ui.spacing_mut().item_spacing.x = 6.0;
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| timeline::tools(ui, cx, run));
        }
    });
    ui.add_space(2.0);
    if shown == Drawer::Timeline {
        ui.scope(|ui| timeline::show(ui, cx));
        return ui.take_available_space();
    }
    ScrollArea::vertical().id_salt(shown as u8).min_scrolled_height(0.0).auto_shrink(false).show(ui, |ui| {
        egui::Frame::NONE.inner_margin(egui::Margin::symmetric(6, 2)).show(ui, |ui| match shown {
            Drawer::Problems => problems(ui, cx),
            Drawer::Properties => properties::show(ui, cx),
            Drawer::Checks => checks::show(ui, cx),
            Drawer::Scenarios => scenarios::show(ui, cx),
            Drawer::Why | Drawer::Timeline => {
                explanation.into_iter().for_each(|explanation| why::show(ui, cx, explanation))
            }
            Drawer::Jobs => jobs(ui, cx),
            Drawer::Usages => usages(ui, cx),
        });
    });
}

fn problems(ui: &mut Ui, cx: &mut Cx) {
    let (session, palette) = (cx.session, Palette::of(ui));
    ui.spacing_mut().item_spacing.y = 2.0;
    let of_run = session.run.iter().flat_map(|run| run.now().faults()).map(|fault| &fault.diagnostic);
    // Lint has nothing to say when there are several roots, but nothing runs until one is chosen.
    let of_root = session
        .analysis
        .system
        .as_ref()
        .err()
        .into_iter()
        .flat_map(|error| &error.diagnostics)
        .filter(|found| found.element == "root");
    let mut count = 0;
    for problem in of_run.chain(of_root).chain(&session.analysis.diagnostics) {
        count += 1;
        let icon = if problem.is_error() { (Icon::Error, palette.error) } else { (Icon::Warning, palette.warning) };
        let holder = problem
            .place
            .as_ref()
            .and_then(|(ty, _)| session.project().types.get(*ty))
            .map_or(&problem.file, |def| &def.name);
        let place = if problem.place.is_some() || problem.element == "file" {
            format!("{holder} › {}", problem.element)
        } else {
            problem.element.clone()
        };
        if row(ui, false, Some(icon), &problem.message, &place).on_hover_text(problem.to_string()).clicked() {
            cx.out.extend(match problem.place.clone() {
                Some((ty, element)) => Some(Message::Reveal(Place { ty, path: Vec::new() }, element)),
                None if problem.element.starts_with("property") => Some(Message::Drawer(Drawer::Properties)),
                None if problem.element.starts_with("scenario") => Some(Message::Drawer(Drawer::Scenarios)),
                None => (problem.element != "file").then(|| Command::Settings.into()),
            });
        }
    }
    if count == 0 {
        ui.weak("No problems.");
    }
}

/// Shows how a job is going, if it is.
pub(super) fn progress(ui: &mut Ui, cx: &mut Cx, id: &JobId) {
    let Some((_, progress)) = cx.session.jobs.running().into_iter().find(|(other, _)| other == id) else { return };
    cx.out.extend(progress_of(ui, progress).then(|| VerifyMessage::Cancel(id.clone()).into()));
}

/// Returns whether the user cancels it.
pub(super) fn progress_of(ui: &mut Ui, progress: Option<&Progress>) -> bool {
    let is_cancelled = tool(ui, Icon::Stop, "Cancel");
    let (phase, share) = progress.map_or(("Waiting".into(), None), |progress| {
        let (phase, share) = progress.phase();
        (format!("{phase} · {:.1} s", progress.elapsed().as_secs_f32()), share)
    });
    ui.add(ProgressBar::new(share.unwrap_or(0.0)).desired_width(80.0).desired_height(6.0).fill(Palette::of(ui).accent));
    ui.add(egui::Label::new(egui::RichText::new(phase).weak()).truncate());
    is_cancelled
}

fn jobs(ui: &mut Ui, cx: &mut Cx) {
    let (jobs, running) = (&cx.session.jobs, cx.session.jobs.running());
    for (id, _) in &running {
        ui.horizontal(|ui| {
            match id {
                JobId::Property(property) => ui.monospace(property),
                JobId::CrossCheck(peer, property) => ui.label(format!("{} on {property}", peer.name())),
                JobId::Checks => ui.label("The checks that need no formula"),
                JobId::Sweep => ui.label("The sweep"),
                JobId::Report => ui.label("The safety report"),
            };
            progress(ui, cx, id);
        });
    }
    for job in jobs.all.iter().filter(|job| running.iter().all(|(id, _)| *id != JobId::Property(job.property.clone())))
    {
        ui.horizontal(|ui| {
            ui.monospace(&job.property);
            job.result.iter().for_each(|result| match result {
                Ok(outcome) => _ = ui.weak(super::verdict::effort(outcome)),
                Err(error) => properties::failure(ui, cx, error, None),
            });
        });
    }
    if jobs.all.is_empty() && running.is_empty() {
        ui.weak("Nothing has been verified yet.");
    }
}

fn usages(ui: &mut Ui, cx: &mut Cx) {
    let Some((name, usages)) = &cx.session.usages else { return };
    ui.spacing_mut().item_spacing.y = 2.0;
    for usage in usages {
        let def = usage.slot.ty.and_then(|ty| cx.session.project().types.get(ty));
        let place = def.map_or("settings and properties".into(), |def| {
            format!("{} › {}", def.name, usage.slot.element.describe(def))
        });
        if row(ui, false, None, &usage.excerpt, &place).clicked() {
            cx.send(usage.slot.ty.map_or(Command::Settings.into(), |ty| {
                Message::Reveal(Place { ty, path: usage.slot.path.clone() }, usage.slot.element.clone())
            }));
        }
    }
    if usages.is_empty() {
        ui.weak(format!("Nothing uses {name}."));
    }
}
