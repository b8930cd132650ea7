//! Finding the type that a name means.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::library;
use crate::model::{
    Body, DataType, FileProblem, Instance, Project, Role, TypeDef, Variable, is_sidecar_of, last_segment,
};
use crate::st::same_name;

/// A type of the project or of the library.
#[derive(Clone, Debug)]
pub struct Def {
    /// Its index in the project. `None` for a built-in type.
    pub index: Option<usize>,
    pub ty: Arc<TypeDef>,
}

impl Def {
    /// Tells types apart for as long as the resolver that made them lives.
    pub(super) fn key(&self) -> usize {
        Arc::as_ptr(&self.ty) as usize
    }
}

/// What kind of type a name must stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    Block,
    Adapter,
    Data,
    Function,
    Resource,
}

impl Wanted {
    pub fn admits(self, body: &Body) -> bool {
        match body {
            Body::Adapter => self == Wanted::Adapter,
            Body::Data(_) => self == Wanted::Data,
            Body::Resource(_) => self == Wanted::Resource,
            Body::Function(_) => matches!(self, Wanted::Function | Wanted::Block),
            Body::Basic(_) | Body::Simple(_) | Body::Composite(_) | Body::Subapp(_) | Body::Service => {
                self == Wanted::Block
            }
            Body::Device(_) | Body::System(_) | Body::Constants(_) | Body::Other => false,
        }
    }
}

/// An index of a project's types by name.
#[derive(Debug)]
pub struct Resolver {
    /// The project's types, with built-in behaviour filled in where the project has only an interface.
    types: Vec<Arc<TypeDef>>,
    by_name: FxHashMap<String, Vec<usize>>,
    /// For each type, the nearest folder above it that holds a system.
    homes: Vec<String>,
    /// Each file of a type that could not be read, with its home.
    unread: Vec<(String, String)>,
    made: Mutex<FxHashMap<String, Option<Arc<TypeDef>>>>,
}

fn folder(file: &str) -> &str {
    &file[..file.rfind('/').map_or(0, |slash| slash + 1)]
}

/// How many folders two paths share.
pub(super) fn closeness(a: &str, b: &str) -> usize {
    folder(a).split_inclusive('/').zip(folder(b).split_inclusive('/')).take_while(|(a, b)| a == b).count()
}

impl Resolver {
    pub fn new(project: &Project) -> Resolver {
        let mut by_name: FxHashMap<String, Vec<usize>> = FxHashMap::default();
        for (index, def) in project.types.iter().enumerate() {
            by_name.entry(def.name.trim().to_lowercase()).or_default().push(index);
            if !same_name(def.stem(), def.name.trim()) {
                by_name.entry(def.stem().to_lowercase()).or_default().push(index);
            }
        }
        let systems = project.types.iter().filter(|def| matches!(def.body, Body::System(_)));
        let homes: Vec<&str> = systems.map(|def| folder(&def.file)).collect();
        let home = |file: &str| {
            let above = homes.iter().filter(|home| file.starts_with(**home));
            above.max_by_key(|home| home.len()).copied().unwrap_or_default().to_owned()
        };
        // Tools keep their own notes on a type in `.xml` files of its name.
        let is_type = |own: &&FileProblem| own.unread.is_some() && !own.file.to_ascii_lowercase().ends_with(".xml");
        let complete = |def: &Arc<TypeDef>| library::with_builtin_behaviour(def).map_or_else(|| def.clone(), Arc::new);
        Resolver {
            types: project.types.iter().map(complete).collect(),
            by_name,
            homes: project.types.iter().map(|def| home(&def.file)).collect(),
            unread: project.problems.iter().filter(is_type).map(|own| (own.file.clone(), home(&own.file))).collect(),
            made: Mutex::default(),
        }
    }

    pub fn def(&self, index: usize) -> Def {
        Def { index: Some(index), ty: self.types[index].clone() }
    }

    pub(super) fn defs(&self) -> impl Iterator<Item = Def> {
        (0..self.types.len()).map(|index| self.def(index))
    }

    /// The types with this name, or in a file with this name.
    pub(super) fn namesakes(&self, name: &str) -> &[usize] {
        self.by_name.get(&name.trim().to_lowercase()).map_or(&[], Vec::as_slice)
    }

    pub(super) fn names(&self, wanted: Wanted) -> impl Iterator<Item = &str> {
        self.types.iter().filter(move |def| wanted.admits(&def.body)).map(|def| def.name.as_str())
    }

    /// Looks in the project of `from`, nearest folder first, then in the library, then in other projects beside it.
    pub fn find(&self, name: &str, wanted: Wanted, from: &Def) -> Option<Def> {
        let bare = last_segment(name);
        let builtin = || self.builtin(bare).filter(|def| wanted.admits(&def.ty.body));
        if from.ty.file.is_empty() && from.index.is_none() {
            return builtin();
        }
        let package = name.trim().strip_suffix(bare).unwrap_or_default().trim_end_matches([':', '.']);
        let stated = Some(package).filter(|own| !own.is_empty()).or_else(|| imported_from(&from.ty, bare).next());
        let package = stated.unwrap_or(from.ty.package());
        // A namesake in another package is another type.
        let is_elsewhere = |def: &TypeDef| {
            let is_named = name.contains("::") || (stated.is_some() && !name.contains('.'));
            is_named && !def.package().is_empty() && !same_name(def.package(), package)
        };
        let is_own = |index: usize| from.ty.file.starts_with(&self.homes[index]);
        let candidates = self
            .namesakes(bare)
            .iter()
            .copied()
            .filter(|&index| wanted.admits(&self.types[index].body) && !is_elsewhere(&self.types[index]));
        let best = candidates.rev().max_by_key(|&index| {
            let def = &self.types[index];
            let (in_package, is_named) = (same_name(def.package(), package), same_name(def.name.trim(), bare));
            let is_qualified = (in_package && !package.is_empty())
                || imported_from(&from.ty, "*").any(|own| same_name(own, def.package()));
            let near = closeness(&def.file, &from.ty.file);
            (is_own(index), is_qualified, is_named, near, def.name.trim() == bare, is_sidecar_of(&def.file, bare))
        });
        // Nothing from further away may stand in for a type whose file cannot be read.
        let is_nearer = |file: &str| {
            let near = |file| closeness(file, &from.ty.file);
            best.is_none_or(|index| !is_own(index) || near(file) > near(&self.types[index].file))
        };
        let is_lost = |(file, home): &(String, String)| {
            is_sidecar_of(file, bare) && from.ty.file.starts_with(home) && is_nearer(file)
        };
        // A file that is only named like a built-in type does not hide it.
        match best {
            _ if self.unread.iter().any(is_lost) => None,
            Some(index) if is_own(index) && same_name(self.types[index].name.trim(), bare) => Some(self.def(index)),
            other => builtin().or(other.map(|index| self.def(index))),
        }
    }

    pub fn builtin(&self, name: &str) -> Option<Def> {
        self.make(name, || library::lookup(name))
    }

    pub(super) fn make(&self, key: &str, make: impl FnOnce() -> Option<TypeDef>) -> Option<Def> {
        let mut made = self.made.lock().unwrap_or_else(PoisonError::into_inner);
        let ty = made.entry(key.to_lowercase()).or_insert_with(|| make().map(Arc::new)).clone()?;
        Some(Def { index: None, ty })
    }

    /// The type of an instance in a network of `owner`, with the pins that its attributes give a generic block.
    pub fn type_of(&self, instance: &Instance, owner: &Def) -> Option<Def> {
        let name = last_segment(&instance.type_name);
        if let Some(configured) = self.struct_block(instance, owner).or_else(|| self.member_mover(instance, owner)) {
            return Some(configured);
        }
        let wanted = if instance.role == Role::Resource { Wanted::Resource } else { Wanted::Block };
        self.find(&instance.type_name, wanted, owner).or_else(|| {
            // nxtSTUDIO and EcoStruxure write `ADD_1990CFD1468AAE4A6`, and `…#CNT:=3;IN${CNT}:INT` in an attribute.
            let sizes = instance.xml.extension("Configuration.GenericFBType.InterfaceParams")?;
            let count = sizes.split_once(":=")?.1.split(|c: char| !c.is_ascii_digit()).next()?;
            let family = name.rsplit_once('_').filter(|(_, hash)| hash.len() > 8).map_or(name, |(family, _)| family);
            let own =
                self.make(&format!("{family} of {count}"), || library::vendor_generic(family, count.parse().ok()?));
            own.or_else(|| {
                [format!("{family}_{count}"), format!("F_{family}")].iter().find_map(|name| self.builtin(name))
            })
        })
    }

    /// 4diac 3 lists the members that an `F_MOVE` shows as pins among its parameters.
    fn member_mover(&self, instance: &Instance, owner: &Def) -> Option<Def> {
        let struct_name =
            instance.xml.extension("DataType").filter(|_| last_segment(&instance.type_name) == "F_MOVE")?;
        let structure = self.find(struct_name, Wanted::Data, owner)?;
        let member = |pin: &str| {
            let mut names = pin.strip_prefix("IN.").or(pin.strip_prefix("OUT."))?.split('.');
            let (mut holder, mut found) = (Some(structure.clone()), None);
            names.try_for_each(|name| {
                let def = holder.take()?;
                let Body::Data(DataType::Struct(members)) = &def.ty.body else { return None };
                let member = found.insert(members.iter().find(|member| same_name(&member.name, name))?.clone());
                holder = self.find(&member.type_name, Wanted::Data, &def);
                Some(())
            })?;
            Some(Variable { name: pin.into(), ..found? })
        };
        let pins = Vec::from_iter(instance.parameters.iter().filter_map(|own| member(own.name.trim())));
        let (file, names) = (structure.ty.file.clone(), Vec::from_iter(pins.iter().map(|pin| &pin.name)));
        let key = (!pins.is_empty()).then(|| format!("F_MOVE {file} {names:?}"))?;
        self.make(&key, || Some(TypeDef { file, ..library::member_mover(struct_name, pins) }))
    }

    fn struct_block(&self, instance: &Instance, owner: &Def) -> Option<Def> {
        let name = last_segment(&instance.type_name);
        let struct_name = instance.xml.extension("StructuredType")?;
        let structure = self.find(struct_name, Wanted::Data, owner)?;
        let Body::Data(DataType::Struct(members)) = &structure.ty.body else { return None };
        // The members' types are looked up from where the structure is.
        let file = structure.ty.file.clone();
        self.make(&format!("{name} {file}"), || {
            Some(TypeDef { file, ..library::struct_block(name, struct_name, members)? })
        })
    }
}

/// What stands before `name`, which may be `*`, in each import of it by `from`.
pub(super) fn imported_from<'a>(from: &'a TypeDef, name: &'a str) -> impl Iterator<Item = &'a str> {
    let imports = from.xml.child("CompilerInfo").into_iter().flat_map(|info| &info.children);
    let imported = imports.filter_map(|import| import.get("declaration")?.rsplit_once("::"));
    imported.filter(move |(_, last)| same_name(last, name)).map(|(package, _)| package)
}
