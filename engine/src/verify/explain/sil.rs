//! Safety integrity levels, by the bands of IEC 61508.

use std::fmt;

use crate::compile::System;
use crate::property::{Optimum, Quantity, Query};
use crate::verify::Outcome;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Demand {
    /// Rated by dangerous failures an hour.
    High,
    /// Rated by the average probability of failure on demand.
    Low,
}

/// Where a result lies among the bands, if its condition is the dangerous failure of a safety function.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rating {
    pub demand: Demand,
    /// From the upper bound of the result, so that a level is never claimed by rounding.
    pub measure: f64,
    /// 0 when it is below SIL 1.
    pub level: u8,
    pub target: Option<u8>,
}

impl Rating {
    pub const DISCLAIMER: &str = "This rates the model, and certifies nothing.";

    /// Only the worst case of a bounded hazard or of an average has one.
    pub(crate) fn of(system: &System, query: &Query, outcome: &Outcome) -> Option<Rating> {
        let (until, measure) = (query.reaching()?, query.measure().filter(|measure| measure.optimum == Optimum::Max)?);
        let hours =
            until.bound.filter(|&ticks| ticks > 0 && !until.negated)? as f64 * system.tick().as_secs_f64() / 3600.0;
        let (demand, measure, ceilings) = match measure.quantity {
            Quantity::Average(..) => (Demand::Low, outcome.upper, [1e-1, 1e-2, 1e-3, 1e-4]),
            // The constant rate that gives this probability. Dividing by the time would flatter a long mission.
            _ => (Demand::High, -(-outcome.upper).ln_1p() / hours, [1e-5, 1e-6, 1e-7, 1e-8]),
        };
        let level = ceilings.iter().filter(|&&ceiling| measure < ceiling).count() as u8;
        let is_numeric = matches!(query, Query::Number(_)) || (outcome.lower, outcome.upper) != (0.0, 1.0);
        is_numeric.then_some(Rating { demand, measure, level, target: system.project.settings.target_sil })
    }

    pub fn meets_target(&self) -> Option<bool> {
        self.target.map(|target| self.level >= target)
    }

    pub fn band(&self) -> String {
        if self.level == 0 { "No SIL".into() } else { format!("SIL {}", self.level) }
    }
}

impl fmt::Display for Rating {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.demand {
            Demand::High if self.measure.is_infinite() => {
                write!(f, "{} in high demand: failure is all but certain", self.band())
            }
            Demand::High => {
                write!(f, "{} in high demand: {:.2e} dangerous failures an hour", self.band(), self.measure)
            }
            Demand::Low => write!(f, "{} in low demand: a PFDavg of {:.2e}", self.band(), self.measure),
        }?;
        let verdict = if self.meets_target() == Some(true) { "meets" } else { "misses" };
        self.target.map_or(Ok(()), |target| write!(f, ", which {verdict} the target of SIL {target}"))
    }
}
