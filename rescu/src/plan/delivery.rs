//! One picture's way through the channel.

use super::loss::{Loss, Split, Step};

/// Chances below this are dropped, which keeps the sums clear of subnormal numbers.
const NEGLIGIBLE: f64 = 1e-280;

/// The exact distribution of the number of packets that a picture still lacks.
///
/// Start with the picture's own packets, then add parity and rounds of retransmission in the
/// order in which they are sent, and read [`whole`](Self::whole) at any point.
///
/// ```
/// use rescu::plan::{Delivery, Loss};
///
/// let mut picture = Delivery::new(Loss::bursty(0.1, 2.0)?, 12);
/// assert!(picture.whole() < 0.5);
/// picture.resend(20);
/// picture.send_parity(5);
/// assert!(picture.whole() > 0.95);
/// # Ok::<(), rescu::plan::PlanError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Delivery {
    loss: Loss,
    /// Indexed by the number of packets lacking; never empty.
    lacking: Vec<Split>,
}

impl Delivery {
    /// A picture of `packets` packets, sent one after the other. This takes time in proportion
    /// to `packets` under independent loss, and at most to its square under bursts.
    pub fn new(loss: Loss, packets: usize) -> Self {
        let mut lacking = Vec::with_capacity(packets + 1);
        if loss.burst().is_none() && loss.rate() > 0.0 && loss.rate() < 1.0 {
            // Without memory the latest packet's fate has no bearing, so any split will do.
            lacking
                .extend(binomial(packets, loss.rate()).map(|arrived| Split { arrived, lost: 0.0 }));
            trim(&mut lacking, NEGLIGIBLE);
        } else {
            lacking.push(loss.steady());
            let step = loss.step(0);
            (0..packets).for_each(|_| count_packet(&mut lacking, step));
        }
        Self { loss, lacking }
    }

    /// Sends one parity packet, after `others` packets that are not this picture's. Any parity
    /// packet stands in for any one missing packet.
    pub fn send_parity(&mut self, others: usize) {
        let step = self.loss.step(others);
        for count in 1..self.lacking.len() {
            let next = step.apply(self.lacking[count]);
            self.lacking[count - 1].arrived += next.arrived;
            self.lacking[count] = Split { arrived: 0.0, lost: next.lost };
        }
        self.forget_below(NEGLIGIBLE);
    }

    /// Sends the packets that are lacking once more, back to back, after `others` packets that
    /// are not this picture's.
    pub fn resend(&mut self, others: usize) {
        let (wait, step) = (others.checked_sub(1).map(|n| self.loss.step(n)), self.loss.step(0));
        // Horner's rule: the case that lacks n packets joins with n sendings still to come.
        let mut next = Vec::with_capacity(self.lacking.len());
        next.push(Split::default());
        for (count, &case) in self.lacking.iter().enumerate().rev() {
            let case = wait.map_or(case, |wait| wait.apply(case));
            next[0].arrived += case.arrived;
            next[0].lost += case.lost;
            if count > 0 {
                count_packet(&mut next, step);
            }
        }
        self.lacking = next;
    }

    /// Drops the largest counts while their chances are below `least`, to make later steps cheaper.
    pub(super) fn forget_below(&mut self, least: f64) {
        trim(&mut self.lacking, least);
    }

    /// The chance that the picture is whole.
    pub fn whole(&self) -> f64 {
        self.lacking[0].total().min(1.0)
    }

    /// The chance that the picture lacks more than `count` packets. It is the sum of the tail
    /// itself, so it stays accurate however small it is.
    pub fn lacks_more_than(&self, count: usize) -> f64 {
        self.tails().get(count).copied().unwrap_or(0.0)
    }

    /// [`lacks_more_than`](Self::lacks_more_than) for every count, up to the first that gives 0.
    pub(super) fn tails(&self) -> Vec<f64> {
        let mut tails = vec![0.0; self.lacking.len()];
        for count in (1..tails.len()).rev() {
            tails[count - 1] = (tails[count] + self.lacking[count].total()).min(1.0);
        }
        tails
    }

    /// The mean number of packets lacking: what the next [`resend`](Self::resend) costs.
    pub fn mean_lacking(&self) -> f64 {
        let cases = self.lacking.iter().enumerate();
        cases.map(|(count, case)| count as f64 * case.total()).sum()
    }
}

/// Adds one packet to a distribution of the number of losses.
fn count_packet(losses: &mut Vec<Split>, step: Step) {
    let mut lost = 0.0;
    for case in losses.iter_mut() {
        let next = step.apply(*case);
        *case = Split { arrived: if next.arrived < NEGLIGIBLE { 0.0 } else { next.arrived }, lost };
        lost = if next.lost < NEGLIGIBLE { 0.0 } else { next.lost };
    }
    if lost > 0.0 {
        losses.push(Split { arrived: 0.0, lost });
    }
}

fn trim(cases: &mut Vec<Split>, least: f64) {
    let last = cases.iter().rposition(|case| case.total() >= least);
    cases.truncate(last.unwrap_or(0) + 1);
}

/// The chances of 0 to `trials` losses, by way of logarithms, which do not overflow.
fn binomial(trials: usize, rate: f64) -> impl Iterator<Item = f64> {
    let log_arrival = (-rate).ln_1p();
    let log_odds = rate.ln() - log_arrival;
    (0..=trials).scan(trials as f64 * log_arrival, move |log, losses| {
        let chance = log.exp();
        *log += log_odds + ((trials - losses) as f64 / (losses + 1) as f64).ln();
        Some(if chance < NEGLIGIBLE { 0.0 } else { chance })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Clone, Copy)]
    enum Then {
        Parity(usize),
        Resend(usize),
    }

    /// The chance of a whole picture, over every loss pattern of the first `SLOTS` packets.
    fn enumerate(rate: f64, burst: f64, packets: usize, script: &[Then]) -> f64 {
        const SLOTS: usize = 16;
        let (onset, recovery) = (rate / (burst * (1.0 - rate)), 1.0 / burst);
        let mut whole = 0.0;
        for pattern in 0..1u32 << SLOTS {
            let lost = |slot: usize| pattern >> slot & 1 == 1;
            let losses =
                |from: usize, count| (from..from + count).filter(|&slot| lost(slot)).count();
            let (mut lacking, mut slot) = (losses(0, packets), packets);
            for &then in script {
                (lacking, slot) = match then {
                    Then::Parity(gap) => {
                        (lacking.saturating_sub(1 - losses(slot + gap, 1)), slot + gap + 1)
                    }
                    Then::Resend(gap) => (losses(slot + gap, lacking), slot + gap + lacking),
                };
            }
            assert!(slot <= SLOTS);
            if lacking == 0 {
                let first = if lost(0) { rate } else { 1.0 - rate };
                whole += (1..SLOTS).fold(first, |chance, slot| {
                    let change = if lost(slot - 1) { recovery } else { onset };
                    chance * if lost(slot) == lost(slot - 1) { 1.0 - change } else { change }
                });
            }
        }
        whole
    }

    #[test]
    fn every_kind_of_repair_equals_an_enumeration_of_all_loss_patterns() {
        use Then::{Parity, Resend};
        let scripts: [&[Then]; 6] = [
            &[],
            &[Parity(0), Parity(0), Parity(0)],
            &[Parity(2), Parity(3), Parity(1)],
            &[Resend(0), Resend(3)],
            &[Resend(2), Parity(1), Parity(1)],
            &[Parity(0), Resend(1), Resend(1)],
        ];
        let channels = [
            (Loss::bursty(0.2, 3.0), 3.0),
            (Loss::bursty(0.2, 1.0), 1.0),
            (Loss::independent(0.2), 1.25),
        ];
        for (loss, burst) in channels {
            for script in scripts {
                let mut picture = Delivery::new(loss.clone().unwrap(), 4);
                for &then in script {
                    match then {
                        Parity(gap) => picture.send_parity(gap),
                        Resend(gap) => picture.resend(gap),
                    }
                }
                let expected = enumerate(0.2, burst, 4, script);
                assert!((picture.whole() - expected).abs() < 1e-11);
                assert!((picture.lacks_more_than(0) - (1.0 - expected)).abs() < 1e-11);
            }
        }
    }

    #[test]
    fn a_picture_of_thousands_of_packets_keeps_its_mean_and_its_total() {
        for loss in [Loss::independent(0.5), Loss::bursty(0.5, 5.0)] {
            let picture = Delivery::new(loss.unwrap(), 3000);
            assert!((picture.mean_lacking() - 1500.0).abs() < 1e-6);
            assert!((picture.lacks_more_than(0) - 1.0).abs() < 1e-9);
        }
    }

    #[test]
    fn a_far_tail_keeps_its_digits() {
        let picture = Delivery::new(Loss::independent(0.001).unwrap(), 10);
        assert!((picture.lacks_more_than(9) / 1e-30 - 1.0).abs() < 1e-9);
    }

    #[test]
    fn certain_channels_give_certain_answers() {
        for (rate, whole) in [(0.0, 1.0), (1.0, 0.0)] {
            let mut picture = Delivery::new(Loss::bursty(rate, 2.0).unwrap(), 5);
            picture.resend(usize::MAX);
            picture.send_parity(0);
            assert_eq!((picture.whole(), picture.mean_lacking()), (whole, 5.0 * rate));
        }
    }
}
