//! The folders that other tools keep a project in.

use std::fs;
use std::path::Path;

use crate::command_line::run;

fn write(folder: &Path, files: &[(&str, &str)]) {
    for (path, text) in files {
        fs::create_dir_all(folder.join(path).parent().unwrap()).unwrap();
        fs::write(folder.join(path), text).unwrap();
    }
}

const VALVE: &str = r#"<FBType Name="Valve"><InterfaceList/></FBType>"#;
const SYSTEM: &str = r#"<System Name="Plant">
<Application Name="App"><FBNetwork><FB Name="v" Type="Valve"/></FBNetwork></Application></System>"#;

#[track_caller]
fn assert_clean(folder: &Path, path: &str, types: usize) {
    let ran = run(folder, &["lint", path]);
    let told = ran.output + &ran.messages;
    assert!(ran.status == 0 && told.contains(&format!("{types} types: 0 errors")), "{path}: {told}");
}

#[test]
fn a_project_of_4diac_brings_the_libraries_that_it_links() {
    let folder = tempfile::tempdir().unwrap();
    let links = "<locationURI>WORKSPACE_LOC/.lib/valves%201/typelib</locationURI>\
        <locationURI>WORKSPACE_LOC/.lib/../private</locationURI>";
    let other = VALVE.replace("Valve", "Other");
    write(
        folder.path(),
        &[
            ("space/plant/Plant.sys", SYSTEM),
            ("space/plant/.project", links),
            ("space/.lib/valves 1/typelib/Valve.fbt", VALVE),
            ("space/.lib/unused/Other.fbt", &other),
            ("space/.metadata/Other.fbt", &other),
        ],
    );
    assert_clean(folder.path(), "space/plant", 2);
    assert_clean(folder.path(), "space/plant/Plant.sys", 2);
    assert_clean(folder.path(), "space", 3);
    assert_eq!(run(folder.path(), &["import", "space/plant", "--out", "own"]).status, 0);
    assert_clean(folder.path(), "own", 2);
}

#[test]
fn what_ecostruxure_generates_is_left_out() {
    let folder = tempfile::tempdir().unwrap();
    let generated = SYSTEM.replace("Valve", "CROSSCOMM");
    write(
        folder.path(),
        &[
            ("p/IEC61499.dfbproj", ""),
            ("p/System/System.sys", SYSTEM),
            ("p/Valve.fbt", VALVE),
            ("p/Configuration/Certificates.xml", "\u{feff}"),
            ("p/bin/Deploy/System.deploy.sys", &generated),
        ],
    );
    assert_clean(folder.path(), "p", 2);
    assert_clean(folder.path(), "p/System/System.sys", 2);
}

#[test]
fn a_file_of_fbdk_finds_the_types_of_other_packages() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), &[("src/plant/Plant.sys", SYSTEM), ("src/parts/Valve.fbt", VALVE), ("fbrt.jar", "")]);
    assert_clean(folder.path(), "src/plant/Plant.sys", 2);
}
