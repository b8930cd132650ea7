//! Numbers of several precisions, for equations whose solutions differ between states by as little as the rates do.

use dashu_float::FBig;
use dashu_float::round::mode::HalfAway;

use crate::compile::Wide;

pub(super) trait Real: Clone + PartialOrd {
    /// A bound on the relative error of one operation.
    fn epsilon() -> f64;
    fn of(value: f64) -> Self;
    fn rounded(&self) -> f64;
    fn plus(&self, other: &Self) -> Self;
    fn minus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn over(&self, other: &Self) -> Self;
}

macro_rules! operations {
    ($operand:expr) => {
        fn plus(&self, other: &Self) -> Self {
            ($operand(self) + $operand(other)).into()
        }

        fn minus(&self, other: &Self) -> Self {
            ($operand(self) - $operand(other)).into()
        }

        fn times(&self, other: &Self) -> Self {
            ($operand(self) * $operand(other)).into()
        }

        fn over(&self, other: &Self) -> Self {
            ($operand(self) / $operand(other)).into()
        }
    };
}

impl Real for f64 {
    fn epsilon() -> f64 {
        f64::EPSILON
    }

    fn of(value: f64) -> f64 {
        value
    }

    fn rounded(&self) -> f64 {
        *self
    }

    operations!(f64::clone);
}

impl Real for Wide {
    fn epsilon() -> f64 {
        4e-31
    }

    fn of(value: f64) -> Wide {
        value.into()
    }

    fn rounded(&self) -> f64 {
        Wide::rounded(*self)
    }

    operations!(Wide::clone);
}

#[derive(Clone, PartialEq, PartialOrd)]
pub(super) struct Long<const BITS: usize>(FBig<HalfAway>);

impl<const BITS: usize> Long<BITS> {
    fn digits(&self) -> &FBig<HalfAway> {
        &self.0
    }
}

impl<const BITS: usize> From<FBig<HalfAway>> for Long<BITS> {
    fn from(digits: FBig<HalfAway>) -> Self {
        Long(digits)
    }
}

impl<const BITS: usize> Real for Long<BITS> {
    fn epsilon() -> f64 {
        0.5f64.powi(BITS as i32 - 2)
    }

    fn of(value: f64) -> Self {
        Long(FBig::try_from(value).unwrap_or_default().with_precision(BITS).value())
    }

    fn rounded(&self) -> f64 {
        self.0.to_f64().value()
    }

    operations!(Long::digits);
}
