//! Work with a checker in the background, which reports as it goes.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use tickwright_engine::{Checker, Limits, Monitor, System};

type Work = Box<dyn FnOnce() + Send>;

/// How the host runs work off the window's thread. Short work must not wait behind a long check.
#[derive(Clone, Copy)]
pub struct Spawn {
    pub short: fn(Work),
    pub long: fn(Work),
}

impl Spawn {
    pub(super) fn quick(&self, work: impl FnOnce() + Send + 'static) {
        (self.short)(Box::new(work));
    }
}

/// How some work is going. Dropping it cancels the work.
pub struct Progress {
    monitor: Arc<Monitor>,
    started: Instant,
}

pub(super) struct Task<T> {
    pub progress: Progress,
    reports: mpsc::Receiver<T>,
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.monitor.cancel();
    }
}

impl Progress {
    pub(super) fn of(checker: &Checker) -> Progress {
        Progress { monitor: checker.monitor(), started: Instant::now() }
    }

    /// The phase in words, and how far it has come.
    pub fn phase(&self) -> (String, Option<f32>) {
        self.monitor.progress()
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }
}

impl<T: Send + 'static> Task<T> {
    pub fn start(
        system: &Arc<System>,
        spawn: &Spawn,
        ctx: &egui::Context,
        work: impl FnOnce(&Checker, &(dyn Fn(T) + Sync)) + Send + 'static,
    ) -> Task<T> {
        let (checker, (sender, reports), ctx) =
            (Checker::new(system.clone(), Limits::default()), mpsc::channel(), ctx.clone());
        let progress = Progress::of(&checker);
        (spawn.long)(Box::new(move || {
            // A failed send means that the task has been dropped, which also cancels it.
            work(&checker, &|report| _ = sender.send(report).map(|()| ctx.request_repaint()));
            drop(sender);
            ctx.request_repaint();
        }));
        Task { progress, reports }
    }

    /// The reports that have come. A task that has ended is taken away.
    pub fn receive(task: &mut Option<Task<T>>) -> Vec<T> {
        let mut received = Vec::new();
        while let Some(report) = task.as_ref().map(|task| task.reports.try_recv()) {
            match report {
                Ok(report) => received.push(report),
                Err(mpsc::TryRecvError::Empty) => break,
                Err(mpsc::TryRecvError::Disconnected) => *task = None,
            }
        }
        received
    }
}
