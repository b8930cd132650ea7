//! `explore` and `check`.

use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;
use serde_json::{Value as Json, json};
use tickwright_engine::{Answer, CheckError, Checker, Outcome, ReachableFault, System, Trace};

use super::args::{Input, Resources};
use super::{Failure, Status, json, printable, say};

/// The steps at each end of a run that the text form shows.
const SHOWN: usize = 25;

pub fn explore(input: &Input, resources: &Resources, out: &mut impl Write) -> Result<Status, Failure> {
    let (_, system) = input.system()?;
    let checker = Checker::new(system.clone(), resources.limits());
    let space = match watched(&checker, || checker.explore())? {
        Err(CheckError::Fault(fault)) => return report_fault(input, &fault, &system, None, out),
        other => other?,
    };
    if input.json {
        json::print(
            out,
            &json!({ "states": space.states, "choices": space.choices, "transitions": space.transitions }),
        )?;
    } else {
        writeln!(out, "{} states, {} choices, {} transitions", space.states, space.choices, space.transitions)?;
    }
    Ok(Status::Holds)
}

pub fn check(input: &Input, given: &[String], resources: &Resources, out: &mut impl Write) -> Result<Status, Failure> {
    let (project, system) = input.system()?;
    let properties: Vec<&str> =
        if given.is_empty() { project.properties().collect() } else { given.iter().map(String::as_str).collect() };
    properties.iter().try_for_each(|property| system.validate(property))?;
    let checker = Checker::new(system.clone(), resources.limits());
    let mut results: Vec<_> =
        watched(&checker, || properties.par_iter().map(|property| checker.check(property)).collect())?;
    if properties.is_empty() {
        results.extend(watched(&checker, || checker.find_faults())?.err().map(Err));
    }
    if let Some(Err(CheckError::Fault(fault))) =
        results.iter().find(|result| matches!(result, Err(CheckError::Fault(_))))
    {
        return report_fault(input, fault, &system, Some(&properties), out);
    }
    let answered: Vec<_> = properties
        .iter()
        .zip(&results)
        .filter_map(|(property, result)| Some((*property, result.as_ref().ok()?)))
        .collect();
    for (property, outcome) in &answered {
        outcome.notes.iter().for_each(|note| say(format!("note: {property}: {note}")));
    }
    let failure = results.iter().enumerate().find_map(|(index, result)| {
        let error = result.as_ref().err()?;
        Some(properties.get(index).map_or(error.to_string(), |property| format!("property `{property}`: {error}")))
    });
    if !input.json {
        answered.iter().try_for_each(|(property, outcome)| print_outcome(property, outcome, &system, out))?;
    } else if failure.is_none() {
        let results: Vec<_> =
            answered.iter().map(|(property, outcome)| result_json(property, outcome, &system)).collect();
        json::print(out, &json!({ "results": results }))?;
    }
    if let Some(failure) = failure {
        return Err(failure.into());
    } else if properties.is_empty() {
        say("no fault can be reached; the project has no properties, so give one with --property");
    }
    let holds = answered.iter().all(|(_, outcome)| matches!(outcome.answer, Answer::Number(_) | Answer::Holds(true)));
    Ok(if holds { Status::Holds } else { Status::Violated })
}

/// Runs `work` with a progress bar on a terminal, and lets Ctrl-C cancel it.
fn watched<T>(checker: &Checker, work: impl FnOnce() -> T) -> Result<T, Failure> {
    let monitor = checker.monitor();
    let interrupted = ctrlc::try_set_handler(move || {
        monitor.cancel();
        // Freeing gigabytes, or a step that is not polled, must not keep the user waiting.
        std::thread::sleep(Duration::from_millis(500));
        say("error: cancelled");
        std::process::exit(2);
    });
    if let Err(ctrlc::Error::System(error)) = interrupted {
        return Err(error.into());
    }
    if !io::stderr().is_terminal() {
        return Ok(work());
    }
    let (running, finished) = mpsc::channel::<()>();
    let bar = ProgressBar::new(1000).with_style(ProgressStyle::with_template("{elapsed:>4} {bar:24} {msg}")?);
    let monitor = checker.monitor();
    Ok(std::thread::scope(|scope| {
        scope.spawn(move || {
            while finished.recv_timeout(Duration::from_millis(200)) == Err(mpsc::RecvTimeoutError::Timeout) {
                let (phase, share) = monitor.progress();
                bar.set_message(phase);
                bar.set_position((share.unwrap_or(0.0) * 1000.0) as u64);
            }
            bar.finish_and_clear();
        });
        let result = work();
        drop(running);
        result
    }))
}

fn result_json(property: &str, outcome: &Outcome, system: &Arc<System>) -> Json {
    let value = match outcome.answer {
        Answer::Number(number) => json!(number),
        Answer::Holds(holds) => json!(holds),
        _ => Json::Null,
    };
    let Outcome { lower, upper, states, duration, notes, trace, .. } = outcome;
    let mut result = json!({ "property": property, "value": value, "lower": lower, "upper": upper, "states": states, "seconds": duration.as_secs_f64() });
    if outcome.answer == Answer::Undecided {
        result["undecided"] = json!(true);
    }
    if !notes.is_empty() {
        result["notes"] = json!(notes);
    }
    if let Some(trace) = trace {
        result["trace"] = json::trace(trace, system);
    }
    result
}

fn print_outcome(property: &str, outcome: &Outcome, system: &Arc<System>, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}\n  {}", printable(property), outcome.answer)?;
    let bounds = if outcome.lower == outcome.upper {
        "exact".into()
    } else {
        format!("between {:e} and {:e}", outcome.lower, outcome.upper)
    };
    writeln!(out, "  {bounds}; {} states; {:.2} s", outcome.states, outcome.duration.as_secs_f64())?;
    outcome.trace.iter().try_for_each(|trace| print_trace(trace, system, out))
}

fn print_trace(trace: &Trace, system: &Arc<System>, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "  shortest run{}", if trace.is_empty() { ": the start state" } else { ":" })?;
    for (index, step) in trace.replay(system).enumerate() {
        if index < SHOWN || index + SHOWN >= trace.len() {
            let states = step.states.iter().map(|(instance, state)| format!("{instance}@{state}"));
            let values = step.values.iter().map(|(name, value)| format!("{name} = {value}"));
            let parts: Vec<String> = step.events.iter().cloned().chain(states).chain(values).collect();
            writeln!(out, "    tick {}: {}", step.tick, printable(&parts.join(", ")))?;
        } else if index == SHOWN {
            writeln!(out, "    … {} steps; --json has them all", trace.len() - 2 * SHOWN)?;
        }
    }
    Ok(())
}

/// No property gets a value, since none would mean anything.
fn report_fault(
    input: &Input,
    found: &ReachableFault,
    system: &Arc<System>,
    properties: Option<&[&str]>,
    out: &mut impl Write,
) -> Result<Status, Failure> {
    say(&found.fault);
    if !input.json {
        writeln!(out, "a fault can be reached: {}", printable(&found.fault.diagnostic.message))?;
        print_trace(&found.trace, system, out)?;
        return Ok(Status::Violated);
    }
    let (fault, trace) = (json::fault(&found.fault), json::trace(&found.trace, system));
    let mut report = json!({ "fault": fault, "trace": trace });
    if let Some(properties) = properties {
        report["results"] = properties
            .iter()
            .map(|property| json!({ "property": property, "value": null, "fault": fault, "trace": trace }))
            .collect();
    }
    json::print(out, &report)?;
    Ok(Status::Violated)
}
