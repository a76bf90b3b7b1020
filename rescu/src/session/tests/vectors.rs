//! The test vectors in `docs/reference/wire-format.md`, read from that page.

use std::time::Duration;

use rescu_codec::{Component, Format, Position, Size};

use crate::fec;
use crate::rtp::rtcp::{self, Bitmap, Echo, Message, Reception, SenderInfo, ShortTime, Survey};
use crate::rtp::{Packet, Reference, Ssrc, Stream, Tag};
use crate::session::{Receiver, ReceiverConfig};

const SENDER: Ssrc = Ssrc(0x1122_3344);
const RECEIVER: Ssrc = Ssrc(0x0102_0304);

/// The bytes under the line `# name`. Each line has them first, and then perhaps a remark.
fn vector(name: &str) -> Vec<u8> {
    let page = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/reference/wire-format.md");
    let (page, heading) = (std::fs::read_to_string(page).unwrap(), format!("# {name}"));
    let lines = page.lines().skip_while(|line| *line != heading).skip(1);
    let lines = lines.take_while(|line| !line.is_empty() && !line.starts_with('`'));
    let bytes = lines.flat_map(|line| line.split("   ").next().unwrap().split_whitespace());
    bytes.map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

#[track_caller]
fn check(name: &str, packet: &Packet) {
    assert_eq!(packet.to_bytes(), vector(name), "{name}");
    assert_eq!(Packet::parse(&vector(name)).as_ref(), Ok(packet), "{name}");
}

#[test]
fn rtp_packets_have_the_bytes_of_the_specification() {
    let payloads: [&[u8]; 3] = [
        &[0x01, 0x00, 0x00, 0x00, 0x00, 0x01, 0x02, 0x0e, 0x00],
        &[0x75, 0x55, 0xa3, 0xc3, 0x1f, 0xe0],
        &[0x01, 0x00, 0x00, 0x00, 0x00, 0x01, 0xc4],
    ];
    let packet = |(place, sequence)| Packet::example(sequence, place == 2, payloads[place]);
    let media = [(0, 0xfffe), (1, 0xffff), (2, 0)].map(packet);
    check("periodic packet", &media[1]);
    check("retransmission", &media[1].retransmission(7));
    for (index, parity) in fec::protect(&media, 2).into_iter().enumerate() {
        let sequence = 0x20 + index as u16;
        check(&format!("parity {index}"), &Packet { sequence, ..parity });
    }
    let next = Packet {
        stream: Stream::NonPeriodic,
        payload_type: 96,
        timestamp: media[0].timestamp + 3003,
        tag: Some(Tag {
            picture: 0x0105,
            reference: Reference::Back(1),
            sequence_before: 0,
            periodic: false,
            ..Tag::EXAMPLE
        }),
        ..Packet::example(0x0300, true, payloads[0])
    };
    check("non-periodic packet", &next);

    let mut window = fec::sliding::Window::default();
    assert_eq!(window.protect(&media, 0, 1), Some(Vec::new()));
    let parity = window.protect(&[next], 1, 1).unwrap().remove(0);
    check("sliding parity", &Packet { sequence: 0x22, ..parity });
}

#[test]
fn each_h263_packet_of_the_specification_decodes_without_the_first() {
    // The luma of the two macroblocks and the columns that are concealed, in each picture.
    let play = |names: &[&str]| {
        let mut receiver = Receiver::new(ReceiverConfig::default().with_any_size());
        for name in names {
            let bytes = vector(&format!("H.263 {name} slice"));
            assert_eq!(Packet::parse(&bytes).unwrap().to_bytes(), bytes);
            assert!(receiver.handle_packet(Duration::ZERO, &bytes));
        }
        let mut next = || {
            let shown = receiver.poll_picture(Duration::from_millis(200)).unwrap();
            assert_eq!(shown.picture().size(), Size::new(32, 16).unwrap());
            let luma = shown.picture().plane(Component::Y).row(0);
            (
                luma[0],
                luma[31],
                Vec::from_iter(shown.concealed_region().iter().map(Position::column)),
            )
        };
        [next(), next()]
    };
    assert_eq!(play(&["first", "second", "predicted"]), [(128, 132, vec![]), (128, 132, vec![0])]);
    assert_eq!(play(&["second", "predicted"]), [(128, 132, vec![0]), (128, 132, vec![0])]);
}

#[test]
fn a_receiver_s_report_has_the_bytes_of_the_specification() {
    let (media, sent, held) = (SENDER, ShortTime(0x000a_8000), ShortTime(0x2000));
    // In H.261's coding order these are macroblocks 0, 9 and 17.
    let damaged = [(0, 0), (9, 0), (6, 1)]
        .into_iter()
        .filter_map(|(column, row)| Position::at(Size::from(Format::Cif), column, row));
    let messages = [
        Message::Reception(Reception {
            stream: media,
            fraction_lost: 25,
            lost: 100,
            highest_sequence: 0x0001_0003,
            jitter: 90,
            echo: Echo { sent, held },
        }),
        Message::Survey {
            media,
            survey: Survey { bursts: 40, quickest: Some((0x0a0b_0c0d, 0x0004_7694)), trains: None },
        },
        Message::Clock { author: RECEIVER, time: ShortTime(0x0003_4000) },
        Message::Damage {
            media,
            picture: 0x0104,
            macroblocks: Bitmap::of(&damaged.collect(), Format::Cif.into()),
        },
        Message::Nack { media, sequences: vec![1, 2] },
    ];
    let expected = vector("receiver report");
    assert_eq!(rtcp::write(RECEIVER, Duration::ZERO, &[], &messages), expected);
    assert_eq!(rtcp::parse(&expected).unwrap(), messages);
}

#[test]
fn a_sender_s_report_has_the_bytes_of_the_specification() {
    let info = SenderInfo {
        stream: SENDER,
        timestamp: 0x0a0b_0c0d,
        packets: 1000,
        payload_bytes: 200_000,
    };
    let (sent, held) = (ShortTime(0x0003_4000), ShortTime(0x1000));
    let messages = [
        Message::ClockEcho { receiver: RECEIVER, echo: Echo { sent, held } },
        Message::Bye(SENDER),
    ];
    let expected = vector("sender report");
    let now = Duration::from_millis(11_500);
    assert_eq!(rtcp::write(SENDER, now, &[info], &messages), expected);
    assert_eq!(rtcp::parse(&expected).unwrap()[1..], messages);
}
