//! The page of an export.

use egui::{ComboBox, Ui};

use super::page::{bar, error, graph, note};
use super::properties::stale;
use crate::command::Command;
use crate::message::{PageMessage, Request};
use crate::session::{Cx, Page, Preview};
use crate::widgets::{code_view, primary, tab};

/// More files than this go into a list.
const MOST_TABS: usize = 3;

pub fn show(ui: &mut Ui, cx: &mut Cx, preview: &Preview) {
    let view = |file, module| PageMessage::Preview { file, module }.into();
    bar(ui, cx, Page::Export, |ui, cx| {
        (preview.command == Command::ExportC).then(|| super::devices::controller(ui, cx));
        if stale(ui, cx, preview.work.behaviour) {
            cx.out.extend(ui.button("Export again").clicked().then(|| preview.command.into()));
        }
        let Some(exported) = preview.work.done() else { return };
        if primary(ui, "Save…").clicked() {
            let kind =
                if let Command::Export(language) = preview.command { format!("{language:?}") } else { "C".into() };
            let name = format!("{}-{}", cx.session.project().settings.name, kind.to_lowercase());
            cx.send(Request::ExportFiles { name, files: exported.files.clone() });
        }
        if let Some(file) =
            preview.file.and_then(|file| exported.files.get(file)).filter(|_| ui.button("Copy").clicked())
        {
            ui.ctx().copy_text(String::from_utf8_lossy(&file.bytes).into());
        }
        cx.out.extend(
            (preview.graph.is_some() && tab(ui, preview.file.is_none(), "Diagram").clicked()).then(|| view(None, None)),
        );
        let mut list = |ui: &mut Ui, entry: fn(&mut Ui, bool, &str) -> egui::Response| {
            for (index, file) in exported.files.iter().enumerate() {
                cx.out.extend(
                    entry(ui, preview.file == Some(index), &file.path).clicked().then(|| view(Some(index), None)),
                );
            }
        };
        match preview.file.and_then(|file| exported.files.get(file)).filter(|_| exported.files.len() > MOST_TABS) {
            Some(file) => {
                _ = ComboBox::from_id_salt("file")
                    .selected_text(&file.path)
                    .height(420.0)
                    .show_ui(ui, |ui| list(ui, |ui, is_chosen, text| ui.selectable_label(is_chosen, text)))
            }
            None => list(ui, tab),
        }
        if let (Some(net), Some(module)) = (&exported.net, preview.module) {
            ui.label(format!("› {}", net.modules[module]));
        }
    });
    let exported = match &preview.work.result {
        Some(Ok(exported)) => exported,
        failed => return failed.iter().filter_map(|result| result.as_ref().err()).for_each(|cause| error(ui, cause)),
    };
    exported
        .fault
        .iter()
        .for_each(|fault| error(ui, &format!("{fault}. The export has this fault too, and no result of it counts")));
    exported.refusals.iter().take(3).chain(&exported.notes).for_each(|text| note(ui, text));
    match (&preview.graph, preview.file, &exported.net) {
        (Some(drawn), None, None) => _ = graph(ui, drawn, "Point at a state to see its events.", preview.left_out),
        (Some(drawn), None, Some(_)) => {
            let hint = format!(
                "{}Event arcs are dashed, and condition arcs end in a dot.",
                if preview.module.is_none() { "Click a module to open it. " } else { "" }
            );
            cx.out.extend(
                graph(ui, drawn, &hint, preview.left_out)
                    .filter(|_| preview.module.is_none())
                    .map(|module| view(None, Some(module))),
            );
        }
        _ => code_view(ui, (preview.command, preview.file), &preview.lines, false),
    }
}
