//! Project settings as attributes of the root, since XML has no project file.

use std::sync::Arc;

use crate::model::{Definition, Project, Settings, Xml};
use crate::st::temporal::parse_duration;

/// Each definition is `<Attribute Name="Constant.pFail" Value="1e-4/h"/>`, or likewise with another prefix.
const PREFIXES: [&str; 5] = ["Constant.", "Label.", "Environment.", "Property.", "TraceProperty."];

fn lists(settings: &mut Settings) -> [&mut Vec<Definition>; 5] {
    [
        &mut settings.constants,
        &mut settings.labels,
        &mut settings.environment,
        &mut settings.properties,
        &mut settings.trace_properties,
    ]
}

/// Moves definitions from the types of an XML project into its settings.
pub(in crate::format) fn adopt_settings(project: &mut Project) {
    for def in &mut project.types {
        for (prefix, list) in PREFIXES.into_iter().zip(lists(&mut project.settings)) {
            let definition = |child: &Xml| {
                let name = child.get("Name").filter(|_| child.is("Attribute"))?.strip_prefix(prefix)?;
                Some(Definition::new(name, child.get("Value")?))
            };
            if def.xml.children.iter().any(|child| definition(child).is_some()) {
                list.extend(def.xml.children.iter().filter_map(definition));
                Arc::make_mut(def).xml.children.retain(|child| definition(child).is_none());
            }
        }
    }
}

/// Adds to the root's tree each setting that reading the files again would otherwise lose.
pub(super) fn attach(project: &Project, root: usize, tree: &mut Xml) {
    let mut settings = project.settings.clone();
    if let Some(semantics) = settings.semantics.filter(|&set| project.semantics_of_files(Some(root)) != Ok(set)) {
        tree.put_extension("Semantics", &semantics.to_string());
    }
    let tick = project.tick(Some(root));
    if parse_duration(tick) != parse_duration(project.tick_of_files(Some(root))) {
        tree.put_extension("Tick", &if tick.contains('#') { tick.to_owned() } else { format!("T#{tick}") });
    }
    for (prefix, list) in PREFIXES.into_iter().zip(lists(&mut settings)) {
        tree.children.extend(list.iter().map(|each| Xml::of_extension(&format!("{prefix}{}", each.name), &each.value)));
    }
}
