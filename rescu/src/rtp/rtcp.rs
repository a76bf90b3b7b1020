//! RTCP: reports, requests, and the two application messages that this project defines.

use std::time::Duration;

use rescu_codec::{Format, MacroblockIndex, MacroblockSet};
use rtcp_types::prelude::*;
use rtcp_types::{
    App, Bye, Compound, DelaySinceLastReceiverReport, DelaySinceLastReceiverReportBlock, Fir, Nack,
    Packet, PayloadFeedback, Pli, ReceiverReferenceTime, ReceiverReport, ReportBlock, Sdes,
    SdesChunk, SdesItem, SenderReport, TransportFeedback, Xr,
};

use super::{Malformed, Ssrc};

const APP_NAME: &str = "RSCU";
const APP_SURVEY: u8 = 0;
const APP_DAMAGE: u8 = 1;
const FORMAT_PLI: u8 = 1;
const FORMAT_SLI: u8 = 2;
const FORMAT_FIR: u8 = 4;

/// Whether a datagram on a shared port is RTCP (RFC 5761).
pub(crate) fn is_rtcp(datagram: &[u8]) -> bool {
    matches!(datagram.get(1), Some(192..=223))
}

/// A time or a span in 1/65536 s: the middle 32 bits of an NTP time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ShortTime(pub u32);

impl From<Duration> for ShortTime {
    fn from(time: Duration) -> Self {
        Self((ntp(time) >> 16) as u32)
    }
}

fn ntp(time: Duration) -> u64 {
    time.as_secs() << 32 | ((u64::from(time.subsec_nanos()) << 32) / 1_000_000_000)
}

/// A peer's own clock reading, sent back with how long it was held (LSR and DLSR).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Echo {
    pub sent: ShortTime,
    pub held: ShortTime,
}

impl Echo {
    /// The round trip, unless the echo is empty or claims an absurd one.
    pub fn round_trip(self, now: Duration) -> Option<Duration> {
        const LONGEST: i32 = 30 << 16;
        let units = ShortTime::from(now)
            .0
            .wrapping_sub(self.sent.0)
            .wrapping_sub(self.held.0) as i32;
        // Each of the three terms is rounded, so a true zero can come out just below.
        (self != Self::default() && (-2..LONGEST).contains(&units))
            .then(|| Duration::from_secs_f64(f64::from(units.max(0)) / 65_536.0))
    }
}

/// A clock reading from the peer, waiting to be echoed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Heard {
    pub sent: ShortTime,
    pub at: Duration,
}

impl Heard {
    pub fn echo(self, now: Duration) -> Echo {
        Echo {
            sent: self.sent,
            held: now.saturating_sub(self.at).into(),
        }
    }
}

/// An RFC 3550 report block: how one stream is arriving.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reception {
    pub stream: Ssrc,
    /// In 256ths, since the last report.
    pub fraction_lost: u8,
    /// Since the start; 24 bits.
    pub lost: u32,
    pub highest_sequence: u32,
    pub jitter: u32,
    pub echo: Echo,
}

/// What the standard report leaves unsaid about a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Survey {
    /// How many runs of lost packets there have been, in all streams together.
    pub bursts: u32,
    /// The timestamp of the quickest media packet since the last survey that named one, and its
    /// arrival time on the receiver's 90 kHz clock.
    pub quickest: Option<(u32, u32)>,
}

/// One thing that an RTCP datagram says. `media` is the SSRC of the periodic stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Message {
    /// The author's clock: a sender report's, or an RFC 3611 receiver reference time.
    Clock {
        author: Ssrc,
        time: ShortTime,
    },
    Reception(Reception),
    /// The answer to a receiver's clock (RFC 3611 DLRR).
    ClockEcho {
        receiver: Ssrc,
        echo: Echo,
    },
    Nack {
        media: Ssrc,
        sequences: Vec<u16>,
    },
    /// A PLI. An SLI is read as one too.
    PictureLoss {
        media: Ssrc,
    },
    FullIntra {
        media: Ssrc,
        command: u8,
    },
    Survey {
        media: Ssrc,
        survey: Survey,
    },
    /// The macroblocks of a picture that are wrong for good. None: the picture is intact.
    Damage {
        media: Ssrc,
        picture: u16,
        macroblocks: MacroblockSet,
    },
    Bye(Ssrc),
}

impl Message {
    /// The sender that a request is meant for.
    pub fn media(&self) -> Option<Ssrc> {
        match *self {
            Self::Nack { media, .. }
            | Self::PictureLoss { media }
            | Self::FullIntra { media, .. }
            | Self::Survey { media, .. }
            | Self::Damage { media, .. } => Some(media),
            Self::Clock { .. } | Self::Reception(_) | Self::ClockEcho { .. } | Self::Bye(_) => None,
        }
    }
}

/// What a sender report says beside the time.
#[derive(Clone, Copy)]
pub(crate) struct SenderInfo {
    pub timestamp: u32,
    pub packets: u32,
    pub payload_bytes: u32,
}

/// Serialises a compound packet: the report, the CNAME, then the other messages.
pub(crate) fn write(
    author: Ssrc,
    now: Duration,
    sender: Option<SenderInfo>,
    messages: &[Message],
) -> Vec<u8> {
    let mut datagram = Vec::new();
    if let Some(info) = sender {
        let report = SenderReport::builder(author.0)
            .ntp_timestamp(ntp(now))
            .rtp_timestamp(info.timestamp)
            .packet_count(info.packets)
            .octet_count(info.payload_bytes);
        append(&mut datagram, report);
    } else {
        let blocks = messages.iter().filter_map(|message| match message {
            Message::Reception(reception) => Some(report_block(reception)),
            _ => None,
        });
        let report = ReceiverReport::builder(author.0);
        append(
            &mut datagram,
            blocks.fold(report, |report, block| report.add_report_block(block)),
        );
    }
    let name = format!("{:08x}", author.0);
    let chunk = SdesChunk::builder(author.0).add_item(SdesItem::builder(SdesItem::CNAME, &name));
    append(&mut datagram, Sdes::builder().add_chunk(chunk));
    for message in messages {
        append_message(&mut datagram, author, message);
    }
    datagram
}

fn append(datagram: &mut Vec<u8>, packet: impl RtcpPacketWriter) {
    let start = datagram.len();
    let size = packet
        .calculate_size()
        .expect("every message that is built here is legal RTCP");
    datagram.resize(start + size, 0);
    packet.write_into_unchecked(&mut datagram[start..]);
}

fn report_block(reception: &Reception) -> rtcp_types::ReportBlockBuilder {
    ReportBlock::builder(reception.stream.0)
        .fraction_lost(reception.fraction_lost)
        .cumulative_lost(reception.lost.min(0x7f_ffff))
        .extended_sequence_number(reception.highest_sequence)
        .interarrival_jitter(reception.jitter)
        .last_sender_report_timestamp(reception.echo.sent.0)
        .delay_since_last_sender_report_timestamp(reception.echo.held.0)
}

fn append_message(datagram: &mut Vec<u8>, Ssrc(author): Ssrc, message: &Message) {
    let extended = || Xr::builder().sender_ssrc(author);
    let mut application = |subtype, media: &Ssrc, body: &[u8]| {
        let data = [&media.0.to_be_bytes(), body].concat();
        append(
            datagram,
            App::builder(author, APP_NAME).subtype(subtype).data(&data),
        );
    };
    match message {
        Message::Reception(_) => {}
        Message::Survey { media, survey } => {
            let quickest = survey.quickest.into_iter().flat_map(<[u32; 2]>::from);
            let words = [survey.bursts].into_iter().chain(quickest);
            application(
                APP_SURVEY,
                media,
                &words.flat_map(u32::to_be_bytes).collect::<Vec<_>>(),
            );
        }
        Message::Damage {
            media,
            picture,
            macroblocks,
        } => {
            application(APP_DAMAGE, media, &damage_body(*picture, macroblocks));
        }
        Message::Clock { time, .. } => {
            let block = ReceiverReferenceTime::builder().ntp_timestamp(u64::from(time.0) << 16);
            append(datagram, extended().add_block(block));
        }
        Message::ClockEcho { receiver, echo } => {
            let entry = DelaySinceLastReceiverReportBlock::builder()
                .ssrc(receiver.0)
                .last_receiver_report(echo.sent.0)
                .delay_since_last_receiver_report_timestamp(echo.held.0);
            let block = DelaySinceLastReceiverReport::builder().add_block(entry);
            append(datagram, extended().add_block(block));
        }
        Message::Nack { media, sequences } => {
            let nack = sequences
                .iter()
                .fold(Nack::builder(), |nack, &s| nack.add_rtp_sequence(s));
            let feedback = TransportFeedback::builder(&nack);
            append(datagram, feedback.sender_ssrc(author).media_ssrc(media.0));
        }
        Message::PictureLoss { media } => {
            let feedback = PayloadFeedback::builder_owned(Pli::builder());
            append(datagram, feedback.sender_ssrc(author).media_ssrc(media.0));
        }
        Message::FullIntra { media, command } => {
            let feedback =
                PayloadFeedback::builder_owned(Fir::builder().add_ssrc(media.0, *command));
            append(datagram, feedback.sender_ssrc(author));
        }
        Message::Bye(source) => append(datagram, Bye::builder().add_source(source.0)),
    }
}

/// The picture number, then a bit for each macroblock in coding order, up to the last word that
/// has a bit set.
fn damage_body(picture: u16, macroblocks: &MacroblockSet) -> Vec<u8> {
    let mut body = picture.to_be_bytes().to_vec();
    for index in macroblocks.iter().map(MacroblockIndex::get) {
        body.resize(body.len().max(3 + index / 8), 0);
        body[2 + index / 8] |= 0x80 >> (index % 8);
    }
    body.resize(body.len().next_multiple_of(4), 0);
    body
}

/// The messages of a compound packet. Those of kinds that we do not use are left out.
pub(crate) fn parse(datagram: &[u8]) -> Result<Vec<Message>, Malformed> {
    Compound::parse(datagram).map_err(|_| Malformed)?;
    let mut messages = Vec::new();
    let mut rest = datagram;
    while let [first, kind, high, low, ..] = *rest {
        let length = 4 + 4 * usize::from(u16::from_be_bytes([high, low]));
        let (packet, following) = rest.split_at_checked(length).ok_or(Malformed)?;
        // Only encryption calls for padding, and rtcp-types does not check its length.
        let padded = first & 0x20 != 0;
        if !padded && kind != Sdes::PACKET_TYPE {
            read_packet(
                &Packet::parse(packet).map_err(|_| Malformed)?,
                &mut messages,
            );
        }
        rest = following;
    }
    Ok(messages)
}

fn read_packet(packet: &Packet<'_>, messages: &mut Vec<Message>) {
    let clock = |author, ntp: u64| Message::Clock {
        author: Ssrc(author),
        time: ShortTime((ntp >> 16) as u32),
    };
    match packet {
        Packet::Sr(report) => {
            messages.push(clock(report.ssrc(), report.ntp_timestamp()));
            messages.extend(report.report_blocks().map(read_report_block));
        }
        Packet::Rr(report) => messages.extend(report.report_blocks().map(read_report_block)),
        Packet::Bye(bye) => messages.extend(bye.ssrcs().map(|source| Message::Bye(Ssrc(source)))),
        Packet::App(app) if app.name() == APP_NAME.as_bytes() => messages.extend(read_app(app)),
        Packet::TransportFeedback(feedback) => {
            if let Ok(nack) = feedback.parse_fci::<Nack>() {
                let media = Ssrc(feedback.media_ssrc());
                messages.push(Message::Nack {
                    media,
                    sequences: nack.entries().collect(),
                });
            }
        }
        Packet::PayloadFeedback(feedback) => match feedback.count() {
            FORMAT_PLI | FORMAT_SLI => {
                messages.push(Message::PictureLoss {
                    media: Ssrc(feedback.media_ssrc()),
                });
            }
            FORMAT_FIR => {
                if let Ok(fir) = feedback.parse_fci::<Fir>() {
                    messages.extend(fir.entries().map(|entry| Message::FullIntra {
                        media: Ssrc(entry.ssrc()),
                        command: entry.sequence(),
                    }));
                }
            }
            _ => {}
        },
        Packet::Xr(extended) => {
            for block in extended.block_iter() {
                if let Ok(time) = block.parse_into::<ReceiverReferenceTime>() {
                    messages.push(clock(extended.sender_ssrc(), time.ntp_timestamp()));
                } else if let Ok(echoes) = block.parse_into::<DelaySinceLastReceiverReport>() {
                    messages.extend(echoes.block_iter().map(|entry| Message::ClockEcho {
                        receiver: Ssrc(entry.ssrc()),
                        echo: Echo {
                            sent: ShortTime(entry.last_receiver_report()),
                            held: ShortTime(entry.delay_since_last_receiver_report_timestamp()),
                        },
                    }));
                }
            }
        }
        _ => {}
    }
}

fn read_report_block(block: ReportBlock<'_>) -> Message {
    Message::Reception(Reception {
        stream: Ssrc(block.ssrc()),
        fraction_lost: block.fraction_lost(),
        // The field is signed, since a peer may count repeats as arrivals.
        lost: Some(block.cumulative_lost())
            .filter(|lost| lost >> 23 == 0)
            .unwrap_or(0),
        highest_sequence: block.extended_sequence_number(),
        jitter: block.interarrival_jitter(),
        echo: Echo {
            sent: ShortTime(block.last_sender_report_timestamp()),
            held: ShortTime(block.delay_since_last_sender_report_timestamp()),
        },
    })
}

fn read_app(app: &App<'_>) -> Option<Message> {
    let (media, body) = app.data().split_first_chunk()?;
    let media = Ssrc(u32::from_be_bytes(*media));
    match app.subtype() {
        APP_SURVEY => {
            let mut words = body
                .as_chunks()
                .0
                .iter()
                .map(|word| u32::from_be_bytes(*word));
            let survey = Survey {
                bursts: words.next()?,
                quickest: words.next().zip(words.next()),
            };
            Some(Message::Survey { media, survey })
        }
        APP_DAMAGE => {
            let (picture, bitmap) = body.split_first_chunk()?;
            let is_set = |i: usize| {
                bitmap
                    .get(i / 8)
                    .is_some_and(|byte| byte << (i % 8) >= 0x80)
            };
            let macroblocks = Format::Cif
                .macroblocks()
                .filter(|index| is_set(index.get()))
                .collect();
            Some(Message::Damage {
                media,
                picture: u16::from_be_bytes(*picture),
                macroblocks,
            })
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const AUTHOR: Ssrc = Ssrc(0x0102_0304);
    const MEDIA: Ssrc = Ssrc(0x1122_3344);

    fn bytes_of(message: Message) -> Vec<u8> {
        let mut datagram = Vec::new();
        append_message(&mut datagram, AUTHOR, &message);
        datagram
    }

    #[test]
    fn one_nack_entry_s_mask_does_not_leak_into_the_next() {
        let bytes = bytes_of(Message::Nack {
            media: MEDIA,
            sequences: vec![10, 11, 40],
        });
        assert_eq!(bytes[12..], [0, 10, 0, 1, 0, 40, 0, 0]);
    }

    #[test]
    fn a_damage_report_has_its_specified_bytes() {
        let macroblocks = [0, 9, 17].map(MacroblockIndex::new).into_iter().collect();
        let expected = [
            [0x81, 0xcc, 0x00, 0x05],
            [0x01, 0x02, 0x03, 0x04],
            *b"RSCU",
            [0x11, 0x22, 0x33, 0x44],
            [0x01, 0x04, 0x80, 0x40],
            [0x40, 0x00, 0x00, 0x00],
        ];
        let report = Message::Damage {
            media: MEDIA,
            picture: 0x0104,
            macroblocks,
        };
        assert_eq!(bytes_of(report), expected.as_flattened());
    }

    #[test]
    fn every_message_survives_a_round_trip() {
        let echo = Echo {
            sent: ShortTime(77),
            held: ShortTime(5),
        };
        let messages = [
            Message::Reception(Reception {
                stream: MEDIA,
                fraction_lost: 25,
                lost: 1000,
                highest_sequence: 70_000,
                jitter: 12,
                echo,
            }),
            Message::Clock {
                author: AUTHOR,
                time: ShortTime(0x8000_0001),
            },
            Message::ClockEcho {
                receiver: MEDIA,
                echo,
            },
            Message::Nack {
                media: MEDIA,
                sequences: vec![0, 2, 65_535],
            },
            Message::PictureLoss { media: MEDIA },
            Message::FullIntra {
                media: MEDIA,
                command: 9,
            },
            Message::Survey {
                media: MEDIA,
                survey: Survey {
                    bursts: 31,
                    quickest: None,
                },
            },
            Message::Survey {
                media: MEDIA,
                survey: Survey {
                    bursts: 31,
                    quickest: Some((5, 6)),
                },
            },
            Message::Damage {
                media: MEDIA,
                picture: 8,
                macroblocks: MacroblockSet::all(Format::Cif),
            },
            Message::Damage {
                media: MEDIA,
                picture: 9,
                macroblocks: MacroblockSet::default(),
            },
            Message::Bye(AUTHOR),
        ];
        let datagram = write(AUTHOR, Duration::ZERO, None, &messages);
        assert!(is_rtcp(&datagram));
        assert_eq!(parse(&datagram).unwrap(), messages);
    }

    #[test]
    fn the_round_trip_leaves_out_the_time_held() {
        let milliseconds = Duration::from_millis;
        let heard = Heard {
            sent: milliseconds(65_535_900).into(),
            at: milliseconds(40),
        };
        let round_trip = heard
            .echo(milliseconds(100))
            .round_trip(milliseconds(65_536_210));
        assert!(round_trip.unwrap().abs_diff(milliseconds(250)) < Duration::from_micros(50));
        assert_eq!(Echo::default().round_trip(milliseconds(10)), None);
    }
}
