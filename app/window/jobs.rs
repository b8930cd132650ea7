//! The job runner.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::LazyLock;

use tickwright_editor::Spawn;

/// Checks get a pool of their own. The global one stays free for reading files, which the window waits for.
static CHECKS: LazyLock<Option<rayon::ThreadPool>> =
    LazyLock::new(|| rayon::ThreadPoolBuilder::new().stack_size(crate::cli::STACK).build().ok());

pub const SPAWN: Spawn = Spawn {
    short: |work| rayon::spawn(contained(work)),
    long: |work| match &*CHECKS {
        Some(pool) => pool.spawn_fifo(contained(work)),
        None => rayon::spawn(contained(work)),
    },
};

/// A panic in a rayon job would end the process, and the user's unsaved work with it. The job's channel closes instead.
fn contained(work: Box<dyn FnOnce() + Send>) -> impl FnOnce() + Send {
    move || drop(catch_unwind(AssertUnwindSafe(work)))
}
