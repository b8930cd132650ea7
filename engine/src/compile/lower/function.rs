//! The user's own functions. IEC 61131-3 forbids recursion, so each call is inlined.

use super::{Binding, Lowerer, NO_NAMES, Operand, Stored};
use crate::compile::diagnostic::Cause;
use crate::compile::resolve::Def;
use crate::model::{PinGroup, Variable};
use crate::st::ast::{self, Argument, Section, StatementKind};
use crate::st::code::{Kind, Statement};
use crate::st::{Dialect, Parsed, SourceError, Span, Ty, parser, same_name};

/// A parameter or the result, as the function's text or else its interface declares it.
struct Parameter {
    name: String,
    section: Section,
    declaration: Declaration,
}

enum Declaration {
    Text(Box<ast::Declaration>),
    Interface(Box<Variable>),
}

fn parameters(function: &Def, body: &ast::Body) -> Vec<Parameter> {
    let name = function.ty.name.trim();
    if !body.is_function {
        let groups =
            [(PinGroup::Input, Section::Input), (PinGroup::InOut, Section::InOut), (PinGroup::Output, Section::Output)];
        let declared = groups
            .into_iter()
            .flat_map(|(group, section)| function.ty.variables(group).iter().map(move |each| (each, section)));
        return declared
            .map(|(variable, section)| Parameter {
                name: if variable.name.is_empty() { name } else { &variable.name }.into(),
                section: if variable.name.is_empty() { Section::Local } else { section },
                declaration: Declaration::Interface(Box::new(variable.clone())),
            })
            .collect();
    }
    let result = body.result.clone().map(|ty| ast::Declaration {
        name: name.into(),
        section: Section::Local,
        ty,
        initial: None,
    });
    let declared = body.statements.iter().filter_map(|statement| match &statement.kind {
        StatementKind::Declare(declared) if !matches!(declared.section, Section::Local | Section::Constant) => {
            Some((**declared).clone())
        }
        _ => None,
    });
    let parameter = |declared: ast::Declaration| Parameter {
        name: declared.name.clone(),
        section: declared.section,
        declaration: Declaration::Text(Box::new(declared)),
    };
    declared.chain(result).map(parameter).collect()
}

impl Lowerer<'_> {
    pub(super) fn inline(
        &mut self,
        function: &Def,
        arguments: &[Argument],
        span: Span,
    ) -> Parsed<(Vec<Statement>, Option<Operand>)> {
        let name = function.ty.name.trim();
        let Some(source) = function.ty.algorithms().first() else { return span.error(format!("`{name}` has no body")) };
        let inside = |error: SourceError| SourceError {
            span,
            message: format!("in `{name}`, {}", Cause::in_text(&source.text, error).message),
        };
        if source.text.trim().is_empty() || !matches!(source.language.to_ascii_uppercase().as_str(), "" | "ST") {
            return span.error(format!("`{name}` has no body in Structured Text"));
        }
        let body = self
            .metered(source.text.len() as u32 / 8, span, |_| parser::body(&source.text, Dialect::St).map_err(inside))?;
        let parameters = parameters(function, &body);
        let passed = matched(name, &parameters, arguments, span)?;

        let (mut before, mut after, mut bound, mut result) = (Vec::new(), Vec::new(), Vec::new(), None);
        for (parameter, argument) in parameters.iter().zip(passed) {
            let variable = match (parameter.section, argument) {
                (Section::InOut, Some(argument)) => self.target(argument)?,
                (Section::InOut, None) => return span.error(format!("`{name}` needs the argument {}", parameter.name)),
                (section, _) => {
                    let actual =
                        argument.filter(|_| section == Section::Input).and_then(|argument| self.type_of(argument));
                    let variable = self
                        .within(function, span, |this| this.parameter(parameter, actual.as_ref(), &mut before))
                        .map_err(inside)?;
                    match (section, argument) {
                        (Section::Input, Some(argument)) => before.extend(self.assign(&variable, argument)?),
                        (_, Some(argument)) => {
                            let target = self.target(argument)?;
                            after.extend(self.store(&target, Operand::Stored(variable.clone()), span)?);
                        }
                        (Section::Local, None) => result = Some(Operand::Stored(variable.clone())),
                        _ => {}
                    }
                    variable
                }
            };
            bound.push((parameter.name.clone(), Binding::from(variable)));
        }
        let cx = self.cx;
        let is_outermost = self.call_site.is_none();
        let lowered = cx.defining(name, || {
            let lowered = self.within(function, span, |this| {
                this.locals = bound;
                this.statements(&body.statements)
            });
            lowered.map_err(|error| if is_outermost { inside(error).message } else { error.message })
        });
        before.push(Kind::Function(lowered.map_err(|message| SourceError { span, message })?));
        before.extend(after);
        Ok((self.located(before, span), result))
    }

    /// The type of an argument, for a parameter that takes its type from it.
    fn type_of(&mut self, argument: &ast::Expr) -> Option<Ty> {
        argument.dotted().and_then(|_| self.operand(argument).ok()).map(|operand| operand.ty().unconstrained())
    }

    fn parameter(&mut self, parameter: &Parameter, actual: Option<&Ty>, initialise: &mut Vec<Kind>) -> Parsed<Stored> {
        let declared = match &parameter.declaration {
            Declaration::Text(declaration) => self.declared(&declaration.ty, declaration.initial.as_ref(), actual)?,
            Declaration::Interface(variable) => {
                self.variable(variable, actual).map_err(|message| SourceError { span: Span::default(), message })?
            }
        };
        Ok(self.local(&declared, initialise))
    }

    /// Runs `work` with only the function's own names in sight.
    fn within<T>(&mut self, function: &Def, call: Span, work: impl FnOnce(&mut Lowerer<'_>) -> Parsed<T>) -> Parsed<T> {
        let mut inner = Lowerer::new(self.cx, function, self.frame, NO_NAMES, Dialect::St);
        inner.size = self.size;
        inner.call_site = self.call_site.or(Some(call.start as u32));
        let result = work(&mut inner);
        self.size = inner.size;
        result
    }
}

/// The argument, if any, for each parameter.
fn matched<'e>(
    name: &str,
    parameters: &[Parameter],
    arguments: &'e [Argument],
    span: Span,
) -> Parsed<Vec<Option<&'e ast::Expr>>> {
    let mut passed = vec![None; parameters.len()];
    let passable = |sections: &[Section]| {
        (0..parameters.len()).filter(|&index| sections.contains(&parameters[index].section)).collect::<Vec<_>>()
    };
    let mut by_position =
        [passable(&[Section::Input, Section::InOut]), passable(&[Section::Output])].concat().into_iter();
    for argument in arguments {
        let index = match &argument.name {
            None => by_position.next(),
            Some(wanted) => {
                let sections: &[Section] =
                    if argument.output { &[Section::Output] } else { &[Section::Input, Section::InOut] };
                passable(sections).into_iter().find(|&index| same_name(&parameters[index].name, wanted))
            }
        };
        match index {
            Some(index) if passed[index].is_none() => passed[index] = Some(&argument.value),
            _ => return argument.value.span.to(span).error(format!("`{name}` has no parameter for this argument")),
        }
    }
    Ok(passed)
}
