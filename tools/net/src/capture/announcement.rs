//! The session description that a stream's packets imply.

use rescu::{Codec, PacketInfo, RtpMap};
use rescu_codec::{Clock, PictureHeader, Syntax};
use rtp_types::RtpPacket;

use crate::live::{Description, Payload, Pictures, Ports};

/// RFC 2190's static payload type.
const OLD_H263: u8 = 34;

/// The SDP of the stream that `datagram` belongs to, if the datagram proves its codec.
pub(super) fn describe(ports: Ports, datagram: &[u8]) -> Option<String> {
    let info = PacketInfo::read(datagram)?;
    let (codec, are_ours) = (info.codec?, info.picture.is_some());
    let [periodic, side @ ..] = RtpMap::new(codec).payload_types();
    let payload_type = if are_ours { periodic } else { info.payload_type? };
    let (payload, told) = match codec {
        Codec::H261 => {
            let syntax = Syntax::new(codec, info.size?).ok();
            (Payload::Rfc4587, syntax.map(|syntax| (syntax, Clock::STANDARD)))
        }
        _ => {
            let header = info.size.and_then(|_| rfc4629_header(datagram));
            let is_old = payload_type == OLD_H263 || (info.size.is_some() && header.is_none());
            let payload = if is_old { Payload::Rfc2190 } else { Payload::Rfc4629 };
            (payload, header.map(|header| (header.syntax, header.clock)))
        }
    };
    let pictures =
        told.map(|(syntax, clock)| Pictures { syntax, clock, rate: clock.hertz(), are_ours });
    let description = Description { ports, payload_type, payload, pictures };
    let (port, types) = (ports.side().port(), side.map(|number| number.to_string()).join(" "));
    let non_periodic = format!("a=rtpmap:{} {}/90000", side[0], Payload::of(codec).name());
    Some(format!("{description}m=video {port} RTP/AVPF {types}\r\n{non_periodic}\r\n"))
}

/// The picture header, or the copy of it, that follows the payload header less its zero bytes.
fn rfc4629_header(datagram: &[u8]) -> Option<PictureHeader> {
    let packet = RtpPacket::parse(datagram).ok()?;
    let payload = packet.payload();
    let has_thread_byte = payload.first()? & 2 != 0;
    let data = [&[0, 0], payload.get(2 + usize::from(has_thread_byte)..)?].concat();
    PictureHeader::read(Codec::H263, &data, 0..8 * data.len()).ok()
}
