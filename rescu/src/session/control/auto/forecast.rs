//! The picture quality to expect from a strategy, in dB, up to a constant.
//!
//! Everything is put in one currency. Bytes spent on repair are bytes not spent on the picture, and
//! cost dB by the slope of the rate-distortion curve. Damage costs dB for as many pictures as it
//! lasts. How likely damage is after each step of repair comes from [`Delivery`].

use super::content::Content;
use super::trial::{SLOPE, Trial};
use crate::fec::MAX_PARITY;
use crate::plan::{Delivery, Loss};
use crate::session::Cascade;

/// The further dB that e times the PTDD costs where periodic pictures cannot take more bits.
const EVENNESS: f64 = 1.5;
/// Damage spreads along the vectors, so error tracking refreshes more than was lost.
const SPREAD: f64 = 2.5;
/// The cascade is made deep enough for this many rounds of retransmission, if it can be.
const ROUNDS: f64 = 5.0;
/// Longer blocks are rated as one of this length, in proportion, which bounds the work.
const LONGEST_BLOCK: f64 = 64.0;

/// What ends an error that parity did not prevent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Remedy {
    /// Retransmission, and error tracking for what that does not mend.
    Retransmit,
    /// Error tracking alone.
    Track,
    /// A rolling refresh that sweeps the picture once in this many pictures.
    Refresh(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Strategy {
    pub ptdd: usize,
    pub remedy: Remedy,
}

/// Times are in picture intervals, and sizes in full packets.
#[derive(Clone, Copy)]
pub(super) struct Forecast<'a> {
    pub content: &'a Content,
    pub trial: &'a Trial,
    pub loss: Loss,
    pub round_trip: f64,
    /// What each picture interval may put on the wire.
    pub budget: f64,
    pub intra_size: f64,
    /// The error that coding leaves.
    pub mse: f64,
    /// Set by the user.
    pub cascade: Option<Cascade>,
    /// Whether any receiver can use parity.
    pub has_parity: bool,
    /// Whether a periodic picture can be no larger than the others.
    pub is_even: bool,
}

/// One picture, as far as its protection is concerned.
#[derive(Clone, Copy)]
pub(super) struct Stake {
    pub packets: f64,
    pub periodic: bool,
    /// The squared error where it is concealed: on the screen, and then as a reference.
    pub concealment: [f64; 2],
}

/// What becomes of a picture, on average.
#[derive(Clone, Copy, Default)]
pub(super) struct Outcome {
    pub parity: usize,
    /// Parity, retransmissions and refresh, in packets.
    repair: f64,
    /// In dB, summed over the pictures that show the damage.
    harm: f64,
}

impl Forecast<'_> {
    pub fn cascade(&self, strategy: Strategy) -> u8 {
        let wanted = match strategy.remedy {
            Remedy::Retransmit => (ROUNDS * self.round_trip + 1.0) / strategy.ptdd as f64,
            // One buffer is enough for packets that are only late, and damage is reported soonest.
            Remedy::Track | Remedy::Refresh(_) => 1.0,
        };
        self.cascade.map_or((wanted.ceil() as u8).clamp(1, Cascade::MAX.0), |cascade| cascade.0)
    }

    pub fn stake(&self, strategy: Strategy, packets: f64, periodic: bool) -> Stake {
        let concealment = [1, strategy.ptdd].map(|distance| self.content.concealment(distance));
        Stake { packets, periodic, concealment }
    }

    /// The expected quality, and the parity of a typical periodic picture.
    pub fn quality(&self, strategy: Strategy) -> (f64, usize) {
        let period = strategy.ptdd as f64;
        let gain = self.trial.gain(strategy.ptdd);
        let (periodic_share, gain) = match self.is_even {
            true => (period.recip(), gain - EVENNESS * period.ln()),
            false => (self.trial.periodic_share(strategy.ptdd), gain),
        };
        let refresh = match strategy.remedy {
            Remedy::Refresh(pictures) => self.intra_size / pictures,
            Remedy::Retransmit | Remedy::Track => 0.0,
        };

        // Repair and media share the budget, and each depends on the other's size.
        let (mut media, mut harm, mut parity) =
            (self.budget / (1.0 + 2.0 * self.loss.rate()), 0.0, 0);
        for _ in 0..2 {
            let outcome = |share: f64, periodic| {
                self.best(strategy, self.stake(strategy, media * period * share, periodic))
            };
            let first = outcome(periodic_share, true);
            let others = match strategy.ptdd {
                1 => Outcome::default(),
                _ => outcome((1.0 - periodic_share) / (period - 1.0), false),
            };
            let repair = (first.repair + (period - 1.0) * others.repair) / period;
            media *= self.budget / (media + repair);
            harm = (first.harm + (period - 1.0) * others.harm) / period;
            parity = first.parity;
        }

        (gain + SLOPE * (media.powi(2) / (media + refresh) / self.budget).ln() - harm, parity)
    }

    /// The outcome with the parity that costs the picture least, all told.
    pub fn best(&self, strategy: Strategy, stake: Stake) -> Outcome {
        let scale = (stake.packets / LONGEST_BLOCK).max(1.0);
        let packets = (stake.packets / scale).round().max(1.0);
        let price = SLOPE * (1.0 + 2.0 * self.loss.rate()) / self.budget;
        let total = |outcome: &Outcome| outcome.harm + price * outcome.repair;
        // A packet of a small picture is not full, and nor is its parity.
        let size = stake.packets / packets;

        let mut delivery = Delivery::new(self.loss, packets as usize);
        let mut best = self.follow(strategy, stake, packets, 0, &delivery);
        for parity in 1..=packets as usize + 2 {
            if !self.has_parity || price * size * parity as f64 >= total(&best) {
                break;
            }
            delivery.send_parity(0);
            let outcome = self.follow(strategy, stake, packets, parity, &delivery);
            if total(&outcome) < total(&best) {
                best = outcome;
            }
        }
        Outcome { parity: ((best.parity as f64 * scale).round() as usize).min(MAX_PARITY), ..best }
    }

    /// Follows a picture of `packets` packets from its display to the end of its damage.
    fn follow(
        &self,
        strategy: Strategy,
        stake: Stake,
        packets: f64,
        parity: usize,
        sent: &Delivery,
    ) -> Outcome {
        let size = stake.packets / packets;
        // The chance of damage, and the share of the picture that it covers. Parity that was not
        // enough restores nothing, so more is missing than is lacking.
        let damage = |delivery: &Delivery| {
            let chance = (1.0 - delivery.whole()).max(1e-12);
            let idle = parity as f64 * (1.0 - self.loss.rate());
            (chance, ((delivery.mean_lacking() / chance + idle) / (packets + idle)).min(1.0))
        };
        let decibels = |(chance, share): (f64, f64), error: f64| {
            chance * 10.0 * (1.0 + share * error / self.mse).log10()
        };
        let [on_screen, in_reference] = stake.concealment;

        let mut left = damage(sent);
        let mut outcome =
            Outcome { parity, repair: size * parity as f64, harm: decibels(left, on_screen) };
        if !stake.periodic {
            return outcome;
        }
        let window = f64::from(self.cascade(strategy)) * strategy.ptdd as f64;
        let mut age = 0.0;
        if strategy.remedy == Remedy::Retransmit {
            let mut delivery = sent.clone();
            // Without parity to wait for, a request leaves in mid-interval on average.
            let mut arrival = self.round_trip + if parity == 0 { -0.3 } else { 0.0 };
            while arrival <= window && left.0 > 1e-4 {
                let until = (arrival - 0.5).max(age);
                outcome.harm += (until - age) * decibels(left, in_reference);
                outcome.repair += size * delivery.mean_lacking();
                delivery.resend((self.round_trip * self.budget) as usize);
                (age, left) = (until, damage(&delivery));
                arrival += self.round_trip.max(0.1);
            }
        }
        let end = match strategy.remedy {
            // A refreshed macroblock can be infected again by a neighbour's vector.
            Remedy::Refresh(pictures) => 0.75 * pictures,
            Remedy::Retransmit | Remedy::Track => {
                outcome.repair += left.0 * (SPREAD * left.1).min(1.0) * self.intra_size;
                window + self.round_trip + strategy.ptdd as f64 / 2.0
            }
        };
        outcome.harm += (end - age).max(0.0) * decibels(left, in_reference);
        outcome
    }
}
