//! The project's properties, with their results.

use egui::{Id, RichText, Ui};
use tickwright_engine::model::Definition;
use tickwright_engine::{Answer, CheckError};

use super::drawer::progress;
use crate::edit::{Edit, List, Place, Setting};
use crate::message::Message;
use crate::session::{Cx, Job};
use crate::text::complete::Language;
use crate::theme::Palette;
use crate::widgets::{Icon, Input, strong, tool};

pub fn show(ui: &mut Ui, cx: &mut Cx) {
    let properties = &cx.session.project().settings.properties;
    let is_new = ui.data_mut(|data| data.remove_temp(Id::new("new property"))).unwrap_or(false);
    for (index, property) in properties.iter().enumerate() {
        one(ui, cx, index, property, is_new && index + 1 == properties.len());
    }
    if ui.button("Add property").clicked() {
        cx.send(Edit::Setting(Setting::Add(List::Properties, Definition::default())));
        ui.data_mut(|data| data.insert_temp(Id::new("new property"), true));
    }
}

fn one(ui: &mut Ui, cx: &mut Cx, index: usize, property: &Definition, is_new: bool) {
    let (session, list, formula) = (cx.session, List::Properties, &property.value);
    let error = session
        .analysis
        .system
        .as_ref()
        .ok()
        .filter(|_| !formula.is_empty())
        .and_then(|system| system.validate(formula).err());
    let (job, root, width) = (session.jobs.of(formula), session.scopes().root(), ui.available_width());
    ui.horizontal(|ui| {
        let is_painted = job.is_some() && session.jobs.painted.as_ref() == Some(formula);
        if ui
            .add_enabled(job.is_some(), egui::RadioButton::new(is_painted, ""))
            .on_hover_text("Paint its results on the diagrams")
            .clicked()
        {
            cx.send(Message::Paint((!is_painted).then(|| formula.clone())));
        }
        let name = Input {
            hint: "Name",
            width: width * 0.19,
            ..Input::new(Id::new((list, index, "name")), "property name", &property.name, Language::Plain)
        };
        name.edits(ui, cx, |text| Edit::Setting(Setting::Rename(list, index, text)));
        let input = Input::new(Id::new((list, index, "value")), "property", formula, Language::Property);
        let errors = error.iter().map(|error| error.span.clone()).collect();
        let input = Input {
            hint: "Pmax=? [ F<=1h fan@FAILED ]",
            width: width * 0.37,
            scope: root.as_ref(),
            errors,
            takes_focus: is_new,
            ..input
        };
        let typed = input.edits(ui, cx, |text| Edit::Setting(Setting::Define(list, index, text)));
        let is_asked = ui.add_enabled(!formula.is_empty(), egui::Button::new("Verify")).clicked();
        if is_asked || (typed.is_entered && !formula.is_empty()) {
            cx.send(Message::Verify(typed.changed.map_or(formula.clone(), |(_, text)| text.trim().to_owned())));
        }
        cx.out.extend(
            tool(ui, Icon::Cross, "Delete the property").then(|| Edit::Setting(Setting::Remove(list, index)).into()),
        );
        match (&error, job) {
            (Some(error), _) => {
                _ = ui.add(egui::Label::new(RichText::new(&error.message).color(Palette::of(ui).error)).truncate())
            }
            (_, Some(job)) => result(ui, cx, job),
            _ => {}
        }
    });
}

fn show_run(ui: &mut Ui, cx: &mut Cx, job: &Job, trace: &tickwright_engine::Trace) {
    if ui.button("Show the run").on_hover_text("Open it in the simulator").clicked() {
        cx.send(crate::message::RunMessage::Replay(trace.scenario(&job.system)));
    }
}

fn result(ui: &mut Ui, cx: &mut Cx, job: &Job) {
    let palette = Palette::of(ui);
    let is_stale = job.behaviour != cx.session.document.revision().behaviour;
    match &job.result {
        Some(Ok(outcome)) => {
            let colour = match outcome.answer {
                _ if is_stale => palette.weak,
                Answer::Holds(true) => palette.good,
                Answer::Holds(false) => palette.error,
                Answer::Number(_) => palette.text,
                _ => palette.warning,
            };
            let bounds = format!(
                "The true value lies between {:e} and {:e}.\n{} states in {:.2} s",
                outcome.lower,
                outcome.upper,
                outcome.states,
                outcome.duration.as_secs_f32()
            );
            ui.label(strong(outcome.answer.to_string()).size(14.0).color(colour)).on_hover_text(bounds);
            outcome.trace.iter().filter(|_| !is_stale).for_each(|trace| show_run(ui, cx, job, trace));
            for note in &outcome.notes {
                ui.label(RichText::new("Note").color(palette.warning)).on_hover_text(note);
            }
        }
        Some(Err(CheckError::Fault(found))) => {
            if !is_stale {
                show_run(ui, cx, job, &found.trace);
            }
            let link = ui.add(
                egui::Label::new(RichText::new(found.fault.to_string()).color(palette.error))
                    .truncate()
                    .sense(egui::Sense::click()),
            );
            cx.out.extend(
                found
                    .fault
                    .diagnostic
                    .place
                    .clone()
                    .filter(|_| link.clicked())
                    .map(|(ty, element)| Message::Reveal(Place { ty, path: Vec::new() }, element)),
            );
        }
        Some(Err(CheckError::Cancelled)) => _ = ui.weak("Cancelled"),
        Some(Err(error)) => {
            _ = ui.add(egui::Label::new(RichText::new(error.to_string()).color(palette.error)).truncate())
        }
        None => {}
    }
    if is_stale {
        ui.label(RichText::new("Stale").color(palette.warning))
            .on_hover_text("The design has changed since this was worked out.");
    }
    if job.is_running() {
        progress(ui, cx, job);
    }
}
