//! What the user is looking at, and moving about.

use std::sync::Arc;

use tickwright_engine::System;
use tickwright_engine::ide::{NodeId, Part};
use tickwright_engine::model::{Element, TypeDef};

use super::{Cue, Session};
use crate::diagram::Aspect;
use crate::edit::Place;

#[derive(Clone, Debug)]
pub enum TypeRef {
    Own(usize),
    Builtin(Arc<TypeDef>),
}

impl PartialEq for TypeRef {
    fn eq(&self, other: &TypeRef) -> bool {
        match (self, other) {
            (TypeRef::Own(a), TypeRef::Own(b)) => a == b,
            (TypeRef::Builtin(a), TypeRef::Builtin(b)) => a.name == b.name,
            _ => false,
        }
    }
}

/// One step of the way into a design.
#[derive(Clone, Debug, PartialEq)]
pub struct Crumb {
    pub ty: TypeRef,
    pub path: Vec<usize>,
    /// The name of the instance that was entered. Empty for the first step.
    pub instance: String,
}

#[derive(Clone, Debug)]
pub struct View {
    /// Empty for the project's settings.
    pub trail: Vec<Crumb>,
    pub aspect: Aspect,
    pub selection: Vec<Element>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drawer {
    Problems,
    Properties,
    Checks,
    Timeline,
    Scenarios,
    Why,
    Jobs,
    Usages,
}

impl Default for View {
    fn default() -> View {
        View { trail: Vec::new(), aspect: Aspect::Interface, selection: Vec::new() }
    }
}

impl Crumb {
    pub fn of(ty: usize, path: &[usize]) -> Crumb {
        Crumb { ty: TypeRef::Own(ty), path: path.to_vec(), instance: String::new() }
    }

    pub fn into_part(part: Part, instance: &str) -> Crumb {
        Crumb {
            ty: part.def.index.map_or(TypeRef::Builtin(part.def.ty), TypeRef::Own),
            path: part.path,
            instance: instance.trim().into(),
        }
    }
}

impl Session {
    pub fn root_crumb(&self) -> Option<Crumb> {
        self.scopes().root().map(|root| Crumb::into_part(root, ""))
    }

    pub(super) fn show(&mut self, trail: Vec<Crumb>) {
        let left = self
            .view
            .trail
            .get(trail.len())
            .filter(|_| self.view.trail.starts_with(&trail))
            .map(|crumb| crumb.instance.clone());
        (self.view, self.pages.shown) = (View { trail, ..View::default() }, None);
        if let Some(part) = self.part() {
            self.view.aspect = Aspect::of(&part)[0];
            // Going up selects the instance that one came from.
            self.view.selection.extend(
                left.and_then(|name| part.network()?.instance_named(&name))
                    .map(|index| Element::Instance(part.path.clone(), index)),
            );
        }
    }

    pub(super) fn enter(&mut self, index: usize) -> Result<(), String> {
        let Some(part) = self.part() else { return Ok(()) };
        let Some(instance) = part.network().and_then(|network| network.instances.get(index)) else { return Ok(()) };
        let inside = self.scopes().inside(&part, &Element::Instance(part.path.clone(), index));
        let inside = inside.ok_or_else(|| {
            format!("The type `{}` is not in the project, so there is nothing to open.", instance.type_name)
        })?;
        self.show([&self.view.trail[..], &[Crumb::into_part(inside, &instance.name)]].concat());
        Ok(())
    }

    pub(super) fn reveal(&mut self, place: Place, element: Element) {
        let path = if let Element::Instance(path, _) | Element::Connection(path, _) = &element {
            path.clone()
        } else {
            place.path
        };
        if self.part().is_none_or(|part| part.def.index != Some(place.ty) || part.path != path) {
            self.show(vec![Crumb::of(place.ty, &path)]);
        }
        let aspect = match element {
            Element::Whole => self.view.aspect,
            Element::Pin(..) => Aspect::Interface,
            Element::State(_) | Element::Transition(_) => Aspect::Chart,
            Element::Algorithm(_) => Aspect::Algorithms,
            Element::Instance(..) | Element::Connection(..) | Element::Mapping(_) => Aspect::Network,
        };
        if self.part().is_some_and(|part| Aspect::of(&part).contains(&aspect)) {
            self.view.aspect = aspect;
        }
        self.view.selection = Some(element).filter(|element| *element != Element::Whole).into_iter().collect();
        self.pages.shown = None;
        self.cues.push(Cue::Reveal);
    }

    /// The instance that is shown. A type that was opened by itself stands for its first instance.
    pub fn node_in(&self, system: &System) -> Option<NodeId> {
        let (first, rest) = self.view.trail.split_first()?;
        let part = self.part_of(first)?;
        // A type is known by its name, because the system may be older than the document.
        let is_it = |node: &NodeId| {
            system.node(*node).part.def.ty.name == part.def.ty.name && system.node(*node).part.path == part.path
        };
        rest.iter().try_fold(system.nodes().find(is_it)?, |node, crumb| system.child(node, &crumb.instance))
    }

    /// The way from the root to an instance.
    pub fn trail_to(system: &System, node: NodeId) -> Vec<Crumb> {
        let nodes = std::iter::successors(Some(system.node(node)), |node| Some(system.node(node.parent?)));
        let mut trail: Vec<Crumb> = nodes.map(|node| Crumb::into_part(node.part.clone(), &node.name)).collect();
        trail.reverse();
        trail
    }
}
