//! The `tickwright` program: the command line and the window's host. This is a library only for the sake of its tests.

#![doc(hidden)]

mod cli;
mod deploy;
pub mod embedded;
pub mod files;
mod grading;
mod remote;
mod tools;
pub mod window;

pub use cli::main;
