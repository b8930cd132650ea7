//! A property in plain English, with its conditions as they were written.

use super::build::{complemented, speaks_of_runs};
use crate::st::ast::{Binary, Expr, ExprKind, Literal, Modal, ModalKind};
use crate::st::code::Operator;

pub(super) struct Reader<'a>(pub &'a str);

impl Reader<'_> {
    fn source(&self, expr: &Expr) -> &str {
        self.0.get(expr.span.start..expr.span.end).unwrap_or_default().trim()
    }

    fn span(&self, expr: &Expr) -> String {
        match &expr.kind {
            ExprKind::Literal(Literal::Integer(1)) => "1 tick".into(),
            ExprKind::Literal(Literal::Integer(count)) => format!("{count} ticks"),
            ExprKind::Name(name) if name.eq_ignore_ascii_case("mission") => "the mission time".into(),
            _ => self.source(expr).into(),
        }
    }

    /// The whole property, as a question or as a claim.
    pub fn sentence(&self, expr: &Expr) -> String {
        match (complemented(expr), &expr.kind) {
            (Some(measure), _) => format!("What is 1 minus {}?", self.clause(measure)),
            (_, ExprKind::Modal(_)) if super::build::question(expr).is_some() => {
                format!("What is {}?", self.clause(expr))
            }
            _ => format!("Is it true that {}?", self.clause(expr)),
        }
    }

    pub fn clause(&self, expr: &Expr) -> String {
        let part = |expr: &Expr| {
            let is_compound = speaks_of_runs(expr) && matches!(expr.kind, ExprKind::Binary(..));
            if is_compound { format!("({})", self.clause(expr)) } else { self.clause(expr) }
        };
        match &expr.kind {
            ExprKind::Modal(modal) => self.modal(modal),
            ExprKind::Binary(Binary::Implies, both) => format!("if {} then {}", part(&both[0]), part(&both[1])),
            ExprKind::Name(name) if let Some((instance, state)) = name.split_once('@') => {
                let instance = if instance.is_empty() { "the root" } else { instance };
                state
                    .strip_prefix('@')
                    .map_or(format!("{instance} is in {state}"), |state| format!("{instance} enters {state}"))
            }
            _ if !speaks_of_runs(expr) => format!("{} holds", self.source(expr)),
            ExprKind::Unary(_, inner) => format!("it is false that {}", part(inner)),
            ExprKind::Binary(Binary::Plain(operator) | Binary::Logical(operator), both) => {
                let word = match operator {
                    Operator::And => "and",
                    Operator::Or => "or",
                    Operator::Equal => "exactly when",
                    _ => "or else",
                };
                format!("{} {word} {}", part(&both[0]), part(&both[1]))
            }
            _ => self.source(expr).into(),
        }
    }

    fn modal(&self, modal: &Modal) -> String {
        let part = |index: usize| self.clause(&modal.operands[index]);
        let bound = modal.limit.as_ref().map(|(operator, limit)| {
            format!("{}{}", if *operator == Operator::Less { "less than " } else { "" }, self.span(limit))
        });
        let within = bound.as_ref().map(|bound| format!(" within {bound}")).unwrap_or_default();
        let measure = |is_max: Option<bool>, [most, least]: [&str; 2], what: String| {
            let extreme = is_max.map_or(String::new(), |is_max| format!("{} ", if is_max { most } else { least }));
            let comparison = modal.limit.as_ref().map(|(operator, limit)| {
                let words = match operator {
                    Operator::Less => "below",
                    Operator::LessOrEqual => "at most",
                    Operator::Greater => "above",
                    _ => "at least",
                };
                format!(" is {}{words} {}", if is_max.is_none() { "always " } else { "" }, self.source(limit))
            });
            format!("the {extreme}{what}{}", comparison.unwrap_or_default())
        };
        match modal.kind {
            ModalKind::Next => format!("after the next step {}", part(0)),
            ModalKind::Eventually => bound.map_or(format!("sooner or later {}", part(0)), |bound| {
                format!("at some time within {bound}, {}", part(0))
            }),
            ModalKind::Always => {
                bound.map_or(format!("at all times {}", part(0)), |bound| format!("throughout {bound}, {}", part(0)))
            }
            ModalKind::Until => format!("{} until{within} {}", part(0), part(1)),
            ModalKind::WeakUntil => format!("{} for as long as it is not so{within} that {}", part(0), part(1)),
            ModalKind::Release => {
                format!("{} up to and including the first time{within}, if any, that {}", part(1), part(0))
            }
            ModalKind::Some => format!("in some run, {}", part(0)),
            ModalKind::All => format!("in every run, {}", part(0)),
            ModalKind::Probability(is_max) => {
                measure(is_max, ["highest", "lowest"], format!("probability that {}", part(0)))
            }
            ModalKind::Time(is_max) => {
                let goal = if let ExprKind::Modal(inner) = &modal.operands[0].kind {
                    self.clause(&inner.operands[0])
                } else {
                    part(0)
                };
                measure(is_max, ["longest", "shortest"], format!("mean time until {goal}"))
            }
            ModalKind::Average(is_max) => measure(
                is_max,
                ["highest", "lowest"],
                format!("expected share of {} in which {}", self.span(&modal.operands[1]), part(0)),
            ),
        }
    }
}
