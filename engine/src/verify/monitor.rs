//! Limits, progress and cancellation.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::CheckError;
use super::solve::Shortcuts;

/// When a check gives up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The most states of one exploration.
    pub max_states: u64,
    /// The most bytes that the explorations under way, and their analysis, may take.
    pub max_memory: u64,
    /// The longest that a checker may work, counted from when it is made.
    pub timeout: Option<Duration>,
}

impl Default for Limits {
    fn default() -> Self {
        Limits { max_states: 1_000_000_000, max_memory: 6 << 30, timeout: None }
    }
}

/// What a check is busy with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    Other,
    Faults,
    Exploring,
    Reducing,
    Solving,
    Refining,
    Searching,
    Simulating,
    Painting,
}

/// Lets another thread follow and stop a check.
#[derive(Debug, Default)]
pub struct Monitor {
    cancelled: Arc<AtomicBool>,
    phase: AtomicU8,
    done: AtomicU64,
    total: AtomicU64,
    /// The seconds that the phase is expected to go on for, or 0.
    left: AtomicU64,
    /// The bytes that all explorations of the check hold together.
    held: AtomicU64,
}

impl Monitor {
    /// Makes the check end with [`CheckError::Cancelled`] as soon as it can.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Whether [`Monitor::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    /// A monitor that is cancelled with another, and whose progress nobody sees.
    pub(crate) fn within(outer: &Monitor) -> Monitor {
        Monitor { cancelled: outer.cancelled.clone(), ..Monitor::default() }
    }

    pub(crate) fn expect(&self, seconds: Option<f64>) {
        self.left.store(seconds.map_or(0, |seconds| seconds.ceil() as u64), Relaxed);
    }

    /// The present phase in words, and how much of it is done if that is known.
    pub fn progress(&self) -> (String, Option<f32>) {
        let (done, total) = (self.done.load(Relaxed), self.total.load(Relaxed));
        let text = match self.phase.load(Relaxed) {
            phase if phase == Phase::Other as u8 => "Working".into(),
            phase if phase == Phase::Faults as u8 => format!("Looking for faults: {done} states"),
            phase if phase == Phase::Exploring as u8 => format!("Exploring: {done} states"),
            phase if phase == Phase::Reducing as u8 => format!("Reducing: {done} classes"),
            phase if phase == Phase::Refining as u8 => format!("Solving: round {}", done + 1),
            phase if phase == Phase::Searching as u8 => format!("Searching: {done} done"),
            phase if phase == Phase::Simulating as u8 => format!("Simulating: run {done} of {total}"),
            phase if phase == Phase::Painting as u8 => format!("Painting: state {done} of {total}"),
            _ => match self.left.load(Relaxed) {
                0 => format!("Solving: tick {done} of {total}"),
                left => format!(
                    "Solving: tick {done} of {total}, at most {} left",
                    crate::st::temporal::roughly(left as f64)
                ),
            },
        };
        (text, (total > 0).then(|| done as f32 / total as f32))
    }
}

/// What each long loop consults.
#[derive(Clone, Copy)]
pub(crate) struct Budget<'a> {
    pub limits: Limits,
    pub started: Instant,
    pub monitor: &'a Monitor,
    pub shortcuts: Shortcuts,
}

impl Budget<'_> {
    pub fn poll(&self) -> Result<(), CheckError> {
        match self.limits.timeout {
            _ if self.monitor.is_cancelled() => Err(CheckError::Cancelled),
            Some(timeout) if self.started.elapsed() > timeout => {
                Err(CheckError::Limit(format!("the time limit of {timeout:?} has passed")))
            }
            _ => Ok(()),
        }
    }

    /// Changes one exploration's share of the memory, and tells whether all shares still fit.
    pub fn hold(&self, share: &mut u64, bytes: u64) -> bool {
        let change = bytes.wrapping_sub(std::mem::replace(share, bytes));
        self.monitor.held.fetch_add(change, Relaxed).wrapping_add(change) <= self.limits.max_memory
    }

    /// Fails if something of this size does not fit beside the explorations.
    pub fn fit(&self, bytes: usize, what: &str) -> Result<(), CheckError> {
        let fits = self.monitor.held.load(Relaxed) + bytes as u64 <= self.limits.max_memory;
        if fits {
            Ok(())
        } else {
            Err(CheckError::Limit(format!("{what} fill the memory limit of {} MiB", self.limits.max_memory >> 20)))
        }
    }

    /// `total` is 0 when it is not known.
    pub fn report(&self, phase: Phase, done: u64, total: u64) -> Result<(), CheckError> {
        self.monitor.phase.store(phase as u8, Relaxed);
        self.monitor.done.store(done, Relaxed);
        self.monitor.total.store(total, Relaxed);
        self.poll()
    }
}
