//! Properties: their syntax, and their meaning in the cells of one system.

mod names;
mod syntax;

use std::ops::Range;

use self::names::SystemNames;
use crate::compile::lower::{Frame, Lowerer};
use crate::compile::{Context, NodeId, System};
use crate::st::ast::{self, ExprKind, Literal};
use crate::st::code::{Expr, Operator};
use crate::st::{Dialect, Parsed, Scalar, SourceError, parser, real, temporal};

/// Why a property means nothing in a system.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("property `{property}`: column {column}: {message}")]
#[non_exhaustive]
pub struct PropertyError {
    /// The text of the property.
    pub property: String,
    /// Where in it the cause lies, counted from 1.
    pub column: usize,
    /// The cause.
    pub message: String,
    #[doc(hidden)]
    pub span: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Optimum {
    Min,
    Max,
}

impl Optimum {
    pub fn opposite(self) -> Optimum {
        if self == Optimum::Min { Optimum::Max } else { Optimum::Min }
    }
}

/// `stay U<=bound goal`, or its negation. `F` and `G` are special cases.
#[derive(Clone, Debug)]
pub(crate) struct Until<P, B> {
    pub stay: Option<P>,
    pub goal: P,
    pub bound: Option<B>,
    pub negated: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Question<N> {
    Probability(Optimum),
    /// Whether that probability compares so with the number.
    Threshold(Optimum, Operator, N),
    /// `EF` and `AG`: whether some run satisfies the path, or all do when it is negated.
    Possibility,
}

#[derive(Clone, Debug)]
pub(crate) struct Property {
    pub question: Question<f64>,
    pub path: Until<Expr, u64>,
    /// Whether the text left open how non-determinism is resolved, as `P=?` does.
    pub is_plain: bool,
    /// The cells that the predicates use past those of the system, as they start.
    pub scratch: Vec<i64>,
    pub notes: Vec<String>,
}

/// A condition on one state.
#[derive(Clone, Debug)]
pub(crate) struct Predicate {
    expr: Expr,
    /// A copy of the state to work in, followed by the condition's own cells.
    cells: Vec<i64>,
}

impl Predicate {
    pub fn holds(&mut self, state: &[i64], strings: &crate::st::Strings) -> bool {
        self.cells[..state.len()].copy_from_slice(state);
        crate::st::eval::Machine::new(&mut self.cells, strings).eval(&self.expr) != 0
    }
}

impl System {
    pub(crate) fn predicate(&self, text: &str) -> Parsed<Predicate> {
        let cx = Context::new(&self.project, self.semantics(), self.program.tick, self.program.strings.clone());
        let (names, mut frame) =
            (SystemNames::new(self, &cx), Frame { initial: self.program.initial.clone(), ..Frame::default() });
        let mut lowerer = Lowerer::new(&cx, &self.tree[NodeId::ROOT].owner, &mut frame, &names, Dialect::Property);
        let expr = lowerer.condition(&parser::expression(text, Dialect::Property)?)?;
        Ok(Predicate { expr, cells: frame.initial })
    }

    pub(crate) fn property(&self, text: &str) -> Result<Property, PropertyError> {
        self.resolve(text).map_err(|SourceError { span, message }| {
            let column = text[..text.floor_char_boundary(span.start)].chars().count() + 1;
            PropertyError { property: text.into(), column, message, span: span.start..span.end }
        })
    }

    /// Tells whether a property is well formed and all its names exist, without checking it.
    pub fn validate(&self, property: &str) -> Result<(), PropertyError> {
        self.property(property).map(drop)
    }

    /// The bound of a property in ticks, if it is well formed and has one.
    #[doc(hidden)]
    pub fn bound_of(&self, property: &str) -> Option<u64> {
        self.property(property).ok()?.path.bound
    }

    fn resolve(&self, text: &str) -> Parsed<Property> {
        let formula = parser::Parser::whole(text, Dialect::Property, syntax::formula)?;
        let cx = Context::new(&self.project, self.semantics(), self.program.tick, self.program.strings.clone());
        let names = SystemNames::new(self, &cx);
        let mut frame = Frame { initial: self.program.initial.clone(), ..Frame::default() };
        let mut lowerer = Lowerer::new(&cx, &self.tree[NodeId::ROOT].owner, &mut frame, &names, Dialect::Property);
        let Until { stay, goal, bound, negated } = formula.path;
        let bound = bound.map(|bound| self.ticks(&mut lowerer, &bound, &names)).transpose()?;
        let (stay, goal) = (stay.map(|stay| lowerer.condition(&stay)).transpose()?, lowerer.condition(&goal)?);
        let path = Until { stay, goal: if formula.negates_goal { goal.negated() } else { goal }, bound, negated };
        let question = match formula.question {
            Question::Probability(optimum) => Question::Probability(optimum),
            Question::Threshold(optimum, operator, limit) => {
                Question::Threshold(optimum, operator, threshold(&mut lowerer, &limit)?)
            }
            Question::Possibility => Question::Possibility,
        };
        if frame.clock.is_some() || frame.age.is_some() {
            return crate::st::Span::default().error("a property cannot read the clock; give it a bound instead");
        }
        let scratch = frame.initial.split_off(self.program.initial.len());
        Ok(Property { question, path, is_plain: formula.is_plain, scratch, notes: names.notes.take() })
    }

    fn ticks(&self, lowerer: &mut Lowerer, bound: &syntax::Bound, names: &SystemNames) -> Parsed<u64> {
        let (expr, tick) = (&bound.limit, self.program.tick);
        let setting = if let ExprKind::Name(name) = &expr.kind {
            crate::model::Definition::find(&self.project.settings.constants, name)
        } else {
            None
        };
        let value = match setting.and_then(|constant| temporal::parse_duration(&constant.value)) {
            Some(duration) => lowerer.value(&ast::Expr {
                kind: ExprKind::Literal(Literal::Temporal(Scalar::Time, duration)),
                ..expr.clone()
            })?,
            None => lowerer.value(expr)?,
        };
        let (count, is_whole) = match (value.whole_number(), value.expr.constant(), value.ty.scalar()) {
            (Some(count), ..) => (count, true),
            (_, Some(duration), Some(Scalar::Time)) => (duration.div_euclid(tick).into(), duration % tick == 0),
            (_, Some(cell), Some(Scalar::Lreal)) if real(cell).fract() == 0.0 => (real(cell) as i128, true),
            _ => return expr.span.error("a bound is a whole number of ticks, or a duration such as `1h`"),
        };
        if !is_whole {
            names.note(format!(
                "the bound is not a whole number of ticks of {}, so it counts as {count} ticks",
                temporal::format_duration(tick)
            ));
        }
        let count = count - i128::from(bound.is_strict && is_whole);
        u64::try_from(count).or_else(|_| expr.span.error("no run fits within this bound"))
    }

    /// The errors in the project's labels, each with the label's name.
    pub(crate) fn label_errors(&self) -> Vec<(String, String)> {
        let wrong = |label: &crate::model::Definition| {
            let error = self.resolve(&format!("EF \"{}\"", label.name)).err()?;
            Some((label.name.clone(), error.message))
        };
        self.project.settings.labels.iter().filter_map(wrong).collect()
    }
}

fn threshold(lowerer: &mut Lowerer, limit: &ast::Expr) -> Parsed<f64> {
    let value = lowerer.value(limit)?;
    let number = match (value.whole_number(), value.expr.constant(), value.ty.scalar()) {
        (Some(whole), ..) => whole as f64,
        (_, Some(cell), Some(Scalar::Real | Scalar::Lreal)) => real(cell),
        _ => f64::NAN,
    };
    if (0.0..=1.0).contains(&number) { Ok(number) } else { limit.span.error("a threshold is a number between 0 and 1") }
}
