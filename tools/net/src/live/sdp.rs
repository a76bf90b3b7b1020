//! Session descriptions (RFC 8866).

use std::fmt;

use rescu::{Codec, FrameRate};
use rescu_codec::{Clock, Syntax};
use rescu_media::coded::default_picture_bits;
use rescu_media::video::{STANDARD_FORMATS, size_name};

use super::ports::Ports;

/// The name of the header extension in `docs/reference/wire-format.md`.
const EXTENSION: &str = "urn:x-rescu:rtp-hdrext:tag";
/// What RFC 4629 calls each of the standard formats.
const FORMAT_NAMES: [&str; 5] = ["SQCIF", "QCIF", "CIF", "CIF4", "CIF16"];
/// The annexes that our encoder may use, with slices in order. D and S have no parameter.
const OUR_ANNEXES: &str = "I=1;J=1;K=1;T=1";

/// What a stock receiver needs to play the periodic stream. It leaves the third port out, since a
/// receiver opens every port that it is told of.
pub struct Description {
    /// Where the stream goes.
    pub ports: Ports,
    /// The number in its packets.
    pub payload_type: u8,
    /// What that stands for.
    pub payload: Payload,
    /// Its pictures, if they are known.
    pub pictures: Option<Pictures>,
}

/// An RTP payload format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Payload {
    /// H.261.
    Rfc4587,
    /// H.263.
    Rfc4629,
    /// H.263 from old peers.
    Rfc2190,
    /// MPEG-1 and MPEG-2.
    Rfc2250,
}

impl Payload {
    /// The one that we send `codec` in.
    pub fn of(codec: Codec) -> Self {
        if codec == Codec::H261 { Self::Rfc4587 } else { Self::Rfc4629 }
    }

    /// Its name in an `rtpmap`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rfc4587 => "H261",
            Self::Rfc4629 => "H263-1998",
            Self::Rfc2190 => "H263",
            Self::Rfc2250 => "MPV",
        }
    }
}

/// What a decoder must be able to take.
#[derive(Clone, Copy, Debug)]
pub struct Pictures {
    /// The codec and the size.
    pub syntax: Syntax,
    /// The picture clock.
    pub clock: Clock,
    /// The most pictures a second.
    pub rate: f64,
    /// Whether they come from our encoder, whose annexes and largest picture are known.
    pub are_ours: bool,
}

impl Pictures {
    /// What our encoder makes of such a source.
    pub fn ours(syntax: Syntax, rate: FrameRate) -> Self {
        let clock = syntax.clock(rate.numerator(), rate.denominator());
        Self { syntax, clock, rate: rate.as_f64(), are_ours: true }
    }

    /// The minimum picture interval, in ticks of `clock`.
    fn interval(&self, clock: Clock, most: u32) -> u32 {
        ((clock.hertz() / self.rate + 0.01) as u32).clamp(1, most)
    }

    fn parameters(&self) -> String {
        match self.syntax.codec() {
            Codec::H261 => {
                format!("{}={}", size_name(self.syntax.size()), self.interval(self.clock, 4))
            }
            _ => self.h263_parameters().join(";"),
        }
    }

    /// RFC 4629, section 8.1.1.
    fn h263_parameters(&self) -> Vec<String> {
        let size = self.syntax.size();
        let (width, height) = (size.width(), size.height());
        let standard = STANDARD_FORMATS.iter().position(|&format| format == (width, height));
        let mut parameters = Vec::new();
        if self.clock != Clock::STANDARD {
            let period = self.clock.period();
            let factor = if period.is_multiple_of(1000) { 1000 } else { 1001 };
            // One for each standard format, and the last for a custom one.
            let mut intervals = [0; 6];
            intervals[standard.unwrap_or(5)] = self.interval(self.clock, 2048);
            let intervals = intervals.map(|interval| interval.to_string()).join(",");
            parameters.push(format!("CPCF={},{factor},{intervals}", period / factor));
        }
        let interval = self.interval(Clock::STANDARD, 32);
        parameters.push(match standard {
            Some(format) => format!("{}={interval}", FORMAT_NAMES[format]),
            None => format!("CUSTOM={width},{height},{interval}"),
        });
        if self.are_ours {
            let bits = self.syntax.max_picture_bits();
            parameters.push(OUR_ANNEXES.to_owned());
            parameters.extend(standard.is_none().then(|| "PAR=1:1".to_owned()));
            let is_more = bits > default_picture_bits(size);
            parameters.extend(is_more.then(|| format!("BPP={}", bits.div_ceil(1024))));
        }
        parameters
    }
}

impl fmt::Display for Description {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (rtp, number) = (self.ports.rtp(), self.payload_type);
        let version = if rtp.is_ipv4() { 4 } else { 6 };
        let address = format!("IN IP{version} {}", rtp.ip());
        let lines = [
            "v=0".to_owned(),
            format!("o=- 0 0 {address}"),
            "s=rescu".to_owned(),
            format!("c={address}"),
            "t=0 0".to_owned(),
            format!("m=video {} RTP/AVPF {number}", rtp.port()),
            format!("a=rtpmap:{number} {}/90000", self.payload.name()),
        ];
        let pictures = self.pictures.filter(|_| self.payload != Payload::Rfc2190);
        let parameters = pictures.map(|them| format!("a=fmtp:{number} {}", them.parameters()));
        // A bare `nack` is not offered, since the answers would go to the third port.
        let feedback = ["nack pli", "ccm fir"].map(|kind| format!("a=rtcp-fb:{number} {kind}"));
        let feedback = feedback.into_iter().filter(|_| self.payload != Payload::Rfc2250);
        let mut lines = (lines.into_iter().chain(parameters).chain(feedback))
            .chain(self.ports.is_one().then(|| "a=rtcp-mux".to_owned()))
            .chain([format!("a=extmap:1 {EXTENSION}")]);
        lines.try_for_each(|line| write!(out, "{line}\r\n"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn h263_states_its_clock_shape_and_largest_picture_where_they_are_not_the_defaults() {
        for (size, rate, parameters) in [
            ("cif", "30000/1001", "CIF=1;I=1;J=1;K=1;T=1"),
            ("qcif", "10", "CPCF=90,1000,0,2,0,0,0,0;QCIF=3;I=1;J=1;K=1;T=1"),
            ("320x240", "10000/1001", "CUSTOM=320,240,3;I=1;J=1;K=1;T=1;PAR=1:1"),
            ("704x576", "25", "CPCF=72,1000,0,0,0,1,0,0;CIF4=1;I=1;J=1;K=1;T=1;BPP=1024"),
            (
                "1280x720",
                "60000/1001",
                "CPCF=30,1001,0,0,0,0,0,1;CUSTOM=1280,720,1;I=1;J=1;K=1;T=1;PAR=1:1;BPP=2328",
            ),
        ] {
            let syntax = Syntax::h263(size.parse().unwrap());
            assert_eq!(Pictures::ours(syntax, rate.parse().unwrap()).parameters(), parameters);
        }
    }
}
