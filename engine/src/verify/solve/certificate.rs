//! Proves how closely value iteration follows a polynomial, without taking the ticks.
//!
//! Let T be one stride, which is monotone, and y(j) a polynomial with vectors for coefficients. If for every j
//!
//! ```text
//! y(j+1) - below × (y(j+1) + floor)  ≤  T y(j)  ≤  y(j+1) + above × (y(j+1) + floor)
//! ```
//!
//! then the errors of the strides just add up. In Bernstein form, y(j) and y(j+1) are the same convex combination of a
//! few control vectors each. For a maximum T is convex, so it is enough to test the upper side on those. The lower
//! side is tested with fixed choices, which make T linear and no greater. For a minimum the sides change places.

use super::horizon::Horizon;
use super::kernel::{Bias, Pick, ROUNDING, Vectors};
use crate::verify::CheckError;

/// One more than the degree of the polynomials.
pub(super) const CONTROLS: usize = 8;
pub(super) type Controls = [f64; CONTROLS];

pub(super) fn bernstein(degree: usize, at: f64) -> Controls {
    let mut weights = [0.0; CONTROLS];
    weights[0] = 1.0;
    for done in 0..degree {
        for index in (0..=done + 1).rev() {
            weights[index] = weights[index] * (1.0 - at) + if index > 0 { weights[index - 1] * at } else { 0.0 };
        }
    }
    weights
}

/// The control points of a polynomial with the `share` of its interval cut off at one end, as weights of the old ones.
struct Trim([Controls; CONTROLS]);

impl Trim {
    /// Both are transposed, so that a product is a sum of scaled rows.
    fn new(share: f64, cuts_start: bool) -> Trim {
        let mut weights = [[0.0; CONTROLS]; CONTROLS];
        for (new, degree) in (0..CONTROLS).map(|new| (new, if cuts_start { CONTROLS - 1 - new } else { new })) {
            for (distance, weight) in bernstein(degree, share).into_iter().enumerate().take(degree + 1).skip(1) {
                weights[if cuts_start { new + distance } else { new - distance }][new] = weight;
            }
        }
        Trim(weights)
    }

    /// The new control points, moved up or down by all that rounding can have done to them.
    #[inline]
    fn apply(&self, controls: &Controls, sign: f64) -> Controls {
        let (mut shift, mut spread) = ([0.0; CONTROLS], [0.0; CONTROLS]);
        for (weights, old) in self.0.iter().zip(controls) {
            for lane in 0..CONTROLS {
                let part = weights[lane] * (old - controls[lane]);
                shift[lane] += part;
                spread[lane] += part.abs();
            }
        }
        std::array::from_fn(|lane| {
            (controls[lane] + (shift[lane] + sign * ROUNDING * (1.01 * controls[lane] + 80.0 * spread[lane]))).max(0.0)
        })
    }
}

/// What a polynomial may miss by, in relation to its values plus a floor.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub strides: u64,
    pub floor: f64,
    /// Over the whole piece.
    pub allowed: f64,
}

pub(super) struct Certifier<'p> {
    pub policy: &'p [Vec<u32>],
    pub stride: usize,
    /// How often the controls may be moved outward.
    pub mendings: usize,
    pub vectors: Vectors<CONTROLS>,
}

impl Certifier<'_> {
    /// How far the true values can get beyond the polynomial on one side, over a whole piece.
    ///
    /// The best choices of some states change along the way, and the guess does not know. Mostly a run passes such
    /// a state only once, and yet the test would charge for it in every stride. So on the convex side the controls are
    /// moved outward to where a stride takes them, until that stops. The distance moved is then charged once.
    pub fn miss(
        &mut self,
        horizon: &mut Horizon,
        controls: &[Controls],
        piece: Piece,
        side: Bias,
    ) -> Result<f64, CheckError> {
        let (kernel, sign) = (horizon.kernel, if side == Bias::Above { 1.0 } else { -1.0 });
        let is_convex = kernel.is_max == (side == Bias::Above);
        let (from, to) = (Trim::new(1.0 / piece.strides as f64, false), Trim::new(1.0 / piece.strides as f64, true));
        let (mut outer, mut moved, mut least) = (controls.to_vec(), 0.0, f64::INFINITY);
        for _ in 0..=if is_convex { self.mendings } else { 0 } {
            self.vectors.now[kernel.timed()]
                .iter_mut()
                .zip(&outer)
                .for_each(|(value, controls)| *value = from.apply(controls, sign));
            for choices in self.policy.iter().cycle().take(self.stride) {
                self.vectors.tick(kernel, side, if is_convex { Pick::Best } else { Pick::Follow(choices) });
                horizon.budget.poll()?;
            }
            horizon.work += 3 * self.stride as u64;
            let (mut most, mut farthest) = ([0.0f64; CONTROLS], 0.0f64);
            for ((found, outer), inner) in self.vectors.now[kernel.timed()].iter().zip(&mut outer).zip(controls) {
                let wanted = to.apply(outer, -sign);
                for lane in 0..CONTROLS {
                    let excess = (sign * (found[lane] - wanted[lane])).max(0.0);
                    most[lane] = most[lane].max(excess / (wanted[lane] + piece.floor));
                    outer[lane] = (outer[lane] + sign * excess).max(0.0);
                }
                farthest = farthest
                    .max(sign * (outer[CONTROLS - 1] - inner[CONTROLS - 1]) / (inner[CONTROLS - 1] + piece.floor));
            }
            // Where the controls have been moved up, the relative misses are of the larger values.
            least = least.min((most.into_iter().fold(0.0, f64::max) * piece.strides as f64 + moved) * (1.001 + moved));
            moved = farthest;
            if least <= piece.allowed || moved > piece.allowed {
                break;
            }
        }
        Ok(least)
    }
}
