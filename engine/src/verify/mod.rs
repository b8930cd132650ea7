//! The model checker: slice, explore, reduce, solve.

mod admit;
mod explore;
mod faults;
mod mdp;
mod monitor;
mod reduce;
mod risk;
mod slice;
mod solve;

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

pub use monitor::{Limits, Monitor};

use self::explore::{Explorer, Labels, Marker, Plan, Watch};
use self::monitor::{Budget, Phase};
use self::slice::{Criterion, Slice};
use self::solve::{Estimate, Verdict};
use crate::compile::block::STATE;
use crate::compile::{NodeId, System};
use crate::property::{Optimum, Property, PropertyError, Question, Until};
use crate::simulate::Trace;
use crate::st::Scalar;
use crate::st::code::{Expr, Offset, Operator};
use crate::step::Fault;

/// Answers questions about one [`System`].
#[derive(Debug)]
pub struct Checker {
    system: Arc<System>,
    limits: Limits,
    monitor: Arc<Monitor>,
    started: Instant,
    cleared: Mutex<Option<Result<faults::Cleared, CheckError>>>,
}

/// The size of a whole state space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StateSpace {
    /// The states that can be reached.
    pub states: u64,
    /// The non-deterministic choices of all states together.
    pub choices: u64,
    /// The successors of all choices together.
    pub transitions: u64,
}

/// The answer to a property.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Answer {
    /// For `=?`.
    Number(f64),
    /// For a threshold or a logical property.
    Holds(bool),
    /// The threshold lies between the bounds.
    Undecided,
}

impl std::fmt::Display for Answer {
    /// A number gets the seven digits that its bounds vouch for, and is never rounded to 0 or 1.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Answer::Holds(holds) => write!(f, "{holds}"),
            Answer::Undecided => f.write_str("undecided"),
            Answer::Number(number) if number.fract() == 0.0 || (0.9999999..1.0).contains(&number) => {
                write!(f, "{number}")
            }
            Answer::Number(number) if number < 1e-3 => write!(f, "{number:.6e}"),
            Answer::Number(number) => write!(f, "{}", format!("{number:.6e}").parse().unwrap_or(number)),
        }
    }
}

/// The result of checking one property.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The answer.
    pub answer: Answer,
    /// The true number is at least this. For a threshold it is the number compared, and for a logical property 0 or 1.
    pub lower: f64,
    /// The true number is at most this.
    pub upper: f64,
    /// The states explored, after slicing and before reduction.
    pub states: u64,
    /// How long it took.
    pub duration: Duration,
    /// A shortest counterexample or witness, where one run is the reason for the answer.
    pub trace: Option<Trace>,
    /// What the reader of the answer should know.
    pub notes: Vec<String>,
}

/// A fault with the shortest run to it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReachableFault {
    /// What goes wrong, and where.
    pub fault: Fault,
    /// Its last step is the one that faults.
    pub trace: Trace,
}

/// Why there is no answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CheckError {
    /// The property is malformed, or names what does not exist.
    #[error(transparent)]
    Property(#[from] PropertyError),
    /// The design can fault, so no probability means anything.
    #[error("{}", .0.fault)]
    Fault(Box<ReachableFault>),
    /// The design or the property has something that cannot be checked.
    #[error("{0}")]
    Unsupported(String),
    /// A limit was reached.
    #[error("{0}")]
    Limit(String),
    /// [`Monitor::cancel`] was called.
    #[error("cancelled")]
    Cancelled,
}

const GOAL: Labels = 1;
const STAY: Labels = 2;

fn verdict(labels: Labels) -> Verdict {
    match labels {
        _ if labels & GOAL != 0 => Verdict::Yes,
        _ if labels & STAY != 0 => Verdict::Open,
        _ => Verdict::No,
    }
}

impl Checker {
    /// A checker that stops at `limits`.
    pub fn new(system: Arc<System>, limits: Limits) -> Checker {
        Checker { system, limits, monitor: Arc::default(), started: Instant::now(), cleared: Mutex::default() }
    }

    /// For following and cancelling its work from another thread.
    pub fn monitor(&self) -> Arc<Monitor> {
        self.monitor.clone()
    }

    fn budget(&self) -> Budget<'_> {
        Budget { limits: self.limits, started: self.started, monitor: &self.monitor }
    }

    /// Builds the whole state space, with no slicing and no reduction.
    pub fn explore(&self) -> Result<StateSpace, CheckError> {
        let (slice, watch) = (Slice::whole(&self.system.program), Watch { is_literal: true, ..Watch::default() });
        self.admit(&slice)?;
        let mut explorer = Explorer::new(&slice, &watch, self.budget());
        let plan = Plan {
            phase: Phase::Exploring,
            is_decided: &|_| false,
            is_far_enough: &|_, _| false,
            keeps_branches: true,
        };
        explorer.run(&plan).map_err(|obstacle| self.explain(&mut explorer, obstacle))?;
        let mdp = &explorer.mdp;
        Ok(StateSpace {
            states: mdp.rows.len() as u64,
            choices: mdp.choice_count() as u64,
            transitions: mdp.branches.len() as u64,
        })
    }

    /// Looks for a fault at any time.
    pub fn find_faults(&self) -> Result<(), CheckError> {
        self.clear_of_faults(None).map(drop)
    }

    /// Checks a property such as `Pmax=? [ F<=1h fan@FAILED ]`.
    pub fn check(&self, property: &str) -> Result<Outcome, CheckError> {
        self.answer(self.system.property(property)?, None)
    }

    /// The greatest probability that a chart enters a state within the bound, even if only to pass through it.
    #[doc(hidden)]
    pub fn reach(&self, node: NodeId, state: usize, bound: Option<u64>) -> Result<Outcome, CheckError> {
        let unit = self.system.program.unit(node);
        let ways = unit.block.chart().into_iter().flat_map(|chart| &chart.states).flat_map(|state| &state.ways);
        let transitions = ways.filter(|way| way.to == state).map(|way| way.transition).collect();
        let marker = Marker { node, transitions, cell: self.system.program.initial.len() as Offset };
        let is_there =
            Expr::binary(Operator::Equal, Scalar::Lint, Expr::Load(unit.base + STATE), Expr::Const(state as i64));
        let path =
            Until { stay: None, goal: Expr::any(vec![is_there, Expr::Load(marker.cell)]), bound, negated: false };
        self.answer(
            Property {
                question: Question::Probability(Optimum::Max),
                path,
                is_plain: false,
                scratch: vec![0],
                notes: Vec::new(),
            },
            Some(marker),
        )
    }

    fn answer(&self, property: Property, marker: Option<Marker>) -> Result<Outcome, CheckError> {
        let started = Instant::now();
        let Property { question, path: Until { stay, goal, bound, negated }, is_plain, scratch, mut notes } = property;
        let watch =
            Watch { predicates: vec![goal, stay.unwrap_or(Expr::Const(1))], scratch, marker, is_literal: false };
        let program = &self.system.program;
        let cells = watch.reads().into_iter().filter(|&cell| (cell as usize) < program.initial.len()).collect();
        let slice = Slice::new(program, &Criterion { cells, ..Criterion::default() });
        self.admit(&slice)?;
        if let Some(ticks) = self.clear_of_faults(bound)? {
            notes.push(format!(
                "there is no fault in the first {ticks} ticks; later ones have too many states to search"
            ));
        }
        let mut explorer = Explorer::new(&slice, &watch, self.budget());
        let is_decided = |labels| verdict(labels) != Verdict::Open;
        let is_far_enough = |ticks, _| bound.is_some_and(|bound| ticks >= bound);
        let plan = Plan {
            phase: Phase::Exploring,
            is_decided: &is_decided,
            is_far_enough: &is_far_enough,
            keeps_branches: true,
        };
        explorer.run(&plan).map_err(|obstacle| self.explain(&mut explorer, obstacle))?;
        let verdicts: Vec<Verdict> = explorer.labels.iter().map(|&labels| verdict(labels)).collect();
        let first_goal = verdicts.iter().position(|&verdict| verdict == Verdict::Yes);
        let solve = |optimum| solve::probability(&explorer.mdp, &verdicts, optimum, bound, negated, &self.budget());
        let unbounded = || {
            CheckError::Unsupported(
                "this probability lies strictly between 0 and 1, so it needs a bound, as in `F<=1h`".into(),
            )
        };
        let (answer, estimate, is_shown_by_goal) = match question {
            Question::Possibility => (Answer::Holds(first_goal.is_some() != negated), None, true),
            Question::Probability(optimum) => {
                let estimate = solve(optimum)?.ok_or_else(unbounded)?;
                if is_plain
                    && solve(optimum.opposite())?
                        .is_none_or(|other| other.upper < estimate.lower || other.lower > estimate.upper)
                {
                    return Err(CheckError::Unsupported(
                        "this probability depends on non-deterministic choices; ask for `Pmax` or `Pmin`".into(),
                    ));
                }
                (Answer::Number(estimate.value), Some(estimate), false)
            }
            Question::Threshold(optimum, operator, limit) => {
                let in_between = (limit == 0.0 || limit == 1.0).then_some(Estimate {
                    value: 0.5,
                    lower: 0.0,
                    upper: 1.0,
                    is_exact: false,
                });
                let estimate = solve(optimum)?.or(in_between).ok_or_else(unbounded)?;
                let answer = compare(estimate, operator, limit);
                let is_ceiling = matches!(operator, Operator::Less | Operator::LessOrEqual);
                (answer, Some(estimate), answer == Answer::Holds(is_ceiling == negated))
            }
        };
        let truth = f64::from(answer == Answer::Holds(true));
        let (lower, upper) = estimate.map_or((truth, truth), |estimate| (estimate.lower, estimate.upper));
        let trace = first_goal.filter(|_| is_shown_by_goal).map(|goal| explorer.trace_to(goal as u32));
        Ok(Outcome { answer, lower, upper, states: verdicts.len() as u64, duration: started.elapsed(), trace, notes })
    }
}

fn compare(estimate: Estimate, operator: Operator, limit: f64) -> Answer {
    let holds = |value: f64| match operator {
        Operator::Less => value < limit,
        Operator::LessOrEqual => value <= limit,
        Operator::Greater => value > limit,
        _ => value >= limit,
    };
    match (holds(estimate.lower), holds(estimate.upper)) {
        // The graph has shown that it is neither 0 nor 1, however close the bounds come.
        _ if !estimate.is_exact && (limit == 0.0 || limit == 1.0) => Answer::Holds(holds(0.5)),
        (at_least, at_most) if at_least == at_most => Answer::Holds(at_least),
        _ => Answer::Undecided,
    }
}
