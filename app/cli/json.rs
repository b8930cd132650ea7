//! The JSON forms of the engine's values.

use std::io::{self, Write};
use std::sync::Arc;

use serde_json::{Map, Value as Json, json};
use tickwright_engine::{Diagnostic, Fault, System, Trace, Value};

pub fn print(out: &mut impl Write, json: &Json) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, json)?;
    writeln!(out)
}

pub fn value(value: &Value) -> Json {
    match value {
        Value::Bool(truth) => json!(truth),
        Value::Integer(number) => i64::try_from(*number).map_or_else(|_| json!(*number as u64), |number| json!(number)),
        Value::Real(number) if number.is_finite() => json!(number),
        Value::Text(text) | Value::Literal(text) => json!(text),
        Value::Array(items) => items.iter().map(self::value).collect(),
        Value::Struct(members) => values(members),
        other => json!(other.to_string()),
    }
}

pub fn values(named: &[(String, Value)]) -> Json {
    Json::Object(named.iter().map(|(name, each)| (name.clone(), value(each))).collect())
}

pub fn diagnostic(diagnostic: &Diagnostic) -> Json {
    let Diagnostic { severity, file, element, message, .. } = diagnostic;
    json!({ "severity": severity.to_string(), "file": file, "element": element, "message": message })
}

pub fn fault(fault: &Fault) -> Json {
    let Diagnostic { file, element, message, .. } = &fault.diagnostic;
    json!({ "instance": fault.instance, "tick": fault.tick, "file": file, "element": element, "message": message })
}

pub fn trace(trace: &Trace, system: &Arc<System>) -> Json {
    let steps = trace.replay(system).map(|step| {
        let states: Map<String, Json> =
            step.states.into_iter().map(|(instance, state)| (instance, json!(state))).collect();
        json!({ "tick": step.tick, "events": step.events, "states": states, "values": values(&step.values) })
    });
    steps.collect()
}
