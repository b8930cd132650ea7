//! Asking the user for a path.

use std::path::PathBuf;

use rfd::FileHandle;

type Chosen = std::pin::Pin<Box<dyn Future<Output = Option<Vec<FileHandle>>> + Send>>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Question {
    FileToOpen { title: &'static str },
    FilesToOpen { title: &'static str },
    Folder { title: &'static str },
    NewPath { title: &'static str, name: String },
}

pub trait Dialogs {
    /// Returns at once, and calls `reply` with what the user has chosen, which may be nothing.
    fn ask(&mut self, question: Question, reply: Box<dyn FnOnce(Vec<PathBuf>) + Send>);
}

/// The system's own dialogs.
pub struct Native;

impl Dialogs for Native {
    fn ask(&mut self, question: Question, reply: Box<dyn FnOnce(Vec<PathBuf>) + Send>) {
        let dialog = rfd::AsyncFileDialog::new();
        // The dialog is made on the window's thread, as macOS demands, and awaited on another.
        fn one(chosen: impl Future<Output = Option<FileHandle>> + Send + 'static) -> Chosen {
            Box::pin(async { chosen.await.map(|file| vec![file]) })
        }
        let answer = match question {
            Question::FileToOpen { title } => one(dialog.set_title(title).pick_file()),
            Question::FilesToOpen { title } => Box::pin(dialog.set_title(title).pick_files()),
            Question::Folder { title } => one(dialog.set_title(title).pick_folder()),
            Question::NewPath { title, name } => one(dialog.set_title(title).set_file_name(name).save_file()),
        };
        std::thread::spawn(move || {
            reply(pollster::block_on(answer).into_iter().flatten().map(PathBuf::from).collect())
        });
    }
}
