//! Which packets of the periodic stream are missing, and when to ask for them.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::rtp::{NackTiming, Sequence};
use crate::units::PictureNumber;

/// The most packets that are tracked. A longer gap is an outage, which requests cannot mend.
const MAX_MISSING: i64 = 2048;
/// When no later picture arrives to close the window, this still ends the requests.
const MAX_REQUESTS: u8 = 16;
/// The least time that a gap gets to close by itself, in case packets were only swapped.
const LEAST_REORDERING: Duration = Duration::from_millis(10);
/// The longest that a gap waits for its picture's parity, in case no next picture follows.
const LONGEST_PARITY_WAIT: Duration = Duration::from_millis(250);

struct Gap {
    noticed: Duration,
    /// When the picture after this packet's was first seen.
    outrun: Option<Duration>,
    requested: Option<Duration>,
    requests: u8,
    /// Whether an event has told of it.
    is_told: bool,
}

#[derive(Default)]
pub(super) struct Losses {
    /// The highest sequence number that is known to have been sent.
    highest: Option<Sequence>,
    missing: BTreeMap<Sequence, Gap>,
    /// For a picture, a sequence number up to which all packets belong to earlier pictures.
    borders: BTreeMap<PictureNumber, Sequence>,
    /// How long the gaps that closed by themselves have lately stayed open.
    reordering: Duration,
}

impl Losses {
    pub fn starting_at(first: Sequence) -> Self {
        Self { highest: Some(first - 1), ..Self::default() }
    }

    fn widen(&self, sequence: u16) -> Sequence {
        self.highest.map_or(sequence.into(), |highest| highest.nearest(sequence))
    }

    fn sent_up_to(&mut self, now: Duration, sequence: Sequence) {
        let highest = self.highest.unwrap_or(sequence);
        if sequence.0.abs_diff(highest.0) > MAX_MISSING as u64 {
            self.missing.clear();
            self.borders.clear();
            self.highest = Some(sequence);
            return;
        }
        let gap = |lost| {
            (
                Sequence(lost),
                Gap { noticed: now, outrun: None, requested: None, requests: 0, is_told: false },
            )
        };
        self.missing.extend((highest.0 + 1..=sequence.0).map(gap));
        self.highest = Some(highest.max(sequence));
        while self.missing.len() > MAX_MISSING as usize {
            self.missing.pop_first();
        }
    }

    /// Notes that every packet up to `sequence` has been sent and belongs before `picture`.
    pub fn border(&mut self, now: Duration, picture: PictureNumber, sequence: u16) {
        let sequence = self.widen(sequence);
        self.sent_up_to(now, sequence);
        let border = self.borders.entry(picture).or_insert(sequence);
        *border = sequence.max(*border);
        if self.borders.len() > MAX_MISSING as usize {
            self.borders.pop_first();
        }
        for (_, gap) in self.missing.range_mut(..=sequence) {
            gap.outrun.get_or_insert(now);
        }
    }

    pub fn is_missing(&self, sequence: u16) -> bool {
        self.missing.contains_key(&self.widen(sequence))
    }

    /// The packets that have been found missing since the last call, newest first.
    pub fn take_news(&mut self) -> impl Iterator<Item = u16> {
        self.missing.iter_mut().rev().map_while(|(sequence, gap)| {
            (!std::mem::replace(&mut gap.is_told, true)).then(|| sequence.wrapped())
        })
    }

    /// Notes a packet, which came in its first sending or else by repair.
    pub fn arrived(&mut self, now: Duration, sequence: u16, first_sending: bool) {
        let sequence = self.widen(sequence);
        if let Some(gap) = self.missing.get(&sequence).filter(|_| first_sending) {
            self.reordering = (3 * self.reordering + now.saturating_sub(gap.noticed)) / 4;
        } else {
            self.reordering -= self.reordering / 256;
        }
        self.sent_up_to(now, sequence);
        self.missing.remove(&sequence);
    }

    /// Gives up on the packets of pictures before `horizon`, and tells whether there were any.
    pub fn expire(&mut self, horizon: PictureNumber) -> bool {
        let before = self.missing.len();
        while let Some(border) =
            self.borders.first_entry().filter(|border| *border.key() <= horizon)
        {
            self.missing = self.missing.split_off(&(border.remove() + 1));
        }
        self.missing.len() < before
    }

    fn due(
        &self,
        timing: NackTiming,
        round_trip: Duration,
    ) -> impl Fn(&Gap) -> Option<Duration> + use<> {
        let reordering = (2 * self.reordering).min(round_trip / 2).max(LEAST_REORDERING);
        move |gap| match (timing, gap.requested) {
            (NackTiming::Never, _) => None,
            (_, Some(last)) => {
                (gap.requests < MAX_REQUESTS).then(|| last + round_trip + reordering)
            }
            (NackTiming::AtOnce, None) => Some(gap.noticed + reordering),
            (NackTiming::AfterParity, None) => Some(match gap.outrun {
                Some(time) => time + (reordering - LEAST_REORDERING),
                None => gap.noticed + LONGEST_PARITY_WAIT,
            }),
        }
    }

    pub fn next_request(&self, timing: NackTiming, round_trip: Duration) -> Option<Duration> {
        self.missing.values().filter_map(self.due(timing, round_trip)).min()
    }

    /// The packets to ask for now. Those that are `covered` by parity sit this round out.
    pub fn request(
        &mut self,
        now: Duration,
        timing: NackTiming,
        round_trip: Duration,
        covered: &[u16],
    ) -> Vec<u16> {
        let due = self.due(timing, round_trip);
        let mut requests = Vec::new();
        for (sequence, gap) in &mut self.missing {
            if due(gap).is_some_and(|time| time <= now) {
                gap.requested = Some(now);
                gap.requests += 1;
                requests.push(sequence.wrapped());
            }
        }
        requests.retain(|sequence| !covered.contains(sequence));
        requests
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROUND_TRIP: Duration = Duration::from_millis(200);

    fn after(arrivals: impl IntoIterator<Item = u16>) -> Losses {
        let mut losses = Losses::default();
        arrivals.into_iter().for_each(|sequence| losses.arrived(Duration::ZERO, sequence, true));
        losses
    }

    fn requests(losses: &mut Losses, milliseconds: u64) -> Vec<u16> {
        losses.request(Duration::from_millis(milliseconds), NackTiming::AtOnce, ROUND_TRIP, &[])
    }

    #[test]
    fn the_wrap_is_no_loss_and_hides_none() {
        assert_eq!(requests(&mut after([65_534, 65_535, 0, 1]), 50), []);
        assert_eq!(requests(&mut after([65_534, 1]), 50), [65_535, 0]);
    }

    #[test]
    fn a_duplicate_of_the_newest_packet_asks_for_nothing() {
        assert_eq!(requests(&mut after([100, 101, 101, 102]), 50), []);
    }

    #[test]
    fn a_burst_after_a_full_lap_is_requested_whole() {
        let mut losses = after((0..=u16::MAX).chain(0..65_530).chain([4]));
        assert_eq!(requests(&mut losses, 50), (65_530..=u16::MAX).chain(0..4).collect::<Vec<_>>());
    }

    #[test]
    fn swapped_neighbours_ask_for_nothing() {
        let mut losses = after([7, 9]);
        assert_eq!(requests(&mut losses, 5), []);
        losses.arrived(Duration::from_millis(6), 8, true);
        assert_eq!(requests(&mut losses, 500), []);
    }

    #[test]
    fn a_packet_is_requested_once_a_round_trip() {
        let mut losses = after([7, 9]);
        let times: Vec<_> = (0..500).filter(|&time| requests(&mut losses, time) == [8]).collect();
        assert_eq!(times, [10, 220, 430]);
    }

    #[test]
    fn an_outage_is_not_requested() {
        assert_eq!(requests(&mut after([7, 5008, 5010]), 50), [5009]);
    }
}
