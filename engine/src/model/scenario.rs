//! A saved run: a seed, and what the user did along the way.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::is_default;

/// Everything is by name, so a scenario outlives edits of the design.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Scenario {
    pub name: String,
    /// Empty for the project's own root.
    #[serde(skip_serializing_if = "is_default")]
    pub root: String,
    pub seed: u64,
    pub ticks: u64,
    /// Under `queued`, the deliveries after the last tick. `None` for all of them.
    #[serde(skip_serializing_if = "is_default")]
    pub deliveries: Option<u64>,
    /// In order of time.
    #[serde(skip_serializing_if = "is_default")]
    pub cues: Vec<Cue>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cue {
    /// Under `sync` the tick that it acts in, and under `queued` the tick that it follows.
    pub tick: u64,
    /// Under `queued`, how many deliveries of that tick come first. `None` waits for the queue to empty.
    #[serde(default, skip_serializing_if = "is_default")]
    pub after: Option<u64>,
    pub act: Act,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Act {
    Send(String),
    /// Holds a variable at a value until it is released.
    Force(String, String),
    Release(String),
    /// Settles a choice the next time that it comes up.
    Choose(String, String),
    /// Draws later choices from this seed.
    Seed(u64),
    /// Gives later choices their likeliest, or first, option.
    Likeliest,
    /// Whether the free open inputs are left to the cues, and not drawn.
    Drive(bool),
}

impl Act {
    /// The texts that name parts of the design.
    pub fn names_mut(&mut self) -> Vec<&mut String> {
        match self {
            Act::Send(name) | Act::Force(name, _) | Act::Release(name) => vec![name],
            Act::Choose(choice, option) => vec![choice, option],
            Act::Seed(_) | Act::Likeliest | Act::Drive(_) => Vec::new(),
        }
    }
}

impl fmt::Display for Act {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Act::Send(event) => write!(f, "send {event}"),
            Act::Force(variable, value) => write!(f, "force {variable} to {value}"),
            Act::Release(variable) => write!(f, "release {variable}"),
            Act::Choose(choice, option) => {
                write!(f, "at {choice} choose {}", option.rsplit('@').next().unwrap_or(option))
            }
            Act::Seed(seed) => write!(f, "draw from seed {seed}"),
            Act::Likeliest => f.write_str("take the likeliest branches"),
            Act::Drive(true) => f.write_str("give the inputs by hand"),
            Act::Drive(false) => f.write_str("draw the inputs"),
        }
    }
}
