//! Bytes to messages.

use rtcp_types::prelude::*;
use rtcp_types::{
    App, Compound, DelaySinceLastReceiverReport, Fir, Nack, Packet, ReceiverReferenceTime,
    ReportBlock, Sdes,
};

use super::{
    APP_DAMAGE, APP_NAME, APP_SURVEY, Bitmap, Echo, Message, Reception, ShortTime, Survey, Trains,
};
use crate::rtp::{Malformed, Ssrc};

const FORMAT_PLI: u8 = 1;
const FORMAT_SLI: u8 = 2;
const FORMAT_FIR: u8 = 4;

/// The messages of a compound packet. Those of kinds that we do not use are left out.
pub(crate) fn parse(datagram: &[u8]) -> Result<Vec<Message>, Malformed> {
    Compound::parse(datagram).map_err(|_| Malformed::Framing)?;
    let mut messages = Vec::new();
    let mut rest = datagram;
    while let [first, kind, high, low, ..] = *rest {
        let length = 4 + 4 * usize::from(u16::from_be_bytes([high, low]));
        let (packet, following) = rest.split_at_checked(length).ok_or(Malformed::Truncated)?;
        // Only encryption calls for padding, and rtcp-types does not check its length.
        let padded = first & 0x20 != 0;
        if !padded && kind != Sdes::PACKET_TYPE {
            read_packet(&Packet::parse(packet).map_err(|_| Malformed::Framing)?, &mut messages);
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
                messages.push(Message::Nack { media, sequences: nack.entries().collect() });
            }
        }
        Packet::PayloadFeedback(feedback) => match feedback.count() {
            FORMAT_PLI | FORMAT_SLI => {
                messages.push(Message::PictureLoss { media: Ssrc(feedback.media_ssrc()) });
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
        lost: Some(block.cumulative_lost()).filter(|lost| lost >> 23 == 0).unwrap_or(0),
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
            let mut words = body.as_chunks().0.iter().map(|word| u32::from_be_bytes(*word));
            let (bursts, quickest) = (words.next()?, words.next().zip(words.next()));
            let trains =
                words.next().zip(words.next()).map(|(bytes, ticks)| Trains { bytes, ticks });
            Some(Message::Survey { media, survey: Survey { bursts, quickest, trains } })
        }
        APP_DAMAGE => {
            let (picture, bitmap) = body.split_first_chunk()?;
            let macroblocks = Bitmap::from_bytes(bitmap);
            Some(Message::Damage { media, picture: u16::from_be_bytes(*picture), macroblocks })
        }
        _ => None,
    }
}
