//! Verification in the background. A job reports its answer first, and then the numbers to paint.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use tickwright_engine::ide::NodeId;
use tickwright_engine::{Answer, CheckError, Checker, Limits, Monitor, Outcome, System};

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

enum Report {
    Answered(Result<Outcome, CheckError>),
    Reached(NodeId, usize, Option<f64>),
}

pub struct Job {
    pub property: String,
    pub system: Arc<System>,
    /// The behaviour of the document that was checked.
    pub behaviour: u64,
    pub result: Option<Result<Outcome, CheckError>>,
    /// For each chart state, the greatest probability of reaching it within the property's bound.
    pub reach: FxHashMap<(NodeId, usize), f64>,
    states_left: usize,
    monitor: Arc<Monitor>,
    started: Instant,
    took: Duration,
    reports: Option<mpsc::Receiver<Report>>,
}

#[derive(Default)]
pub struct Jobs {
    pub all: Vec<Job>,
    /// The property whose results are on the diagrams.
    pub painted: Option<String>,
    /// The property whose painting is under way.
    painting: Option<String>,
}

impl Drop for Job {
    fn drop(&mut self) {
        self.monitor.cancel();
    }
}

fn chart_states(system: &System) -> Vec<(NodeId, usize)> {
    let count = |node| {
        if let tickwright_engine::model::Body::Basic(basic) = &system.node(node).part.def.ty.body {
            basic.states.len()
        } else {
            0
        }
    };
    system.nodes().flat_map(|node| (0..count(node)).map(move |state| (node, state))).collect()
}

impl Job {
    pub fn is_running(&self) -> bool {
        self.reports.is_some()
    }

    pub fn elapsed(&self) -> Duration {
        if self.is_running() { self.started.elapsed() } else { self.took }
    }

    /// The phase in words, and how far it has come.
    pub fn progress(&self) -> (String, Option<f32>) {
        match (&self.result, self.reach.len() as f32) {
            _ if self.monitor.is_cancelled() => ("Cancelling".into(), None),
            (None, _) => self.monitor.progress(),
            (_, done) => (
                format!("Painting: {} states to go", self.states_left),
                Some(done / (done + self.states_left as f32).max(1.0)),
            ),
        }
    }

    pub fn cancel(&self) {
        self.monitor.cancel();
    }

    fn start(&mut self, paints: bool, spawn: &Spawn, ctx: &egui::Context) {
        let checker = Checker::new(self.system.clone(), Limits::default());
        let (sender, receiver) = mpsc::channel();
        let states: Vec<_> =
            chart_states(&self.system).into_iter().filter(|state| paints && !self.reach.contains_key(state)).collect();
        (self.monitor, self.reports, self.states_left, self.started) =
            (checker.monitor(), Some(receiver), states.len(), Instant::now());
        let (property, bound, is_answered, ctx) =
            (self.property.clone(), self.system.bound_of(&self.property), self.result.is_some(), ctx.clone());
        // A failed send means that the job has been dropped, which also cancels it.
        (spawn.long)(Box::new(move || {
            let result = (!is_answered).then(|| checker.check(&property));
            let goes_on = result.as_ref().is_none_or(Result::is_ok);
            result.into_iter().for_each(|result| _ = sender.send(Report::Answered(result)));
            ctx.request_repaint();
            states.par_iter().filter(|_| goes_on && !checker.monitor().is_cancelled()).for_each(|&(node, state)| {
                let reached = checker
                    .reach(node, state, bound)
                    .ok()
                    .and_then(|outcome| if let Answer::Number(value) = outcome.answer { Some(value) } else { None });
                _ = sender.send(Report::Reached(node, state, reached));
            });
            drop(sender);
            ctx.request_repaint();
        }));
    }

    fn receive(&mut self) {
        while let Some(report) = self.reports.as_ref().map(mpsc::Receiver::try_recv) {
            match report {
                Ok(Report::Answered(result)) => self.result = Some(result),
                Ok(Report::Reached(node, state, value)) => {
                    self.states_left -= 1;
                    self.reach.extend(value.map(|value| ((node, state), value)));
                }
                Err(mpsc::TryRecvError::Empty) => return,
                Err(mpsc::TryRecvError::Disconnected) => {
                    self.result.get_or_insert(Err(CheckError::Unsupported("the check stopped unexpectedly".into())));
                    (self.reports, self.took) = (None, self.started.elapsed());
                }
            }
        }
    }
}

impl Jobs {
    pub fn of(&self, property: &str) -> Option<&Job> {
        self.all.iter().find(|job| job.property == property)
    }

    pub fn painted(&self) -> Option<&Job> {
        self.of(self.painted.as_deref()?)
    }

    pub fn running(&self) -> usize {
        self.all.iter().filter(|job| job.is_running()).count()
    }

    pub(super) fn verify(
        &mut self,
        property: &str,
        system: Arc<System>,
        behaviour: u64,
        spawn: &Spawn,
        ctx: &egui::Context,
    ) {
        self.all.retain(|job| job.property != property);
        let mut job = Job {
            property: property.into(),
            system,
            behaviour,
            result: None,
            reach: FxHashMap::default(),
            states_left: 0,
            monitor: Arc::default(),
            started: Instant::now(),
            took: Duration::ZERO,
            reports: None,
        };
        job.start(false, spawn, ctx);
        self.all.push(job);
        self.painting.take_if(|painting| painting == property);
    }

    pub(super) fn paint(&mut self, property: Option<String>) {
        if property != self.painted {
            self.all.iter().filter(|job| job.result.is_some()).for_each(Job::cancel);
        }
        (self.painted, self.painting) = (property, None);
    }

    /// Answers come before painting, so that no number waits for colours.
    pub(super) fn refresh(&mut self, spawn: &Spawn, ctx: &egui::Context) {
        self.all.iter_mut().for_each(Job::receive);
        let is_next = |job: &&mut Job| {
            Some(&job.property) == self.painted.as_ref() && matches!(job.result, Some(Ok(_))) && !job.is_running()
        };
        if let Some(job) = self.all.iter_mut().find(is_next).filter(|_| self.painting != self.painted) {
            job.start(true, spawn, ctx);
            self.painting.clone_from(&self.painted);
        }
        if self.running() > 0 {
            ctx.request_repaint_after(Duration::from_millis(100));
        }
    }
}
