//! The rival's packets on their way, with the timing of `rescu simulate`.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use rescu::UDP_IP_BYTES;
use rescu_channel::{Channel, ChannelConfig};

use crate::setting::Setting;

const RTP_BYTES: usize = 12;
/// From a gap to its request, as in our receiver.
const REORDERING: Duration = Duration::from_millis(10);
/// Everything depends on the first picture.
const FIRST_MARGIN: Margin = Margin(2.0);

/// Parity beyond a picture's expected losses, in square roots of its packets.
#[derive(Clone, Copy, Debug)]
pub struct Margin(pub f64);

/// The parity of base-layer pictures and of the others. It is ideal, and has no header of its own.
#[derive(Clone, Copy, Debug)]
pub struct Protection {
    pub base: Option<Margin>,
    pub upper: Option<Margin>,
}

pub struct Call<'a> {
    pub setting: Setting,
    /// Each picture's bytes.
    pub sizes: &'a [u32],
    /// From one base-layer picture to the next: a power of two.
    pub period: usize,
    pub protection: Protection,
    pub loss: f64,
}

/// One picture's packets, which are equal in size.
struct Block {
    udp_bytes: usize,
    /// How many more have to arrive, and how many more may be lost before any is asked for.
    lacking: usize,
    spare: usize,
    whole: Option<Duration>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Sending {
    time: Duration,
    picture: usize,
    is_repeat: bool,
}

impl Call<'_> {
    /// The picture on the screen at each picture time, if any, and the rate on the wire in kb/s.
    pub fn run(&self, channel: ChannelConfig) -> (Vec<Option<usize>>, f64) {
        let (mut blocks, bytes) = self.deliver(Channel::new(channel));
        for picture in 1..blocks.len() {
            let parent = picture - self.period.min(1 << picture.trailing_zeros());
            let both = blocks[picture].whole.zip(blocks[parent].whole);
            blocks[picture].whole = both.map(|(own, parent)| own.max(parent));
        }
        let on_screen = |due: usize| {
            let display = self.time(due as f64 + 1.0) + self.setting.round_trip() / 2;
            blocks[..=due].iter().rposition(|it| it.whole.is_some_and(|time| time <= display))
        };
        let seconds = self.time(blocks.len() as f64).as_secs_f64();
        ((0..blocks.len()).map(on_screen).collect(), 8.0 * bytes as f64 / seconds / 1000.0)
    }

    fn time(&self, intervals: f64) -> Duration {
        Duration::from_secs_f64(intervals / f64::from(self.setting.fps()))
    }

    fn block(&self, picture: usize) -> Block {
        let margin = match picture {
            0 => (self.loss > 0.0).then_some(FIRST_MARGIN),
            _ if picture.is_multiple_of(self.period) => self.protection.base,
            _ => self.protection.upper,
        };
        let size = (self.sizes[picture] as usize).max(1);
        let packets = size.div_ceil(self.setting.packet_size());
        let expected = packets as f64 * self.loss / (1.0 - self.loss);
        let parity = margin.map(|Margin(spreads)| expected + spreads * (packets as f64).sqrt());
        Block {
            udp_bytes: RTP_BYTES + size.div_ceil(packets),
            lacking: packets,
            spare: parity.map_or(0, |parity| parity.round() as usize),
            whole: None,
        }
    }

    /// Sends each picture's packets evenly over its interval, and again what parity cannot restore.
    /// An upper layer's would come too late to be of use. Also returns the bytes on the wire.
    fn deliver(&self, mut channel: Channel) -> (Vec<Block>, usize) {
        let mut blocks: Vec<_> = (0..self.sizes.len()).map(|it| self.block(it)).collect();
        let mut queue = BinaryHeap::new();
        for (picture, block) in blocks.iter().enumerate() {
            let count = block.lacking + block.spare;
            let time = |place| self.time(picture as f64 + place as f64 / count as f64);
            queue.extend(
                (0..count).map(|it| Reverse(Sending { time: time(it), picture, is_repeat: false })),
            );
        }

        let (round_trip, mut unnoticed, mut bytes) = (self.setting.round_trip(), Vec::new(), 0);
        let repeat = |time, picture| Reverse(Sending { time, picture, is_repeat: true });
        while let Some(Reverse(Sending { time, picture, is_repeat })) = queue.pop() {
            let block = &mut blocks[picture];
            bytes += UDP_IP_BYTES + block.udp_bytes;
            match channel.forward(time, block.udp_bytes, None) {
                Some(arrival) => {
                    block.lacking = block.lacking.saturating_sub(1);
                    block.whole = block.whole.or((block.lacking == 0).then_some(arrival));
                    let asked = arrival + REORDERING + round_trip / 2;
                    queue.extend(unnoticed.drain(..).map(|picture| repeat(asked, picture)));
                }
                None if is_repeat => queue.push(repeat(time + REORDERING + round_trip, picture)),
                None if block.spare > 0 => block.spare -= 1,
                None => unnoticed.extend(picture.is_multiple_of(self.period).then_some(picture)),
            }
        }
        (blocks, bytes)
    }
}

#[cfg(test)]
mod tests {
    use rescu_channel::{LossModel, Path};

    use super::*;

    /// Twelve pictures of two packets in setting A, of which the channel loses the `lost`-th.
    fn screens(period: usize, base: Option<Margin>, lost: usize) -> (Vec<usize>, f64) {
        let loss = LossModel::trace((0..99).map(|place| place == lost).collect()).unwrap();
        let path = Path { loss, round_trip: Setting::A.round_trip(), ..Path::default() };
        let protection = Protection { base, upper: None };
        let call = Call { setting: Setting::A, sizes: &[420; 12], period, protection, loss: 0.0 };
        let (on_screen, kbps) = call.run(ChannelConfig { path, ..ChannelConfig::default() });
        (on_screen.into_iter().flatten().collect(), kbps)
    }

    #[test]
    fn a_loss_freezes_the_screen_until_its_retransmission() {
        // Sent at 400 ms, missed at 450, and sent again at 710, in picture 7's interval.
        let (shown, kbps) = screens(1, None, 8);
        assert_eq!(shown, [0, 1, 2, 3, 3, 3, 3, 7, 8, 9, 10, 11]);
        assert!((kbps - 25.0 * 250.0 * 8.0 / 1200.0).abs() < 1e-9);
    }

    #[test]
    fn parity_spares_the_freeze() {
        assert_eq!(screens(1, Some(Margin(1.0)), 8).0, Vec::from_iter(0..12));
    }

    #[test]
    fn a_loss_in_an_upper_layer_costs_only_the_pictures_that_lean_on_it() {
        assert_eq!(screens(4, None, 10).0, [0, 1, 2, 3, 4, 4, 6, 7, 8, 9, 10, 11]);
        assert_eq!(screens(4, None, 12).0, [0, 1, 2, 3, 4, 5, 5, 5, 8, 9, 10, 11]);
    }
}
