//! The operators of properties. The predicates between them are expressions of Structured Text.

use super::{Optimum, Question, Until};
use crate::st::Parsed;
use crate::st::ast::Expr;
use crate::st::code::Operator;
use crate::st::lexer::Kind;
use crate::st::parser::Parser;

pub(super) struct Formula {
    pub question: Question<Expr>,
    pub path: Until<Expr, Bound>,
    /// `G a` is the negation of `F !a`.
    pub negates_goal: bool,
    pub is_plain: bool,
}

pub(super) struct Bound {
    pub limit: Expr,
    pub is_strict: bool,
}

const COMPARISONS: [(&str, Operator); 4] =
    [("<=", Operator::LessOrEqual), ("<", Operator::Less), (">=", Operator::GreaterOrEqual), (">", Operator::Greater)];

pub(super) fn formula(parser: &mut Parser) -> Parsed<Formula> {
    if parser.is("EF") || parser.is("AG") {
        let always = parser.advance().text.eq_ignore_ascii_case("AG");
        let path = Until { stay: None, goal: parser.expression()?, bound: None, negated: always };
        return Ok(Formula { question: Question::Possibility, path, negates_goal: always, is_plain: false });
    }
    let is_complement = parser.is("1") && parser.is_ahead(1, "-") && parser.eat("1") && parser.eat("-");
    let stated = match () {
        () if parser.eat("Pmax") => Some(Optimum::Max),
        () if parser.eat("Pmin") => Some(Optimum::Min),
        () if parser.eat("P") => None,
        () => return parser.expected("`Pmax`, `Pmin`, `P`, `EF` or `AG`, as in `Pmax=? [ F<=1h fan@FAILED ]`"),
    };
    let comparison = COMPARISONS.into_iter().find(|(symbol, _)| !is_complement && parser.eat(symbol));
    let mut question = match comparison {
        Some((_, operator)) => {
            // With no optimum stated, the threshold must hold however non-determinism is resolved.
            let worst =
                if matches!(operator, Operator::Less | Operator::LessOrEqual) { Optimum::Max } else { Optimum::Min };
            Question::Threshold(stated.unwrap_or(worst), operator, parser.atom()?)
        }
        None if parser.eat("=") && parser.eat("?") => Question::Probability(stated.unwrap_or(Optimum::Max)),
        None => return parser.expected("`=?` or a threshold such as `<1e-6`"),
    };
    parser.expect("[")?;
    let mut path = path(parser)?;
    parser.expect("]")?;
    let negates_goal = path.negated;
    if let (true, Question::Probability(optimum)) = (is_complement, &mut question) {
        (*optimum, path.negated) = (optimum.opposite(), !path.negated);
    }
    Ok(Formula { question, path, negates_goal, is_plain: stated.is_none() && comparison.is_none() })
}

fn path(parser: &mut Parser) -> Parsed<Until<Expr, Bound>> {
    // An instance may be called `f` or `G`, and then a dot or a state follows.
    let is_operator = |name| {
        parser.peek().kind == Kind::Word && parser.is(name) && ![".", "U"].iter().any(|next| parser.is_ahead(1, next))
    };
    let touches_state = parser.is_ahead(1, "@") && parser.ahead(1).span.start == parser.peek().span.end;
    let (eventually, always) = (is_operator("F") && !touches_state, is_operator("G") && !touches_state);
    let stay = if eventually || always { None } else { Some(parser.expression()?) };
    if stay.is_some() && !parser.is("U") {
        return parser.expected("`U` here, or `F` or `G` before the condition");
    }
    parser.advance();
    let is_strict = parser.is("<");
    let bound = (parser.eat("<=") || parser.eat("<"))
        .then(|| parser.atom())
        .transpose()?
        .map(|limit| Bound { limit, is_strict });
    Ok(Until { stay, goal: parser.expression()?, bound, negated: always })
}
