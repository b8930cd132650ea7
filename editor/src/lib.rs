//! The canvases and panels of the Tickwright IDE.
//!
//! Each frame is drawn from the document. Drawing changes nothing: it returns [`Message`]s, and one `update` applies
//! them. Whatever needs files or threads goes to the host as a [`Request`].

mod canvas;
mod command;
mod deployment;
pub mod diagram;
pub mod edit;
mod editor;
mod lessons;
mod message;
mod panels;
pub mod report;
mod session;
pub mod text;
pub mod theme;
mod widgets;

pub use command::Command;
pub use deployment::{Deployment, Endpoint, Login, Wire};
pub use editor::{Editor, Example, Welcome};
pub use lessons::lesson_names;
pub use message::{Export, Message, PageMessage, PictureFormat, Request, RunMessage};
pub use panels::PROPERTY_HELP;
pub use session::{DeviceMessage, Spawn, TraceSource};
