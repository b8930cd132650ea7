//! Questions that need no logic, as entries of a context menu.

use egui::{TextEdit, Ui};
use tickwright_engine::System;
use tickwright_engine::ide::{Domain, Signal, Subject};
use tickwright_engine::model::Definition;

use crate::message::{Message, VerifyMessage};
use crate::session::{Cx, Session};
use crate::widgets::Choice;

const MOST_RESPONSES: usize = 5000;

fn ask(name: String, property: String) -> Message {
    VerifyMessage::Ask(Definition::new(name, property)).into()
}

fn questions(ui: &mut Ui, cx: &mut Cx, condition: &str, can_last: bool) {
    let mut asked = vec![
        (
            "How likely within the mission time?",
            ask(format!("How likely is {condition}?"), format!("Pmax=? [ F<=mission {condition} ]")),
        ),
        ("Can this happen?", ask(format!("Can {condition} happen?"), format!("EF {condition}"))),
        ("Is this always followed by…?", Message::AskWhatFollows(condition.into())),
        ("How soon, on average?", ask(format!("Mean time to {condition}"), format!("Tmin=? [ F {condition} ]"))),
    ];
    let share = || ask(format!("Share of time with {condition}"), format!("Avgmax=? [ {condition} within mission ]"));
    asked.extend(can_last.then(|| ("For what share of the mission?", share())));
    for (title, message) in asked {
        if ui.button(title).clicked() {
            cx.send(message);
            ui.close();
        }
    }
}

pub fn menu(ui: &mut Ui, cx: &mut Cx, subject: Subject) {
    // Properties speak of the project's root, and not of a block that runs alone.
    let Some((system, _)) =
        cx.session.stage().filter(|_| cx.session.run.as_ref().is_none_or(|run| run.root.is_empty()))
    else {
        return;
    };
    let signal = match subject {
        Subject::State(node, state) => {
            let condition = system.arrival(node, state);
            return questions(ui, cx, &condition, condition == system.state_path(node, state));
        }
        Subject::Transition(..) | Subject::Signal(Signal::State(_)) => return,
        Subject::Signal(signal) => signal,
    };
    let name = system.signal_name(signal);
    let usual = match system.domain(signal) {
        Domain::Truth => return questions(ui, cx, &name, !matches!(signal, Signal::Event(_))),
        Domain::Whole(low, high) if high.checked_sub(low).is_some_and(|span| span < 30_000) => {
            format!("{name} >= {high}")
        }
        Domain::Whole(..) | Domain::Real => format!("{name} > 0"),
        Domain::OneOf(values) => format!("{name} = {}", values.last().map_or("", String::as_str)),
        Domain::Literal(_) | Domain::Aggregate(_) => format!("{name} = "),
    };
    let stays_open =
        egui::containers::menu::MenuConfig::new().close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside);
    egui::containers::menu::SubMenuButton::new("Ask about its value").config(stays_open).ui(ui, |ui| {
        let id = egui::Id::new(("asked", &name));
        let mut condition: String = ui.data(|data| data.get_temp(id)).unwrap_or(usual);
        let field =
            ui.add(TextEdit::singleline(&mut condition).font(egui::FontId::monospace(12.5)).desired_width(220.0));
        ui.ctx().accesskit_node_builder(field.id, |node| node.set_label("asked condition"));
        questions(ui, cx, condition.trim(), true);
        ui.data_mut(|data| data.insert_temp(id, condition));
    });
}

fn conditions(system: &System) -> impl Iterator<Item = (String, &'static str)> {
    system.nodes().flat_map(|node| system.signals(node)).flat_map(|signal| match (signal, system.domain(signal)) {
        (Signal::State(node), Domain::OneOf(states)) => {
            (0..states.len()).map(|state| (system.arrival(node, state), "state")).collect()
        }
        (Signal::Event(_), _) => vec![(system.signal_name(signal), "event")],
        (_, Domain::Truth) => {
            ["", "!"].map(|sign| (format!("{sign}{}", system.signal_name(signal)), "variable")).into()
        }
        _ => Vec::new(),
    })
}

/// Everything that could be asked to follow a condition.
pub fn responses(session: &Session, condition: &str) -> Vec<Choice> {
    let labels = session.project().settings.labels.iter().map(|label| (format!("\"{}\"", label.name), "label"));
    let choice = |(response, kind): (String, &str)| {
        Choice::new(
            &response,
            kind,
            ask(format!("{condition} is followed by {response}"), format!("AG ({condition} -> AF {response})")),
        )
    };
    labels
        .chain(session.analysis.system.iter().flat_map(|system| conditions(system)))
        .take(MOST_RESPONSES)
        .map(choice)
        .collect()
}
