//! Session descriptions (RFC 8866).

use std::fmt;

use rescu::{Format, FrameRate};

use super::ports::Ports;

/// The name of the header extension in `docs/wire-format.md`.
const EXTENSION: &str = "urn:x-rescu:rtp-hdrext:tag";

/// What a stock receiver needs to play the periodic stream. It leaves the third port out, since a
/// receiver opens every port that it is told of.
pub struct Description {
    /// Where the stream goes.
    pub ports: Ports,
    /// The size of its pictures.
    pub format: Format,
    /// Their highest rate.
    pub frame_rate: FrameRate,
}

impl fmt::Display for Description {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rtp = self.ports.rtp();
        let version = if rtp.is_ipv4() { 4 } else { 6 };
        let address = format!("IN IP{version} {}", rtp.ip());
        // RFC 4587's minimum picture interval, in 1/29.97 s.
        let interval = (FrameRate::H261.as_f64() / self.frame_rate.as_f64() + 0.01) as u32;
        let lines = [
            "v=0",
            &format!("o=- 0 0 {address}"),
            "s=rescu",
            &format!("c={address}"),
            "t=0 0",
            &format!("m=video {} RTP/AVP 31", rtp.port()),
            "a=rtpmap:31 H261/90000",
            &format!("a=fmtp:31 {}={}", self.format, interval.clamp(1, 4)),
            &format!("a=extmap:1 {EXTENSION}"),
        ];
        lines.iter().try_for_each(|line| write!(out, "{line}\r\n"))
    }
}
