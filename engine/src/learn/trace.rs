//! Reads a trace as a stream: an event a line, alone or among the fields of a table.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use rustc_hash::FxHashMap;

use super::Lts;
use crate::st::did_you_mean;

const LONGEST_LINE: usize = 1 << 16;

pub(super) struct Reader<'a> {
    input: Box<dyn BufRead + 'a>,
    names: FxHashMap<Vec<u8>, usize>,
    lts: &'a Lts,
    text: Vec<u8>,
    /// The number of the last line that was read.
    pub line: u64,
    was_return: bool,
    columns: Option<Vec<String>>,
    has_begun: bool,
}

fn fields(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|byte| b",;\t ".contains(byte)).map(unquoted).filter(|field| !field.is_empty())
}

fn unquoted(field: &[u8]) -> &[u8] {
    let field = field.trim_ascii();
    field.strip_prefix(b"\"").and_then(|inner| inner.strip_suffix(b"\"")).unwrap_or(field).trim_ascii()
}

/// Such as `#DIV/0!`, in a cell that the trace does not need. Its row is no comment.
fn is_spreadsheet_error(field: &[u8]) -> bool {
    field == b"#N/A" || (matches!(field.last(), Some(b'!' | b'?')) && !field.iter().any(u8::is_ascii_lowercase))
}

fn decoded(bytes: &[u8]) -> String {
    str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode(bytes).0.into_owned(), str::to_owned)
}

impl<'a> Reader<'a> {
    pub fn new(input: impl Read + 'a, lts: &'a Lts) -> io::Result<Reader<'a>> {
        let mut input = BufReader::new(input);
        let unmarked = match input.fill_buf()? {
            [first, 0, ..] if *first != 0 => Some(UTF_16LE),
            [0, second, ..] if *second != 0 => Some(UTF_16BE),
            _ => None,
        };
        let input = DecodeReaderBytesBuilder::new().encoding(unmarked).utf8_passthru(true).strip_bom(true).build(input);
        let mut names = FxHashMap::default();
        let traced = || {
            lts.gates.iter().enumerate().filter_map(|(index, gate)| Some((index, &gate.event.as_ref()?.1, &gate.name)))
        };
        // An event's own name wins over a gate's, and both over another letter case.
        let exact = traced()
            .map(|(index, event, _)| (event.clone(), index))
            .chain(traced().map(|(index, _, gate)| (gate.clone(), index)));
        for (name, index) in exact.clone().chain(exact.map(|(name, index)| (name.to_lowercase(), index))) {
            names.entry(name.into_bytes()).or_insert(index);
        }
        let input = Box::new(BufReader::with_capacity(1 << 16, input));
        Ok(Reader { input, names, lts, text: Vec::new(), line: 0, was_return: false, columns: None, has_begun: false })
    }

    /// `false` at the end. A line ends in LF, CR LF or CR.
    fn read_line(&mut self) -> io::Result<bool> {
        self.text.clear();
        loop {
            let buffer = self.input.fill_buf()?;
            if buffer.is_empty() {
                self.line += u64::from(!self.text.is_empty());
                return Ok(!self.text.is_empty());
            }
            let start = usize::from(std::mem::take(&mut self.was_return) && buffer[0] == b'\n');
            let end = buffer[start..].iter().position(|byte| matches!(byte, b'\n' | b'\r')).map(|end| start + end);
            self.text.extend_from_slice(&buffer[start..end.unwrap_or(buffer.len())]);
            self.was_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.input.consume(used);
            if self.text.len() > LONGEST_LINE {
                return Err(io::Error::other(format!(
                    "line {} is longer than {LONGEST_LINE} bytes, so this is no trace",
                    self.line + 1
                )));
            } else if end.is_some() {
                self.line += 1;
                return Ok(true);
            }
        }
    }

    fn gate(&self) -> Option<usize> {
        let exact = |field: &[u8]| self.names.get(field).copied();
        let loose = |field: &[u8]| exact(decoded(field).trim_matches('\u{a0}').to_lowercase().as_bytes());
        exact(&self.text)
            .or_else(|| fields(&self.text).find_map(exact))
            .or_else(|| fields(&self.text).chain([unquoted(&self.text)]).find_map(loose))
    }

    /// The gate of the next event, or why its line names none.
    pub fn next(&mut self) -> io::Result<Option<Result<usize, String>>> {
        while self.read_line()? {
            let is_comment = self.text.trim_ascii_start().starts_with(b"#")
                && !fields(&self.text).next().is_some_and(is_spreadsheet_error);
            if let Some(gate) = self.gate().filter(|_| !is_comment) {
                self.has_begun = true;
                return Ok(Some(Ok(gate)));
            }
            let words: Vec<String> = fields(&self.text).map(decoded).collect();
            if is_comment || words.iter().all(|word| word == "\u{1a}") || self.text.starts_with(b"sep=") {
                continue;
            }
            let is_title = |word: &String| !word.contains('.') && word.parse::<f64>().is_err();
            let is_header = words.iter().all(is_title)
                && (words.len() > 1 || ["event", "events", "action", "label"].contains(&&words[0].to_lowercase()[..]));
            if !std::mem::replace(&mut self.has_begun, true) && is_header {
                self.columns = Some(self.cells());
                continue;
            }
            let word: String = words
                .iter()
                .find(|word| word.starts_with(char::is_alphabetic))
                .unwrap_or(&words[0])
                .chars()
                .take(60)
                .collect();
            let known = self.lts.gates.iter().filter_map(|gate| Some(&gate.event.as_ref()?.1));
            return Ok(Some(Err(format!(
                "`{word}` is neither an output event of the design nor an input that nothing is wired to{}",
                did_you_mean(&word, known)
            ))));
        }
        Ok(None)
    }

    fn cells(&self) -> Vec<String> {
        let separator = [b'\t', b';'].into_iter().find(|separator| self.text.contains(separator)).unwrap_or(b',');
        self.text.split(|&byte| byte == separator).map(|cell| decoded(unquoted(cell))).collect()
    }

    /// The data on the last line: each `name=value`, and each cell of a table under its title.
    pub fn values(&self) -> Vec<(String, String)> {
        let stated = fields(&self.text).filter_map(|field| {
            decoded(field).split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned()))
        });
        stated
            .chain(
                self.columns
                    .iter()
                    .flat_map(|columns| columns.iter().cloned().zip(self.cells()))
                    .filter(|(_, value)| !value.is_empty()),
            )
            .collect()
    }
}
