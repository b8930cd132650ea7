//! The examples, the lessons and the assets that `build.rs` put into the binary.

use tickwright_engine::{File, FormatError, Project, read_project};

include!(concat!(env!("OUT_DIR"), "/embedded.rs"));

pub fn asset(name: &str) -> &'static [u8] {
    ASSETS.iter().find(|(path, _)| *path == name).map_or(&[], |(_, bytes)| bytes)
}

pub fn example_names() -> Vec<&'static str> {
    let mut names: Vec<_> = PROJECTS.iter().filter_map(|(path, _)| Some(path.split_once('/')?.0)).collect();
    names.dedup();
    names
}

fn files_in(all: &[(&str, &[u8])], name: &str) -> Vec<File> {
    let inside = |(path, bytes): &(&str, &[u8])| {
        Some(File { path: path.strip_prefix(name)?.strip_prefix('/')?.into(), bytes: bytes.to_vec() })
    };
    all.iter().filter_map(inside).collect()
}

pub fn lesson(name: &str) -> Result<Project, FormatError> {
    read_project(&files_in(LESSONS, name))
}

pub fn example_files(name: &str) -> Result<Vec<File>, String> {
    let files = files_in(PROJECTS, name);
    if files.is_empty() {
        Err(format!("there is no example `{name}`; the examples are: {}", example_names().join(", ")))
    } else {
        Ok(files)
    }
}

pub fn example(name: &str) -> Result<Project, String> {
    read_project(&example_files(name)?).map_err(|error: FormatError| error.to_string())
}
