//! Projects on disk.

mod load;
mod store;

use std::io;
use std::path::{Path, PathBuf};

pub use load::{Loaded, load, native_files};
pub use store::{create, replace};
use tickwright_engine::FormatError;

#[derive(Debug, thiserror::Error)]
pub enum FileError {
    #[error("{}: {source}", path.display())]
    Io { path: PathBuf, source: io::Error },
    #[error("{}: {cause}", path.display())]
    Refused { path: PathBuf, cause: String },
    #[error(transparent)]
    Format(#[from] FormatError),
}

fn at(path: &Path) -> impl Fn(io::Error) -> FileError {
    move |source| FileError::Io { path: path.into(), source }
}

fn refused<T>(path: &Path, cause: impl Into<String>) -> Result<T, FileError> {
    Err(FileError::Refused { path: path.into(), cause: cause.into() })
}
