//! One line of the log.

use std::time::Duration;

use rescu::{Event, EventKind, PacketEvent, PacketFate, PacketKind, Region, Route, Size};
use serde::Serialize;

/// What happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Name {
    /// A packet left the sender.
    Sent,
    /// The channel lost it.
    Lost,
    /// The receiver noticed a gap.
    Missing,
    /// It asked for the packet.
    Requested,
    /// A first sending came before its picture's display.
    Arrived,
    /// Parity or a retransmission brought the packet before that.
    Restored,
    /// It came after that, and repairs a reference.
    Late,
    /// It came too late for anything.
    TooLate,
    /// It was there already.
    Duplicate,
    /// Repair built macroblocks again.
    Rebuilt,
    /// A picture was shown.
    Shown,
    /// A picture time brought nothing new.
    Frozen,
}

/// An event, with whichever fields apply to it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Entry {
    /// In seconds.
    pub time: f64,
    /// What happened.
    pub event: Name,
    /// The picture concerned.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub picture: Option<u64>,
    /// The packet's place in it, as `--drop` counts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub packet: Option<usize>,
    /// What the packet carries.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "write_kind")]
    pub kind: Option<PacketKind>,
    /// Its RTP sequence number, or that of the packet which it repeats.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sequence: Option<u16>,
    /// Its UDP payload.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bytes: Option<usize>,
    /// What brought it, if not its first sending.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub by: Option<&'static str>,
    #[serde(flatten)]
    rebuilt: Option<Rebuilt>,
}

/// The parts of a [`rescu::Rebuild`], in raster order.
#[derive(Clone, Debug, Serialize)]
struct Rebuilt {
    macroblocks: Vec<usize>,
    direct: Vec<usize>,
    dependent: Vec<usize>,
}

impl Entry {
    /// An event with no details yet.
    pub fn new(time: Duration, event: Name) -> Self {
        Self {
            time: time.as_nanos() as f64 / 1e9,
            event,
            picture: None,
            packet: None,
            kind: None,
            sequence: None,
            bytes: None,
            by: None,
            rebuilt: None,
        }
    }

    /// A Receiver's event, timed from `origin`. `None` for a kind that the log has no name for.
    pub fn of(event: &Event, origin: Duration) -> Option<Self> {
        let new = |name| Self::new(event.time.saturating_sub(origin), name);
        let periodic = |name, sequence| Self {
            kind: Some(PacketKind::Periodic),
            sequence: Some(sequence),
            ..new(name)
        };
        Some(match &event.kind {
            EventKind::Missing(sequence) => periodic(Name::Missing, *sequence),
            EventKind::Requested(sequence) => periodic(Name::Requested, *sequence),
            EventKind::Packet(packet) => Self {
                picture: Some(packet.picture.get()),
                kind: Some(if packet.periodic {
                    PacketKind::Periodic
                } else {
                    PacketKind::NonPeriodic
                }),
                sequence: Some(packet.sequence),
                by: match packet.route {
                    Route::Retransmission => Some("retransmission"),
                    Route::Parity => Some("parity"),
                    _ => None,
                },
                ..new(name_of(packet)?)
            },
            EventKind::Rebuilt(repair) => Self {
                picture: Some(repair.picture.get()),
                rebuilt: Some(Rebuilt {
                    macroblocks: raster(&repair.macroblocks, repair.size),
                    direct: raster(&repair.direct, repair.size),
                    dependent: raster(&repair.dependent, repair.size),
                }),
                ..new(Name::Rebuilt)
            },
            EventKind::Shown(Some(number)) => {
                Self { picture: Some(number.get()), ..new(Name::Shown) }
            }
            EventKind::Shown(None) => new(Name::Frozen),
            _ => return None,
        })
    }
}

fn name_of(packet: &PacketEvent) -> Option<Name> {
    Some(match packet.fate {
        PacketFate::InTime if packet.route == Route::FirstSending => Name::Arrived,
        PacketFate::InTime => Name::Restored,
        PacketFate::Late => Name::Late,
        PacketFate::TooLate => Name::TooLate,
        PacketFate::Duplicate => Name::Duplicate,
        _ => return None,
    })
}

fn raster(region: &Region, size: Size) -> Vec<usize> {
    region.iter().map(|position| position.row() * size.columns() + position.column()).collect()
}

/// What logs and scripts call a kind of packet.
pub fn kind_name(kind: PacketKind) -> &'static str {
    match kind {
        PacketKind::Periodic => "periodic",
        PacketKind::NonPeriodic => "non-periodic",
        PacketKind::Retransmission => "retransmission",
        PacketKind::Parity => "parity",
        PacketKind::Priority => "priority",
        _ => "control",
    }
}

fn write_kind<S: serde::Serializer>(kind: &Option<PacketKind>, out: S) -> Result<S::Ok, S::Error> {
    kind.map(kind_name).serialize(out)
}
