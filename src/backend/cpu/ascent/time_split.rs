//! The RF time split as variables of an ascent, and the budgets that it gives the RUs.
//!
//! RU m's share s_m = α_m/α0 is the square of a free variable, its root, so that it cannot turn negative. If α0 is free,
//! t = 1/α0 = 1 + Σ s. If it is fixed, the shares are scaled to add up to t − 1. The RU's budget is o_m·t + r_m·s_m.
//!
//! With μ_m the derivative of f by that budget, the derivative of f/t by s_m is (μ_m·r_m − ν)/t. Here ν is the cost of
//! RF time: f/t − Σ μ·o if α0 is free, and the mean of μ·r over the shares if it is fixed.

use crate::backend::cpu::group::RadioUnit;
use crate::backend::cpu::lanes::{Lanes, Mask, Math};
use crate::backend::cpu::linalg::Cx;
use crate::kernels::Job;
use crate::kernels::constants::{ASCENT, LEAST_BUDGET};

/// One RU's fronthaul.
#[derive(Clone, Copy)]
pub(crate) struct Fronthaul<V> {
    optical: V,
    radio: V,
    pub share: V,
    pub budget: V,
    /// μ, which the constraint sets.
    pub multiplier: V,
    /// Over how many nats of budget μ changes by about itself, which the constraint sets too.
    pub stiffness_nats: V,
}

/// The part by which a row's slope μ falls when the row gets one more nat.
#[inline(always)]
pub(super) fn multiplier_fall<V: Lanes>(multiplier: V) -> V {
    (V::one() - multiplier).at_least(ASCENT.least_multiplier_fall)
}

pub(crate) struct TimeSplit<V: Lanes> {
    pub links: Vec<Fronthaul<V>>,
    /// t
    pub inverse_alpha0: V,
    is_fixed: Mask<V>,
    /// What turns a squared root into a share.
    share_scale: V,
}

impl<V: Lanes> TimeSplit<V> {
    pub fn new() -> Self {
        TimeSplit { links: Vec::new(), inverse_alpha0: V::one(), is_fixed: Mask::splat(false), share_scale: V::one() }
    }

    /// Takes in a new group's links, and sets the roots from its shares.
    #[inline(always)]
    pub fn begin(&mut self, units: &[RadioUnit<V>], jobs: &[Job], roots: &mut [Cx<V>]) {
        self.is_fixed = Mask::gather(jobs, |job| job.inverse_alpha0.is_some());
        self.inverse_alpha0 = V::gather(jobs, |job| job.inverse_alpha0.unwrap_or(1.0));
        self.links.clear();
        for (unit, root) in units.iter().zip(roots) {
            let (share, zero) = (unit.gather(jobs, |job, m| job.units[m].share), V::zero());
            let optical = unit.gather(jobs, |job, m| job.units[m].optical);
            let radio = unit.gather(jobs, |job, m| job.units[m].radio);
            self.links.push(Fronthaul {
                optical,
                radio,
                share,
                budget: zero,
                multiplier: zero,
                stiffness_nats: V::one(),
            });
            *root = Cx::real(share.sqrt());
        }
    }

    /// Sets t, the shares and the budgets.
    #[inline(always)]
    pub fn set(&mut self, roots: &[Cx<V>]) {
        let (one, mut total) = (V::one(), V::zero());
        for root in roots {
            total = total.plus(root.re, root.re);
        }
        self.inverse_alpha0 = self.is_fixed.select(self.inverse_alpha0, total + one);
        self.share_scale = self.is_fixed.select((self.inverse_alpha0 - one) / total.at_least(1e-20), one);
        for (link, root) in self.links.iter_mut().zip(roots) {
            link.share = self.share_scale * root.re * root.re;
            link.budget = (link.optical * self.inverse_alpha0).plus(link.radio, link.share).at_least(LEAST_BUDGET);
        }
    }

    /// Sets the gradient of f/t by the roots, and their preconditioner, given f.
    #[inline(always)]
    pub fn differentiate(&self, nats: V, roots: &[Cx<V>], gradient: &mut [Cx<V>], preconditioner: &mut [V]) {
        let t = self.inverse_alpha0;
        let (mut free_cost, mut radio_worth, mut total) = (nats / t, V::zero(), V::zero());
        for link in &self.links {
            free_cost = free_cost.minus(link.multiplier, link.optical);
            (radio_worth, total) = (radio_worth.plus(link.multiplier * link.radio, link.share), total + link.share);
        }
        let cost = self.is_fixed.select(radio_worth / total.at_least(1e-20), free_cost);
        for (m, link) in self.links.iter().enumerate() {
            let slope = (link.multiplier * link.radio - cost) * self.share_scale;
            gradient[m] = Cx::real(slope * roots[m].re.times(2.0) / t);
            // The budget's derivative by the root, and the curvature of f by the budget.
            let leverage = (link.radio + link.optical) * self.share_scale * roots[m].re.times(2.0);
            let by_budget = link.multiplier * multiplier_fall(link.multiplier) / link.stiffness_nats;
            let curvature = slope.abs().times(2.0).plus(by_budget, leverage * leverage);
            preconditioner[m] = V::splat(1e-24).less(curvature).or_zero(t / curvature);
        }
    }
}
