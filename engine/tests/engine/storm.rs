//! Storm, as a second opinion. `.ci/run` installs it in `target/storm`.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::{Value as Json, json};

pub struct Job {
    pub model: String,
    /// Separated by semicolons.
    pub properties: String,
    pub is_exact: bool,
}

/// For each job its `states` and `values`, or `None` after saying that the test is skipped.
pub fn ask(jobs: &[Job]) -> Option<Vec<Json>> {
    let engine = Path::new(env!("CARGO_MANIFEST_DIR"));
    let python = crate::support::needed(engine.join("../target/storm/bin/python"))?;
    let mut child = Command::new(python)
        .arg(engine.join("tests/storm.py"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let jobs: Json = jobs
        .iter()
        .map(|job| json!({ "model": job.model, "properties": job.properties, "exact": job.is_exact }))
        .collect();
    child.stdin.take().unwrap().write_all(jobs.to_string().as_bytes()).unwrap();
    let done = child.wait_with_output().unwrap();
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
    Some(serde_json::from_slice(&done.stdout).unwrap())
}
