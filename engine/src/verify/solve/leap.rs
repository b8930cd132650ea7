//! A leap: guess the values far ahead, and follow the guess piece by piece for as long as it can be certified.

use super::LONG;
use super::certificate::{CONTROLS, Certifier, Controls, Piece, bernstein};
use super::horizon::Horizon;
use super::kernel::{Bias, Vectors};
use super::krylov::Guess;
use crate::verify::CheckError;

const SHORTEST_STRIDE: usize = 16;
/// The fewest strides that are worth a certificate.
const SHORTEST_PIECE: u64 = 16;
const MOST_DIRECTIONS: usize = 48;
const DIRECTION_BYTES: usize = 1 << 30;
/// The relative error that a guess may have over the whole horizon.
const GUESS_TOLERANCE: f64 = 1e-7;
/// What certificates may add to each bound, up to [`LONG`] ticks and beyond. They are far from sharp.
const TOLERANCES: [f64; 2] = [2e-7, 4e-6];
/// What is allowed in each tick besides, for the rounding in a guess.
const NOISE: f64 = 5e-16;

impl Horizon<'_> {
    /// What each stride of a piece may miss by. Early pieces are short, so each also gets a share for being a piece.
    fn allowance(&self, tolerance: f64, stride: usize, strides: u64) -> f64 {
        let spent = self.drift.above.max(self.drift.below) - self.tick as f64 * (self.kernel.slack + NOISE);
        let for_piece = 0.02 * (1.0 - spent / self.tolerance()).clamp(0.0, 1.0);
        stride as f64 * (NOISE + 0.5 * tolerance / self.ticks as f64) + tolerance * for_piece / strides as f64
    }

    fn tolerance(&self) -> f64 {
        TOLERANCES[usize::from(self.ticks > LONG)]
    }

    /// Goes as far as one guess holds, which may be nowhere. `calming` is how many ticks quick transients take to die.
    pub fn leap(&mut self, period: usize, calming: u64) -> Result<(), CheckError> {
        let (stride, mut policy) = (SHORTEST_STRIDE.next_multiple_of(period), Vec::new());
        self.step(period as u64, Some(&mut policy), |_| {})?;
        let mut guess = Guess::new(self, &policy, stride, self.floor_of(self.values()))?;
        let reach = self.extend(&mut guess, calming as usize)?;
        if reach < SHORTEST_PIECE {
            return Ok(());
        }
        let far = guess.after(&guess.origin(), reach);
        let floor = self.floor_of(
            &guess.displacement(&far).iter().zip(self.values()).map(|(shift, value)| value + shift).collect::<Vec<_>>(),
        );
        let mut certifier = Certifier {
            policy: &policy,
            stride,
            mendings: 2 + calming as usize / stride,
            vectors: Vectors::new(self.kernel, self.constants),
        };
        let (mut coordinates, mut done, mut length, mut growth) = (guess.origin(), 0, reach, 2.0f64);
        let mut failed_by = f64::INFINITY;
        loop {
            length = length.min((self.ticks - self.tick) / stride as u64).min(reach - done);
            let is_last = length == reach - done || (length + 1) * stride as u64 > self.ticks - self.tick;
            if length < if is_last { CONTROLS as u64 } else { SHORTEST_PIECE.max(done / 64) } {
                return Ok(());
            }
            let excess = self.try_piece(&mut guess, &mut certifier, &coordinates, length, floor)?;
            if excess <= 1.0 {
                (coordinates, done) = (guess.after(&coordinates, length), done + length);
                (length, growth) = ((length as f64 * growth) as u64, growth.powi(2).min(3.0));
                failed_by = f64::INFINITY;
                self.report()?;
            } else if excess > std::mem::replace(&mut failed_by, excess) / 2.0 && excess < 100.0 {
                // A shorter piece does little better, so the guess itself has gone stale.
                if done > 0 {
                    return Ok(());
                }
                length /= 8;
            } else {
                // What a polynomial misses by grows with a high power of its length.
                (length, growth) = ((length as f64 * (0.8 * excess.powf(-0.15)).max(1.0 / 16.0)) as u64, 1.1);
            }
        }
    }

    /// Adds directions to a guess while that pays, and tells for how many strides it then looks right.
    fn extend(&mut self, guess: &mut Guess, calming: usize) -> Result<u64, CheckError> {
        let (stride, left, started) = (guess.stride as u64, (self.ticks - self.tick) / guess.stride as u64, self.work);
        let most = (DIRECTION_BYTES / (16 * self.values().len() + 1)).clamp(4, MOST_DIRECTIONS);
        // The best so far is the farthest reach, and with that the least excess one step further.
        let (mut best, mut least, mut idle) = (0u64, f64::INFINITY, 0);
        loop {
            let (origin, mut reach, mut trial, mut excess) = (guess.origin(), 0, (best / 8).max(1).min(left), 0.0);
            while trial > reach && excess <= 1.0 {
                let coordinates = guess.after(&origin, trial);
                excess =
                    guess.residual(self, &coordinates) / (0.5 * self.allowance(GUESS_TOLERANCE, guess.stride, trial));
                if excess <= 1.0 {
                    (reach, trial) = (trial, (2 * trial).min(left));
                }
            }
            idle += 1;
            if reach > best || (reach == best && excess < least / 4.0) {
                (best, least, idle) = (reach, excess, 0);
            }
            // When time alone limits a guess, a fresh one is cheaper. When stiffness does, only more directions help.
            let patience = if best * stride >= self.tick || best * stride < 4 * (self.work - started) { 3 } else { 16 };
            let is_over = reach >= left || (idle >= patience && reach >= best / 2) || idle >= patience + 2;
            if is_over || guess.dimension() >= most || !guess.grow(self, calming)? {
                return Ok(reach);
            }
        }
    }

    /// Takes the next `strides` at once if their certificate is within the allowance. Returns what multiple of it is needed.
    fn try_piece(
        &mut self,
        guess: &mut Guess,
        certifier: &mut Certifier,
        coordinates: &[f64],
        strides: u64,
        floor: f64,
    ) -> Result<f64, CheckError> {
        let mut controls: Vec<Controls> = self.values().iter().map(|&value| [value; CONTROLS]).collect();
        for (index, shift) in interpolate(guess, coordinates, strides).iter().enumerate().skip(1) {
            controls
                .iter_mut()
                .zip(guess.displacement(shift))
                .for_each(|(own, shift)| own[index] = (own[index] + shift).max(0.0));
        }
        if !controls.as_flattened().iter().all(|control| *control < 1e100) {
            return Ok(f64::INFINITY);
        }
        let last: Vec<f64> = controls.iter().map(|own| own[CONTROLS - 1]).collect();
        let stride = guess.stride;
        let allowed = (self.allowance(self.tolerance(), stride, strides)
            + (stride + 2) as f64 * self.kernel.slack.max(f64::EPSILON))
            * strides as f64;
        let mut misses = [0.0; 2];
        for (miss, side) in misses.iter_mut().zip(if self.kernel.is_max {
            [Bias::Below, Bias::Above]
        } else {
            [Bias::Above, Bias::Below]
        }) {
            *miss = certifier.miss(self, &controls, Piece { strides, floor, allowed }, side)?;
            if *miss > allowed {
                return Ok(*miss / allowed);
            }
        }
        let ([below, above], ticks) =
            (if self.kernel.is_max { misses } else { [misses[1], misses[0]] }, strides * stride as u64);
        self.charge(below, above, above.max(below) * floor + ticks as f64 * self.underflow());
        while self.next_curve_tick() < self.tick + ticks {
            let done = self.next_curve_tick().saturating_sub(self.tick).div_ceil(stride as u64);
            let weights = bernstein(CONTROLS - 1, done as f64 / strides as f64);
            let value = match (self.kernel.slot[self.start as usize] as usize)
                .checked_sub(self.kernel.timed().start)
                .and_then(|index| controls.get(index))
            {
                Some(own) => super::krylov::dot(own, &weights),
                None => {
                    self.start_value(&controls.iter().map(|own| super::krylov::dot(own, &weights)).collect::<Vec<_>>())
                }
            };
            self.curve.push((self.tick + done * stride as u64, value));
        }
        self.vectors.now[self.kernel.timed()].as_flattened_mut().copy_from_slice(&last);
        self.tick += ticks;
        Ok(0.0)
    }
}

/// The control points, relative to the first, of the polynomial that meets the guess at about Chebyshev's nodes.
fn interpolate(guess: &mut Guess, coordinates: &[f64], strides: u64) -> Vec<Vec<f64>> {
    let mut rows: Vec<(Controls, Vec<f64>)> = Vec::new();
    let mut node = 0;
    for index in 0..CONTROLS {
        let share = 0.5 - 0.5 * (std::f64::consts::PI * index as f64 / (CONTROLS - 1) as f64).cos();
        node = ((share * strides as f64).round() as u64)
            .clamp(node + u64::from(index > 0), strides - (CONTROLS - 1 - index) as u64);
        let shift = guess.after(coordinates, node).iter().zip(coordinates).map(|(later, now)| later - now).collect();
        rows.push((bernstein(CONTROLS - 1, node as f64 / strides as f64), shift));
    }
    // The matrix is totally positive, so elimination needs no pivoting.
    for pivot in 0..CONTROLS {
        let (weights, shift) = rows[pivot].clone();
        for (_, row) in rows.iter_mut().enumerate().filter(|(index, _)| *index != pivot) {
            let factor = row.0[pivot] / weights[pivot];
            row.0
                .iter_mut()
                .zip(&weights)
                .chain(row.1.iter_mut().zip(&shift))
                .for_each(|(own, other)| *own -= factor * other);
        }
    }
    rows.into_iter()
        .enumerate()
        .map(|(index, (weights, shift))| shift.into_iter().map(|part| part / weights[index]).collect())
        .collect()
}
