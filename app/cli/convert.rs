//! The commands that write files: `new`, `import` and `export`.

use std::io::Write;
use std::path::Path;

use serde_json::json;
use tickwright_engine::{File, Project, write_native, write_xml};

use super::args::{Format, Input};
use super::lint::counted;
use super::{Failure, Status, json, say};
use crate::{embedded, files};

pub fn new(folder: &Path, example: Option<&str>) -> Result<Status, Failure> {
    let name = std::path::absolute(folder)?.file_name().unwrap_or_default().to_string_lossy().into_owned();
    if folder.join(tickwright_engine::MANIFEST).exists() {
        return Err(format!("{}: there is a project here already", folder.display()).into());
    }
    let files = match example {
        Some(example) => embedded::example_files(example)?,
        None => write_native(&Project::new(&name))?,
    };
    files::create(folder, &files)?;
    say(format!("wrote the project to {}", folder.display()));
    Ok(Status::Holds)
}

pub fn import(input: &Input, folder: &Path, out: &mut impl Write) -> Result<Status, Failure> {
    let project = readable(input)?;
    write(input, &project, &write_native(&project)?, folder, out)
}

pub fn export(input: &Input, format: Format, folder: &Path, out: &mut impl Write) -> Result<Status, Failure> {
    let project = readable(input)?;
    let files = match format {
        Format::Xml => write_xml(&project),
        Format::Svg => tickwright_editor::diagram::pictures(&project),
    };
    write(input, &project, &files, folder, out)
}

/// The project, unless none of its files could be read.
fn readable(input: &Input) -> Result<Project, Failure> {
    let project = input.project()?;
    let mut unread = project.unread_files();
    if project.type_count() == 0
        && let Some(first) = unread.next()
    {
        return Err(format!("{}: {}", first.file, first.message).into());
    }
    unread.for_each(|problem| say(format!("warning: {} is not converted: {}", problem.file, problem.message)));
    Ok(project)
}

fn write(
    input: &Input,
    project: &Project,
    files: &[File],
    folder: &Path,
    out: &mut impl Write,
) -> Result<Status, Failure> {
    files::create(folder, files)?;
    if input.json {
        json::print(
            out,
            &json!({ "types": project.type_count(), "files": files.iter().map(|file| &file.path).collect::<Vec<_>>() }),
        )?;
    } else {
        say(format!("wrote {} to {}", counted(files.len(), "file"), folder.display()));
    }
    Ok(Status::Holds)
}
