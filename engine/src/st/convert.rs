//! Conversions between elementary types, with FORTE's results: narrowing wraps, and reals round to even.

use super::temporal::{self, DAY, MILLISECOND};
use super::{Scalar, Strings, Value};

pub(crate) fn real(cell: i64) -> f64 {
    f64::from_bits(cell as u64)
}

/// The cell for `value`, rounded to single precision when `scalar` is `REAL`.
pub(crate) fn real_cell(scalar: Scalar, value: f64) -> i64 {
    (if scalar == Scalar::Real { f64::from(value as f32) } else { value }).to_bits() as i64
}

/// `None` when the result is a string that cannot be stored.
pub(crate) fn convert(from: Scalar, to: Scalar, cell: i64, strings: &Strings) -> Option<i64> {
    use Scalar::*;
    Some(match (from, to) {
        _ if from == to || (from.is_string() && to.is_string()) => cell,
        (_, String | Wstring) => match Value::of(from, cell, strings) {
            Value::Text(text) => strings.intern(&text)?,
            other => strings.intern(&other.to_string())?,
        },
        (String | Wstring, _) => parse(&strings.get(cell), to).unwrap_or(0),
        (Real | Lreal, Bool) => i64::from(real(cell) != 0.0),
        (_, Bool) => i64::from(cell != 0),
        (Real | Lreal, Real | Lreal) => real_cell(to, real(cell)),
        (Time, Real | Lreal) => real_cell(to, cell as f64 / MILLISECOND as f64),
        (Real | Lreal, Time) => (real(cell) * MILLISECOND as f64).round_ties_even() as i64,
        (Real | Lreal, _) => to.wrap(real(cell).round_ties_even() as i128 as i64),
        (_, Real | Lreal) => real_cell(to, from.integer(cell) as f64),
        (DateTime, Date) => cell.wrapping_sub(cell.rem_euclid(DAY)),
        (DateTime, TimeOfDay) => cell.rem_euclid(DAY),
        _ if from.is_temporal() && to.is_temporal() => cell,
        _ if from.is_temporal() => to.wrap(cell / MILLISECOND),
        _ if to.is_temporal() => cell.wrapping_mul(MILLISECOND),
        _ => to.wrap(cell),
    })
}

fn parse(text: &str, to: Scalar) -> Option<i64> {
    if to.is_char() {
        return text.chars().next().map(|first| to.wrap(first as i64));
    }
    let text = text.trim();
    let (prefix, bare) = text.rsplit_once('#').unwrap_or(("", text));
    match to {
        Scalar::Bool => Some(i64::from(bare == "1" || bare.eq_ignore_ascii_case("true"))),
        Scalar::Real | Scalar::Lreal => bare.parse().ok().map(|value| real_cell(to, value)),
        Scalar::Time => temporal::parse_duration(bare),
        Scalar::Date => temporal::parse_date(bare),
        Scalar::TimeOfDay => temporal::parse_time_of_day(bare),
        Scalar::DateTime => temporal::parse_date_time(bare),
        _ => {
            let radix = prefix.rsplit('#').next()?.parse().ok().filter(|radix| [2, 8, 16].contains(radix));
            i128::from_str_radix(&bare.replace('_', ""), radix.unwrap_or(10)).ok().map(|value| to.wrap(value as i64))
        }
    }
}
