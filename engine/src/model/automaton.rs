//! Property automata. One is a basic block whose inputs are the outputs that it speaks of, with marks on its chart.

use super::{Body, State, Transition, TypeDef};

const ROLE: &str = "Role";
const VERDICT: &str = "Verdict";
const HANDLING: &str = "Handling";

/// What an enforcer does with an event that takes a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Handling {
    Forward,
    Discard,
    Replace,
    /// What is sent in place of an event that is replaced in the same state.
    Replacement,
}

/// What a type is for, beyond running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Automaton,
    Enforcer,
    /// It records a trace, and is no part of what it records.
    Recorder,
    Twin,
    /// A network in which a monitor is verified.
    Bench,
    /// A system that only holds the devices of other roots.
    Hardware,
}

impl Handling {
    pub const ALL: [Handling; 4] = [Handling::Forward, Handling::Discard, Handling::Replace, Handling::Replacement];

    pub fn name(self) -> &'static str {
        ["forward", "discard", "replace", "replacement"][self as usize]
    }

    pub fn is_violation(self) -> bool {
        matches!(self, Handling::Discard | Handling::Replace)
    }
}

impl Purpose {
    fn name(self) -> &'static str {
        ["automaton", "enforcer", "recorder", "twin", "bench", "hardware"][self as usize]
    }
}

impl TypeDef {
    pub fn is(&self, purpose: Purpose) -> bool {
        let has_body = matches!(
            (purpose, &self.body),
            (Purpose::Bench, _)
                | (Purpose::Hardware, Body::System(_))
                | (Purpose::Automaton | Purpose::Enforcer | Purpose::Recorder | Purpose::Twin, Body::Basic(_))
        );
        has_body && self.xml.extension(ROLE).is_some_and(|role| role.eq_ignore_ascii_case(purpose.name()))
    }

    pub fn with_purpose(mut self, purpose: Option<Purpose>) -> TypeDef {
        self.xml.put_extension(ROLE, purpose.map_or("", Purpose::name));
        self
    }
}

impl State {
    /// Whether the property is violated in it.
    pub fn is_red(&self) -> bool {
        self.xml.extension(VERDICT).is_some_and(|verdict| verdict.eq_ignore_ascii_case("red"))
    }

    pub fn set_red(&mut self, is_red: bool) {
        self.xml.put_extension(VERDICT, if is_red { "red" } else { "" });
    }
}

impl Transition {
    /// `None` when the file names something else.
    pub fn handling(&self) -> Option<Handling> {
        let stated = self.xml.extension(HANDLING).unwrap_or("forward");
        Handling::ALL.into_iter().find(|handling| handling.name().eq_ignore_ascii_case(stated))
    }

    pub fn set_handling(&mut self, handling: Handling) {
        self.xml.put_extension(HANDLING, if handling == Handling::Forward { "" } else { handling.name() });
    }
}
