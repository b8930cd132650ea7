//! Writing files.

use std::fs;
use std::path::Path;

use tickwright_engine::File;

use super::{FileError, at, refused};

/// Writes `files` under `folder`, and refuses before writing anything if one would replace a different file.
pub fn create(folder: &Path, files: &[File]) -> Result<(), FileError> {
    for file in files {
        let path = folder.join(&file.path);
        if path.symlink_metadata().is_ok()
            && !(path.is_file() && fs::read(&path).is_ok_and(|bytes| bytes == file.bytes))
        {
            return refused(&path, "this file exists already, and is left as it is; choose an empty folder");
        }
    }
    fs::create_dir_all(folder).map_err(at(folder))?;
    for file in files {
        let path = folder.join(&file.path);
        fs::create_dir_all(path.parent().unwrap_or(folder))
            .and_then(|()| fs::write(&path, &file.bytes))
            .map_err(at(&path))?;
    }
    Ok(())
}
