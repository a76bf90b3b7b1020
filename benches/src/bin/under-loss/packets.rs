//! A rival's stream as packets, and what is left of it after loss.
//!
//! Where there is doubt the rival gets the benefit. H.264's parameter sets and SEI, and H.263's
//! picture headers (which RFC 4629 can repeat in every packet), always arrive. The former are free,
//! and so are the repeats of the latter, start codes, payload headers and RTCP.

use std::time::Duration;

use rescu_net::channel::{LossProcess, UDP_IP_BYTES};

use crate::trial::{FPS, PACKET_SIZE};

const RTP_BYTES: usize = 12;
/// The length of the picture header that FFmpeg writes in slice-structured H.263, rounded up.
const H263_HEADER_BYTES: usize = 13;

/// A slice, or a header between slices.
struct Unit {
    bytes: Vec<u8>,
    /// How many of the first bytes are not sent in packets.
    unsent: usize,
    /// How many of the first bytes the decoder has even when the unit is lost.
    safe: usize,
}

impl Unit {
    /// One packet, unless the encoder let the slice grow too long.
    fn packets(&self) -> impl Iterator<Item = &[u8]> {
        self.bytes[self.unsent..].chunks(PACKET_SIZE)
    }
}

/// The units of each picture.
pub struct Packets(Vec<Vec<Unit>>);

impl Packets {
    /// Cuts an H.264 byte stream into NAL units.
    pub fn h264(stream: &[u8]) -> Self {
        let (mut pictures, mut headers) = (Vec::new(), Vec::new());
        for unit in split(stream, |third| third == 1) {
            // A zero at the end belongs to the next start code.
            let length = unit.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
            let bytes = unit[..length].to_vec();
            match bytes[3..] {
                [header, first, ..] if matches!(header & 0x1f, 1 | 5) => {
                    // A first_mb_in_slice of 0 is coded as a single 1.
                    if first & 0x80 != 0 {
                        pictures.push(std::mem::take(&mut headers));
                    }
                    if let Some(picture) = pictures.last_mut() {
                        picture.push(Unit { bytes, unsent: 3, safe: 0 });
                    }
                }
                _ => headers.push(Unit { bytes, unsent: length, safe: length }),
            }
        }
        Self(pictures)
    }

    /// Cuts an H.263 stream at its picture and slice start codes.
    pub fn h263(stream: &[u8]) -> Self {
        let mut pictures = Vec::new();
        for unit in split(stream, |third| third >= 0x80) {
            let mut safe = 0;
            if unit[2] & 0xfc == 0x80 {
                pictures.push(Vec::new());
                safe = H263_HEADER_BYTES.min(unit.len());
            }
            if let Some(picture) = pictures.last_mut() {
                picture.push(Unit { bytes: unit.to_vec(), unsent: 2, safe });
            }
        }
        Self(pictures)
    }

    pub fn picture_count(&self) -> usize {
        self.0.len()
    }

    /// The rate on the wire, with the RTP, UDP and IPv4 headers of every packet.
    pub fn wire_kbps(&self) -> f64 {
        let packets = self.0.iter().flatten().flat_map(Unit::packets);
        let bytes: usize = packets.map(|packet| packet.len() + RTP_BYTES + UDP_IP_BYTES).sum();
        8.0 * bytes as f64 * f64::from(FPS) / self.0.len() as f64 / 1000.0
    }

    /// The number and surviving bytes of each picture of which any packet arrives.
    pub fn received(&self, mut loss: LossProcess) -> Vec<(u64, Vec<u8>)> {
        let (mut pictures, mut headers) = (Vec::new(), Vec::new());
        for (number, units) in (0..).zip(&self.0) {
            let now = Duration::from_secs(number) / FPS;
            let mut slices = Vec::new();
            let mut any_arrived = false;
            for unit in units {
                // A slice can be read up to its first missing packet.
                let (mut readable, mut broken) = (0, false);
                for packet in unit.packets() {
                    broken |= loss.is_lost(now);
                    readable += if broken { 0 } else { packet.len() };
                }
                any_arrived |= readable > 0;
                let length = if readable > 0 { unit.unsent + readable } else { unit.safe };
                let is_header = unit.unsent == unit.bytes.len();
                if is_header { &mut headers } else { &mut slices }.extend(&unit.bytes[..length]);
            }
            // The headers of a picture that is lost whole wait for the next one.
            if any_arrived {
                pictures.push((number, [std::mem::take(&mut headers), slices].concat()));
            }
        }
        pictures
    }
}

/// The pieces of `stream` that begin with two zeros and a third byte that `starts` accepts.
fn split(stream: &[u8], starts: fn(u8) -> bool) -> Vec<&[u8]> {
    let is_start = |window: &[u8]| window[..2] == [0, 0] && starts(window[2]);
    let offsets =
        stream.windows(3).enumerate().filter_map(|(at, window)| is_start(window).then_some(at));
    let offsets: Vec<_> = offsets.chain([stream.len()]).collect();
    offsets.windows(2).map(|pair| &stream[pair[0]..pair[1]]).collect()
}

#[cfg(test)]
mod tests {
    use rescu_net::channel::LossModel;

    use super::*;

    const SPS: &[u8] = b"\0\0\x01\x67S";
    const FIRST: &[u8] = b"\0\0\x01\x65\x80A";
    const SECOND: &[u8] = b"\0\0\x01\x65\x20B";
    const NEXT: &[u8] = b"\0\0\x01\x41\x80C";

    fn received(packets: &Packets, lost: &[u8]) -> Vec<(u64, Vec<u8>)> {
        let model = LossModel::trace(lost.iter().map(|&lost| lost == 1).collect()).unwrap();
        packets.received(LossProcess::new(model, 0))
    }

    #[test]
    fn each_slice_is_a_packet_and_parameter_sets_outlive_their_picture() {
        let packets = Packets::h264(&[b"\0", SPS, FIRST, SECOND, b"\0", NEXT].concat());
        assert_eq!(packets.wire_kbps(), 3.0 * 43.0 * 8.0 / 0.2 / 1000.0);
        assert_eq!(
            received(&packets, &[1, 0, 0]),
            [(0, [SPS, SECOND].concat()), (1, NEXT.to_vec())]
        );
        assert_eq!(received(&packets, &[1, 1, 0]), [(1, [SPS, NEXT].concat())]);
    }

    #[test]
    fn a_long_slice_is_readable_up_to_its_first_lost_packet() {
        let (first, second) = ([&b"\0\0\x80"[..], &[7; 300]].concat(), b"\0\0\xc1B");
        let packets = Packets::h263(&[&first[..], second].concat());
        assert_eq!(received(&packets, &[0, 1, 1]), [(0, first[..258].to_vec())]);
        assert_eq!(received(&packets, &[1, 0, 0]), [(0, [&first[..13], second].concat())]);
    }
}
