//! Value iteration over a horizon of any length: plain ticks while the values are rough, and leaps once they are smooth.

use std::time::Instant;

use super::kernel::{Bias, CONSTANTS, Kernel, Pick, Vectors};
use super::{Estimate, Shortcuts};
use crate::verify::CheckError;
use crate::verify::mdp::StateId;
use crate::verify::monitor::{Budget, Phase};
use crate::verify::weights::NEGLIGIBLE;

/// The ticks that are first watched for a period.
const FIRST_WINDOW: u64 = 64;
const LARGEST_WINDOW: u64 = 1 << 21;
/// The most slots that a noted policy may have.
const LARGEST_POLICY: usize = 1 << 26;
/// How much later each point of the curve is than the one before.
const CURVE_STEP: f64 = 1.1;

/// A value that is much smaller than the answer need not be known to its own digits.
#[derive(Clone, Copy, Debug)]
pub(super) enum Floor {
    /// The start state's value only grows, so the farthest guess at it tells about how small the answer can be.
    Start,
    Fixed(f64),
}

/// How far the true values can be from the iterate: factors by their logarithms, and then an amount.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Drift {
    pub below: f64,
    pub above: f64,
    pub amount: f64,
}

pub(super) struct Horizon<'a> {
    pub kernel: &'a Kernel,
    pub budget: &'a Budget<'a>,
    pub constants: [f64; CONSTANTS],
    pub vectors: Vectors<1>,
    pub start: StateId,
    pub floor: Floor,
    pub tick: u64,
    pub ticks: u64,
    pub drift: Drift,
    /// The start state's value at some ticks along the way.
    pub curve: Vec<(u64, f64)>,
    /// The ticks' worth of work so far.
    pub work: u64,
    /// When the last leap ended, and at which tick.
    pub pace: (Instant, u64),
}

impl<'a> Horizon<'a> {
    /// Every undecided state starts with the constant of the states that have failed.
    pub fn new(
        kernel: &'a Kernel,
        constants: [f64; CONSTANTS],
        start: StateId,
        floor: Floor,
        ticks: u64,
        budget: &'a Budget,
    ) -> Self {
        let mut vectors = Vectors::new(kernel, constants);
        vectors.now[kernel.timed()].fill([constants[0]]);
        let (drift, pace) = (Drift::default(), (Instant::now(), 0));
        Horizon {
            kernel,
            budget,
            constants,
            vectors,
            start,
            floor,
            tick: 0,
            ticks,
            drift,
            curve: Vec::new(),
            work: 0,
            pace,
        }
    }

    pub fn values(&self) -> &[f64] {
        self.vectors.now[self.kernel.timed()].as_flattened()
    }

    /// The start state's value when the timed states have these.
    pub fn start_value(&self, timed: &[f64]) -> f64 {
        let slot = self.kernel.slot[self.start as usize] as usize;
        if self.kernel.timed().contains(&slot) {
            return timed[slot - CONSTANTS];
        }
        let mut all = self.vectors.now.clone();
        all[self.kernel.timed()].as_flattened_mut().copy_from_slice(timed);
        self.kernel.settle(&mut all, Bias::Nearest, &mut Pick::Best);
        all[slot][0]
    }

    fn present(&mut self) -> f64 {
        self.kernel.settle(&mut self.vectors.now, Bias::Nearest, &mut Pick::Best);
        self.vectors.now[self.kernel.slot[self.start as usize] as usize][0]
    }

    /// The size below which errors are measured as amounts, when the timed states have these values.
    pub fn floor_of(&self, timed: &[f64]) -> f64 {
        let answer = if let Floor::Fixed(answer) = self.floor { answer } else { self.start_value(timed) };
        (0.05 * answer).max(1e-250)
    }

    pub fn next_curve_tick(&self) -> u64 {
        self.curve.last().map_or(1, |&(tick, _)| ((tick as f64 * CURVE_STEP) as u64).max(tick + 1))
    }

    pub fn report(&self) -> Result<(), CheckError> {
        let (elapsed, done) = (self.pace.0.elapsed(), self.tick - self.pace.1);
        let left = (elapsed.as_secs_f64() > 0.5 && done > 0)
            .then(|| elapsed.as_secs_f64() * (self.ticks - self.tick) as f64 / done as f64);
        self.budget.monitor.expect(left);
        self.budget.report(Phase::Solving, self.tick, self.ticks)
    }

    /// Takes plain ticks. Their choices are appended to `policy`, and `each` sees the values after each.
    pub fn step(
        &mut self,
        count: u64,
        mut policy: Option<&mut Vec<Vec<u32>>>,
        mut each: impl FnMut(&[f64]),
    ) -> Result<(), CheckError> {
        let (count, between_polls) =
            (count.min(self.ticks - self.tick), (1_000_000 / self.kernel.work() as u64).clamp(1, 64));
        let (mut curve_tick, mut until_poll) = (self.next_curve_tick(), between_polls);
        for _ in 0..count {
            let pick = policy.as_mut().map_or(Pick::Best, |policy| Pick::Note(policy.push_mut(Vec::new())));
            self.vectors.tick(self.kernel, Bias::Nearest, pick);
            (self.tick, until_poll) = (self.tick + 1, until_poll - 1);
            each(self.values());
            if self.tick >= curve_tick {
                let point = (self.tick, self.present());
                self.curve.push(point);
                curve_tick = self.next_curve_tick();
            }
            if until_poll == 0 {
                // Subnormal numbers are a hundred times slower.
                self.vectors
                    .now
                    .as_flattened_mut()
                    .iter_mut()
                    .filter(|value| **value < NEGLIGIBLE)
                    .for_each(|value| *value = 0.0);
                until_poll = between_polls;
                self.report()?;
            }
        }
        self.charge(
            count as f64 * self.kernel.error,
            count as f64 * self.kernel.error,
            count as f64 * self.underflow(),
        );
        self.work += count;
        Ok(())
    }

    /// What a tick can lose to numbers that are too small to keep.
    pub fn underflow(&self) -> f64 {
        NEGLIGIBLE * self.kernel.work() as f64
    }

    /// Adds errors that are relative, and small, and an amount.
    pub fn charge(&mut self, below: f64, above: f64, amount: f64) {
        self.drift.below += below * 1.001;
        self.drift.above += above * 1.001;
        self.drift.amount += amount * self.drift.above.exp() * 1.001;
    }

    /// Goes to the last tick. With a `ceiling`, it stops when the start state's value has all but reached that.
    pub fn run(&mut self, ceiling: Option<f64>, shortcuts: Shortcuts) -> Result<(), CheckError> {
        let (mut window, mut known) = (FIRST_WINDOW, None);
        while self.tick < self.ticks {
            if ceiling.is_some_and(|ceiling| self.present() >= ceiling * (1.0 - 1e-12)) {
                return Ok(());
            } else if !shortcuts.leaps || self.ticks - self.tick < 4 * window {
                return self.step(u64::MAX, None, |_| {});
            }
            let (period, was_known) = match known {
                Some(period) => (self.step(window / 2, None, |_| {}).map(|()| Some(period))?, true),
                None => (self.watch(window)?, false),
            };
            let (tick, work) = (self.tick, self.work);
            if let Some(period) = period.filter(|period| period * self.kernel.slot.len() <= LARGEST_POLICY) {
                self.leap(period, window / 2)?;
            }
            known = period.filter(|_| self.tick - tick > 2 * (self.work - work));
            if known.is_some() {
                self.pace = (Instant::now(), self.tick);
            } else if !was_known || period.is_none() {
                // Failed attempts must stay a small share of the work.
                self.step(3 * (self.work - work), None, |_| {})?;
                window = (2 * window).min(LARGEST_WINDOW);
            }
        }
        Ok(())
    }

    /// Takes some ticks, and finds the stride at which the values then move smoothly.
    fn watch(&mut self, window: u64) -> Result<Option<usize>, CheckError> {
        self.step(window / 4, None, |_| {})?;
        let floor = self.floor_of(self.values()).max(1e-30 * self.values().iter().copied().fold(0.0, f64::max));
        // Scattered factors keep the swings of different states from cancelling, and their roundings from adding up.
        let factor = |index: u64| {
            (index.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(31).wrapping_mul(0xd6e8_feb8_6659_fd93) as i64)
                as f64
                / i64::MAX as f64
        };
        let scale = (self.values().len() as f64).sqrt();
        let terms: Vec<(f64, f64)> = (1..)
            .zip(self.values())
            .map(|(index, &value)| (value, (factor(index) + factor(index).signum()) / (value + floor) / scale))
            .collect();
        let mut series = Vec::new();
        let change =
            |values: &[f64]| values.iter().zip(&terms).map(|(value, (first, factor))| (value - first) * factor).sum();
        self.step(window - window / 4, None, |values| series.push(change(values)))?;
        Ok(period(&series))
    }

    /// The bounds of a state at the end. `most` is what no value can exceed.
    pub fn finish(&mut self, most: f64) -> impl Fn(StateId) -> Estimate {
        let point = (self.ticks, self.present());
        self.curve.retain(|&(tick, _)| tick < point.0);
        self.curve.push(point);
        self.charge(self.kernel.error, self.kernel.error, self.underflow());
        let (Drift { below, above, amount }, is_cut_short) = (self.drift, self.tick < self.ticks);
        let (values, slots) = (&self.vectors.now, &self.kernel.slot);
        move |state| {
            let value = values[slots[state as usize] as usize][0];
            let lower = (value - value * below - amount).next_down().clamp(0.0, most);
            let upper = if is_cut_short { most } else { (value + value * above.exp_m1() + amount).next_up().min(most) };
            Estimate { value: value.clamp(lower, upper), lower, upper, is_exact: false }
        }
    }
}

/// The smallest stride at which the fourth differences of a series are about as small as they get, if they are small.
fn period(series: &[f64]) -> Option<usize> {
    const NOISE: f64 = 3e-15;
    const SMOOTH: f64 = 1e-6;
    let (mut found, mut limit) = (None, SMOOTH);
    for stride in 1..=series.len() / 5 {
        let at = |index: usize, back: usize| series[index - back * stride];
        let difference =
            |index| (at(index, 0) + at(index, 4) - 4.0 * (at(index, 1) + at(index, 3)) + 6.0 * at(index, 2)).abs();
        let mut differences = ((4 * stride).max(series.len() / 2)..series.len()).map(difference);
        if let Some(roughness) =
            differences.try_fold(0.0f64, |most, difference| (difference <= limit).then_some(most.max(difference)))
        {
            (found, limit) = (Some(stride), roughness / 8.0);
            if roughness <= NOISE {
                break;
            }
        }
    }
    found
}
