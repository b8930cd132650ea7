//! Embeds `projects/`, `lessons/` and `assets/`, so that the installed binary needs no checkout.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn files(folder: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() { files(&path, found)? } else { found.push(path) }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let checkout = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    let mut code = String::new();
    for folder in ["projects", "lessons", "assets"] {
        println!("cargo::rerun-if-changed={folder}");
        let mut found = Vec::new();
        files(&checkout.join(folder), &mut found)?;
        found.sort();
        writeln!(code, "const {}: &[(&str, &[u8])] = &[", folder.to_uppercase())?;
        for path in found {
            let name = path.strip_prefix(checkout.join(folder))?.to_string_lossy().replace('\\', "/");
            writeln!(code, "    ({name:?}, include_bytes!({path:?})),")?;
        }
        writeln!(code, "];")?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("embedded.rs"), code)?)
}
