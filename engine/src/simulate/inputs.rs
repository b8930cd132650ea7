//! Inputs from a table, as spreadsheets save it.

use super::{Domain, Signal};
use crate::compile::System;
use crate::format::{File, FormatError, decode};
use crate::model::{Act, Cue, Scenario, Semantics};
use crate::st::temporal::parse_duration;

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Tick,
    Time,
    Signal(Signal),
    /// A spreadsheet saves the columns that were ever used.
    Blank,
}

/// Reads a CSV file with one column for each event or variable and one row for each tick, as a scenario.
pub fn read_inputs(file: &File, system: &System) -> Result<Scenario, FormatError> {
    let text = decode(file)?.text;
    let (delimiter, body) = delimiter(&text);
    let mut reader = csv::ReaderBuilder::new();
    reader.has_headers(false).flexible(true).trim(csv::Trim::All).delimiter(delimiter);
    let skipped = text[..text.len() - body.len()].matches('\n').count();
    let mut table = Table { system, delimiter, columns: Vec::new(), values: Vec::new(), tick: None, cues: Vec::new() };
    for record in reader.from_reader(body.as_bytes()).into_records() {
        let record = record.map_err(|error| FormatError::new(&file.path, error.to_string()))?;
        let line = skipped + record.position().map_or(1, |position| position.line() as usize);
        let cells: Vec<&str> = record.iter().map(str::trim).collect();
        // With one column, a row that is empty is an empty line, which the reader passes over.
        if let ([Column::Signal(_)], Some(position)) = (&table.columns[..], record.position()) {
            (0..empty_lines_at(body, position.byte() as usize)).for_each(|_| table.tick = table.tick_of(&[]).ok());
        }
        let read = if table.columns.is_empty() { table.header(&cells) } else { table.row(&cells) };
        read.map_err(|(column, cause)| FormatError {
            position: Some((line, column + 1)),
            ..FormatError::new(&file.path, cause)
        })?;
    }
    let ticks =
        table.tick.ok_or_else(|| FormatError::new(&file.path, "there are no rows below the names of the inputs"))?;
    let cues = [Cue { tick: 0, after: Some(0), act: Act::Drive(true) }].into_iter().chain(table.cues).collect();
    Ok(Scenario { ticks, cues, ..Scenario::default() })
}

/// Reads a number as the locale of a spreadsheet writes it. Any other cell stays as it is.
pub(crate) fn with_decimal_point(cell: &str, delimiter: u8) -> String {
    let is_number = cell.replace(',', ".").parse::<f64>().is_ok();
    // Where commas part the cells, `1,500` may as well be a thousand and a half, and is refused.
    let is_doubtful = delimiter == b',' && cell.rsplit(',').next().is_some_and(|digits| digits.len() == 3);
    if is_number && !is_doubtful { cell.replace(',', ".") } else { cell.into() }
}

fn empty_lines_at(text: &str, at: usize) -> usize {
    let (before, after) = text.as_bytes().split_at(at.min(text.len()));
    let is_break = |byte: &&u8| b"\r\n".contains(byte);
    let breaks = before.iter().rev().take_while(is_break).chain(after.iter().take_while(is_break));
    b"\r\n".iter().map(|mark| breaks.clone().filter(|&byte| byte == mark).count()).max().unwrap_or(0).saturating_sub(1)
}

/// The delimiter that a `sep=` line names, or else the one that the header has most of; and the text without that line.
fn delimiter(text: &str) -> (u8, &str) {
    let (first, rest) = text.trim_start().split_once('\n').unwrap_or((text, ""));
    match first.trim_matches('"').to_ascii_lowercase().strip_prefix("sep=").map(str::as_bytes) {
        Some(&[stated, ..]) => (stated, rest),
        _ => (
            b"|\t;,"
                .iter()
                .copied()
                .max_by_key(|&mark| first.bytes().filter(|&byte| byte == mark).count())
                .unwrap_or(b','),
            text,
        ),
    }
}

/// The index of a column, and what is wrong in it.
type Read = Result<(), (usize, String)>;

struct Table<'a> {
    system: &'a System,
    delimiter: u8,
    columns: Vec<Column>,
    /// What each column last forced.
    values: Vec<String>,
    tick: Option<u64>,
    cues: Vec<Cue>,
}

impl Table<'_> {
    fn header(&mut self, names: &[&str]) -> Read {
        for (index, name) in names.iter().enumerate().filter(|_| names.iter().any(|name| !name.is_empty())) {
            let column = match (self.system.signal(name), name.to_lowercase().as_str()) {
                (_, "") => Column::Blank,
                // In the first column the word wins over a pin of that name.
                (found, "tick" | "ticks") if index == 0 || found.is_err() => Column::Tick,
                (found, "time") if index == 0 || found.is_err() => Column::Time,
                (Ok(Signal::State(_)), _) => return Err((index, format!("`{name}` is a state, which is no input"))),
                (found, _) => Column::Signal(found.map_err(|cause| (index, cause))?),
            };
            if column != Column::Blank && self.columns.contains(&column) {
                return Err((index, format!("there are two columns for `{name}`")));
            }
            self.columns.push(column);
            self.values.push(String::new());
        }
        Ok(())
    }

    fn number(&self, cell: &str) -> String {
        with_decimal_point(cell, self.delimiter)
    }

    fn tick_of(&self, cells: &[&str]) -> Result<u64, (usize, String)> {
        let first = if self.system.semantics() == Semantics::Sync { 2 } else { 1 };
        let find = |wanted| self.columns.iter().position(|&column| column == wanted);
        let Some(index) = find(Column::Tick).or(find(Column::Time)) else {
            return Ok(self.tick.map_or(first, |tick| tick + 1));
        };
        let cell = self.number(cells.get(index).copied().unwrap_or_default());
        let tick = if self.columns[index] == Column::Tick {
            let whole = cell.parse::<f64>().ok().filter(|tick| tick.fract() == 0.0 && (0.0..1e15).contains(tick));
            whole.map(|tick| tick as u64).ok_or("a whole number of ticks")
        } else {
            // Printing a float spells out an exponent, such as that of `2E-01`.
            let time = parse_duration(&cell)
                .or_else(|| parse_duration(&format!("{cell}s")))
                .or_else(|| parse_duration(&format!("{}s", cell.parse::<f64>().ok()?)))
                .and_then(|time| u64::try_from(time).ok());
            time.map(|time| time.div_ceil(self.system.program.tick as u64))
                .ok_or("a number of seconds, or a duration such as `20ms`")
        };
        match tick {
            Err(expected) => Err((index, format!("`{cell}` is not {expected}"))),
            Ok(tick) if self.tick > Some(tick) => Err((index, format!("`{cell}` is earlier than the row above"))),
            Ok(tick) => Ok(tick),
        }
    }

    fn row(&mut self, cells: &[&str]) -> Read {
        let is_timed = self.columns.iter().any(|column| matches!(column, Column::Tick | Column::Time));
        if is_timed && cells.iter().all(|cell| cell.is_empty()) {
            return Ok(());
        }
        let (tick, mut acts) = (self.tick_of(cells)?, Vec::new());
        for (index, cell) in cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
            match self.columns.get(index).copied().unwrap_or(Column::Blank) {
                Column::Blank => return Err((index, format!("`{cell}` is in a column that has no name"))),
                Column::Signal(signal) => {
                    acts.extend(self.act(signal, index, cell, tick).map_err(|cause| (index, cause))?)
                }
                Column::Tick | Column::Time => {}
            }
        }
        // An event must find the data of its row.
        acts.sort_by_key(|act| matches!(act, Act::Send(_)));
        self.cues.extend(acts.into_iter().map(|act| Cue { tick, after: None, act }));
        self.tick = Some(tick);
        Ok(())
    }

    fn act(&mut self, signal: Signal, column: usize, cell: &str, tick: u64) -> Result<Option<Act>, String> {
        let name = self.system.signal_name(signal);
        let truth = || truth(cell).ok_or_else(|| format!("`{cell}` says neither yes nor no to `{name}`; write 1 or 0"));
        let value = match self.system.domain(signal) {
            _ if matches!(signal, Signal::Event(_)) => {
                if truth()? && tick < 2 && self.system.semantics() == Semantics::Sync {
                    return Err(format!(
                        "`{name}` would be lost, since tick 1 only enters the initial states; start at tick 2"
                    ));
                }
                return Ok(truth()?.then(|| Act::Send(name.clone())));
            }
            Domain::Truth => truth()?.to_string().to_uppercase(),
            Domain::Real => self.number(cell),
            Domain::Whole(..) => match self.number(cell).split_once('.') {
                Some((whole, fraction)) if fraction.len() < 3 && fraction.bytes().all(|digit| digit == b'0') => {
                    whole.into()
                }
                _ => cell.into(),
            },
            Domain::Literal(ty) if ty.contains("STRING") && !cell.starts_with('\'') => {
                crate::st::Value::Text(cell.into()).to_string()
            }
            _ => cell.into(),
        };
        if std::mem::replace(&mut self.values[column], value.clone()) == value {
            return Ok(None);
        }
        self.system.plan(Cue { tick, after: None, act: Act::Force(name, value) }).map(|planned| Some(planned.cue.act))
    }
}

/// Spreadsheets write truth values in their own language.
fn truth(cell: &str) -> Option<bool> {
    match cell.to_lowercase().as_str() {
        "1" | "1.0" | "1,0" | "x" | "true" | "yes" | "on" | "wahr" | "vrai" | "verdadero" | "vero" | "waar"
        | "истина" => Some(true),
        "0" | "0.0" | "0,0" | "-" | "false" | "no" | "off" | "falsch" | "faux" | "falso" | "onwaar" | "ложь" => {
            Some(false)
        }
        _ => None,
    }
}
