//! BiCGStab (van der Vorst, 1992) for (I − M)x = 0, with its vector work fused into four passes.

use std::sync::LazyLock;

use super::method::{Apply, Method, weight};
use crate::ctmc::vector::{CHUNK, pass, update};

/// The shadow residual: fixed noise, repeated in every chunk. It takes no memory, and unlike the
/// first residual it cannot be so sparse that the recurrence breaks down.
static SHADOW: LazyLock<[f64; CHUNK]> = LazyLock::new(|| {
    let mut bits: u64 = 0x9e37_79b9_7f4a_7c15;
    std::array::from_fn(|_| {
        bits = bits.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (bits >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    })
});

/// The products with I − M are never stored: each pass forms them from a vector and its image.
pub(super) struct BiCgStab {
    residual: Vec<f64>,
    residual_image: Vec<f64>,
    direction: Vec<f64>,
    direction_image: Vec<f64>,
    /// The inner product of the shadow and the residual.
    rho: f64,
}

impl BiCgStab {
    pub const VECTORS: usize = 4;

    pub fn new(states: usize) -> Self {
        let vector = || vec![0.0; states];
        Self { residual: vector(), residual_image: vector(), direction: vector(), direction_image: vector(), rho: 0.0 }
    }
}

impl Method for BiCgStab {
    fn restart(&mut self, apply: Apply, x: &[f64], scale: &[f64]) -> f64 {
        let shadow = &*SHADOW;
        apply(x, &mut self.residual);
        let ([rho], [largest]) =
            pass([&mut self.residual, &mut self.direction], [x, scale], |[r, p], [x, scale], at| {
                *r -= x;
                *p = *r;
                let scaled = *r * weight(scale);
                ([shadow[at] * scaled], [scaled.abs()])
            });
        self.rho = rho;
        if rho.is_nan() { rho } else { largest }
    }

    fn advance(&mut self, apply: Apply, x: &mut Vec<f64>, scale: &[f64]) -> Option<f64> {
        let shadow = &*SHADOW;
        let Self { residual, residual_image, direction, direction_image, rho } = self;

        apply(direction, direction_image);
        let ([shadow_v], []) = pass([], [direction, direction_image, scale], |[], [p, mp, scale], at| {
            ([shadow[at] * (p - mp) * weight(scale)], [])
        });
        let alpha = Some(*rho / shadow_v).filter(|alpha| alpha.is_normal())?;
        update(residual, [direction, direction_image], |r, [p, mp]| r - alpha * (p - mp));

        apply(residual, residual_image);
        let ([ts, tt, shadow_s, shadow_t], []) =
            pass([], [residual, residual_image, scale], |[], [s, ms, scale], at| {
                let weight = weight(scale);
                let (s, t) = (s * weight, (s - ms) * weight);
                ([t * s, t * t, shadow[at] * s, shadow[at] * t], [])
            });
        // With t = 0 the half step has solved the system, or the next one will report a breakdown.
        let finite_or_zero = |value: f64| if value.is_finite() { value } else { 0.0 };
        let omega = finite_or_zero(ts / tt);
        let next_rho = shadow_s - omega * shadow_t;
        let beta = finite_or_zero(next_rho / *rho * alpha / omega);
        *rho = next_rho;

        let ([], [largest]) = pass(
            [x, residual, direction],
            [direction_image, residual_image, scale],
            |[x, r, p], [mp, ms, scale], _| {
                *x += alpha * *p + omega * *r;
                *r -= omega * (*r - ms);
                *p = *r + beta * (*p - omega * (*p - mp));
                ([], [(*r * weight(scale)).abs()])
            },
        );
        next_rho.is_finite().then_some(largest)
    }
}
