//! The RFC 8285 header extension that says what the bitstream cannot: which picture a packet belongs to,
//! what that picture predicts from, and what the sender expects of the receiver.

use rescu_codec::Format;

use super::PayloadFormat;

/// The "defined by profile" field of RFC 8285's one-byte form.
pub(super) const PROFILE: u16 = 0xBEDE;
const DATA_BYTES: usize = 7;

/// What a picture predicts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reference {
    /// Nothing: it is an intra picture.
    None,
    /// The picture this many numbers before it, 1 to 254.
    Back(u8),
    /// One that is further back, as release 0.1 may send. In MPEG, only one that is shown later.
    Distant,
}

impl Reference {
    /// The longest distance that a tag can name.
    pub const REACH: u64 = 254;

    pub fn at_distance(pictures: u64) -> Self {
        match pictures {
            0 => Self::None,
            1..=Self::REACH => Self::Back(pictures as u8),
            _ => Self::Distant,
        }
    }

    pub fn code(self) -> u8 {
        match self {
            Self::None => 0,
            Self::Back(distance) => distance,
            Self::Distant => 255,
        }
    }
}

/// When a receiver asks for a missing packet of a periodic picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NackTiming {
    Never = 0,
    /// As soon as the gap shows.
    AtOnce = 1,
    /// Once the next picture begins, because the parity that comes before it may fill the gap.
    AfterParity = 2,
}

/// What a receiver says about damage that it can no longer repair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DamageFeedback {
    Nothing = 0,
    /// A picture loss indication.
    PictureLoss = 1,
    /// A damage report, while damage lasts.
    WhenDamaged = 2,
    /// A damage report on every picture, so that an empty one acknowledges it.
    EveryPicture = 3,
}

/// What the sender's scheme needs of a receiver. Every packet repeats it, so a receiver needs no
/// settings, can join at any time, and follows a sender that adapts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Terms {
    /// How many periodic pictures stay repairable after display, 0 to 8.
    pub cascade: u8,
    /// How many more periodic pictures may still be named as references, 1 to 32.
    pub kept: u8,
    pub nack: NackTiming,
    pub damage: DamageFeedback,
}

impl Terms {
    /// Those of a sender that asks for no repair and no requests.
    pub const NONE: Self =
        Self { cascade: 0, kept: 1, nack: NackTiming::Never, damage: DamageFeedback::Nothing };
}

/// The content of the extension. It is the same in all packets that carry or repair one picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tag {
    /// The low bits of the picture number.
    pub picture: u16,
    pub reference: Reference,
    /// The periodic stream's last sequence number before this picture. It shows a lost tail at
    /// once, and tells which picture a lost packet belonged to.
    pub sequence_before: u16,
    pub periodic: bool,
    /// Only in H.261. H.263's sizes need more than a bit.
    pub format: Option<Format>,
    /// Only in H.263, in the format bit and the reserved one: how often the size has changed,
    /// modulo [`Tag::EPOCHS`]. A slice can be parsed only at the size of its own epoch.
    pub epoch: u8,
    pub terms: Terms,
}

impl Tag {
    pub const EPOCHS: u8 = 4;

    /// The extension's body: one element, which fills two words exactly.
    pub(super) fn to_bytes(self, id: u8) -> [u8; 1 + DATA_BYTES] {
        let flags = u16::from(self.periodic) << 15
            | u16::from(self.format == Some(Format::Cif)) << 14
            | u16::from(self.epoch & 1) << 14
            | u16::from(self.terms.cascade) << 10
            | u16::from(self.terms.kept - 1) << 5
            | (self.terms.nack as u16) << 3
            | (self.terms.damage as u16) << 1
            | u16::from(self.epoch >> 1);
        let [p0, p1] = self.picture.to_be_bytes();
        let [s0, s1] = self.sequence_before.to_be_bytes();
        let [f0, f1] = flags.to_be_bytes();
        let element = id << 4 | (DATA_BYTES - 1) as u8;
        [element, p0, p1, self.reference.code(), s0, s1, f0, f1]
    }

    /// Looks for the tag among the elements of a one-byte-form extension. An element that
    /// cannot be a tag is someone else's.
    pub(super) fn find(mut elements: &[u8], wanted: u8, payload: PayloadFormat) -> Option<Self> {
        while let [head, rest @ ..] = elements {
            let (id, length) = (head >> 4, usize::from(head & 15) + 1);
            if *head == 0 {
                elements = rest;
                continue;
            }
            if id == 0 || id == 15 {
                break;
            }
            let (data, rest) = rest.split_at_checked(length)?;
            if id == wanted {
                return Self::parse(data.try_into().ok()?, payload);
            }
            elements = rest;
        }
        None
    }

    fn parse(data: [u8; DATA_BYTES], payload: PayloadFormat) -> Option<Self> {
        let [p0, p1, reference, s0, s1, f0, f1] = data;
        let flags = u16::from_be_bytes([f0, f1]);
        let cascade = (flags >> 10 & 15) as u8;
        if cascade > 8 {
            return None;
        }
        let nack = match flags >> 3 & 3 {
            0 => NackTiming::Never,
            1 => NackTiming::AtOnce,
            2 => NackTiming::AfterParity,
            _ => return None,
        };
        let damage = match flags >> 1 & 3 {
            0 => DamageFeedback::Nothing,
            1 => DamageFeedback::PictureLoss,
            2 => DamageFeedback::WhenDamaged,
            _ => DamageFeedback::EveryPicture,
        };
        let (format, epoch) = match (payload, flags >> 14 & 1) {
            (PayloadFormat::Rfc4587, 0) => (Some(Format::Qcif), 0),
            (PayloadFormat::Rfc4587, _) => (Some(Format::Cif), 0),
            (_, low) => (None, ((flags & 1) << 1 | low) as u8),
        };
        Some(Self {
            picture: u16::from_be_bytes([p0, p1]),
            reference: Reference::at_distance(reference.into()),
            sequence_before: u16::from_be_bytes([s0, s1]),
            periodic: flags >> 15 == 1,
            format,
            epoch,
            terms: Terms { cascade, kept: (flags >> 5 & 31) as u8 + 1, nack, damage },
        })
    }
}

#[cfg(test)]
impl Tag {
    /// Picture 0x0104 of a CIF `rescu-rec` stream with PTDD 4.
    pub(crate) const EXAMPLE: Self = Self {
        picture: 0x0104,
        reference: Reference::Back(4),
        sequence_before: 0xfffd,
        periodic: true,
        format: Some(Format::Cif),
        epoch: 0,
        terms: Terms {
            cascade: 2,
            kept: 1,
            nack: NackTiming::AtOnce,
            damage: DamageFeedback::PictureLoss,
        },
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    const BYTES: [u8; 8] = [0x16, 0x01, 0x04, 0x04, 0xff, 0xfd, 0xc8, 0x0a];

    fn find(elements: &[u8]) -> Option<Tag> {
        Tag::find(elements, 1, PayloadFormat::Rfc4587)
    }

    #[test]
    fn the_tag_has_its_specified_bytes() {
        assert_eq!(Tag::EXAMPLE.to_bytes(1), BYTES);
        assert_eq!(find(&BYTES), Some(Tag::EXAMPLE));
    }

    #[test]
    fn each_epoch_of_h263_survives_under_any_id() {
        for epoch in 0..Tag::EPOCHS {
            let tag = Tag { format: None, epoch, ..Tag::EXAMPLE };
            assert_eq!(Tag::find(&tag.to_bytes(14), 14, PayloadFormat::Rfc4629), Some(tag));
        }
    }

    #[test]
    fn other_elements_and_padding_are_passed_over() {
        let elements = [&[0x21, 0x61, 0x62, 0x00][..], &BYTES].concat();
        assert_eq!(find(&elements), Some(Tag::EXAMPLE));
        assert_eq!(find(&[0x11, 0x61, 0x62, 0x00]), None);
        assert_eq!(find(&[&[0xf0][..], &BYTES].concat()), None);
        assert_eq!(find(&BYTES[..4]), None);
    }
}
