//! Asking the user for a path.

use std::path::PathBuf;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Question {
    FileToOpen { title: &'static str },
    Folder { title: &'static str },
    NewPath { title: &'static str, name: String },
}

pub trait Dialogs {
    /// Returns at once, and calls `reply` when the user has answered or backed out.
    fn ask(&mut self, question: Question, reply: Box<dyn FnOnce(Option<PathBuf>) + Send>);
}

/// The system's own dialogs.
pub struct Native;

impl Dialogs for Native {
    fn ask(&mut self, question: Question, reply: Box<dyn FnOnce(Option<PathBuf>) + Send>) {
        let dialog = rfd::AsyncFileDialog::new();
        // The dialog is made on the window's thread, as macOS demands, and awaited on another.
        let answer: std::pin::Pin<Box<dyn Future<Output = Option<rfd::FileHandle>> + Send>> = match question {
            Question::FileToOpen { title } => Box::pin(dialog.set_title(title).pick_file()),
            Question::Folder { title } => Box::pin(dialog.set_title(title).pick_folder()),
            Question::NewPath { title, name } => Box::pin(dialog.set_title(title).set_file_name(name).save_file()),
        };
        std::thread::spawn(move || reply(pollster::block_on(answer).map(PathBuf::from)));
    }
}
