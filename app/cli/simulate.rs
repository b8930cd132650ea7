//! `simulate`.

use std::io::Write;

use rustc_hash::FxHashMap;
use serde_json::json;
use tickwright_engine::{Semantics, Simulation};

use super::args::Simulate;
use super::{Failure, Status, json, printable, say};

const DEFAULT_TICKS: u64 = 100;
/// How many deliveries the text form lists.
const SHOWN: u64 = 50;

pub fn run(args: &Simulate, out: &mut impl Write) -> Result<Status, Failure> {
    let (_, system) = args.input.system()?;
    let mut run = Simulation::new(system.clone(), args.seed);
    for trigger in &args.triggers {
        run.trigger(trigger).map_err(|cause| format!("--trigger {trigger}: {cause}"))?;
    }
    let is_sync = system.semantics() == Semantics::Sync;
    let ticks = args.ticks.unwrap_or(if is_sync { DEFAULT_TICKS.max(args.triggers.len() as u64 + 1) } else { 0 });
    let as_json = args.input.json;
    // A long run has millions of deliveries, so they are written as they happen, and each name is made once.
    let mut names = FxHashMap::default();
    let mut count = 0u64;
    write!(out, "{}", if as_json { "{\n  \"deliveries\": [" } else { "deliveries:" })?;
    while run.ticks() < ticks || (!is_sync && !run.is_idle()) {
        let stepped = run.step();
        for event in run.delivered() {
            let spell = |name: String| if as_json { json!(name).to_string() } else { printable(&name) };
            let Some(name) = names.entry(event).or_insert_with(|| system.delivery_name(event).map(spell)) else {
                continue;
            };
            count += 1;
            if as_json || count <= SHOWN {
                out.write_all(if !as_json {
                    b" "
                } else if count > 1 {
                    b", "
                } else {
                    b""
                })?;
                out.write_all(name.as_bytes())?;
            }
        }
        if stepped.is_err() {
            break;
        }
    }
    let states = system.nodes().map(|node| system.name(node)).filter_map(|name| Some((run.state(&name)?, name)));
    if as_json {
        let states: serde_json::Map<_, _> = states.map(|(state, name)| (name, json!(state))).collect();
        let faults: Vec<_> = run.faults().iter().map(json::fault).collect();
        let rest =
            json!({ "final": json::values(&run.outputs()), "states": states, "ticks": run.ticks(), "faults": faults });
        writeln!(out, "],{}", &serde_json::to_string_pretty(&rest)?[1..])?;
    } else {
        writeln!(
            out,
            "{}",
            if count > SHOWN {
                format!(" and {} more", count - SHOWN)
            } else if count == 0 {
                " none".into()
            } else {
                String::new()
            }
        )?;
        writeln!(out, "after {}:", super::lint::counted(run.ticks() as usize, "tick"))?;
        let values = run.outputs().into_iter().map(|(name, value)| format!("{name} = {value}"));
        states
            .map(|(state, name)| format!("{name}@{state}"))
            .chain(values)
            .try_for_each(|line| writeln!(out, "  {}", printable(&line)))?;
    }
    run.faults().iter().for_each(say);
    Ok(if run.faults().is_empty() { Status::Holds } else { Status::Violated })
}
