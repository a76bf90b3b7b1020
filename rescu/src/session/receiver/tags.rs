//! What the tags of one of our senders have told so far.

use rescu_codec::Syntax;

use crate::repair::{Basis, Heading};
use crate::rtp::{Packet, Reference, Tag, Terms, Ticks, widen};
use crate::session::Schedule;
use crate::session::cadence::STALE;
use crate::units::PictureNumber;

/// Until a picture's first packet has told the shift, one that seems to lie further into its
/// picture than this shows that there is one. A larger change than this is a new numbering.
const NEAR: u16 = 64;

pub(super) struct Tags {
    /// The picture with the latest timestamp, its terms, and its epoch, which does not wrap.
    newest: Option<(Ticks, Terms)>,
    number: PictureNumber,
    epoch: i64,
    /// The syntax of the latest epochs, each in the place of its low bits.
    syntaxes: [Option<(i64, Syntax)>; Tag::EPOCHS as usize],
    /// What a relay adds to the sequence numbers in the periodic stream's headers. It cannot add it
    /// to those inside tags.
    shift: u16,
    is_shift_known: bool,
}

impl Tags {
    pub fn starting_at(picture: u16, epoch: u8) -> Self {
        Self {
            newest: None,
            number: PictureNumber::new(picture.into()),
            epoch: epoch.into(),
            syntaxes: Default::default(),
            shift: 0,
            is_shift_known: false,
        }
    }

    pub fn agreed(schedule: &Schedule) -> Self {
        let mut tags = Self::starting_at(0, schedule.epoch);
        tags.syntaxes[usize::from(schedule.epoch)] = Some((tags.epoch, schedule.syntax));
        tags
    }

    pub fn terms(&self) -> Option<Terms> {
        self.newest.map(|(_, terms)| terms)
    }

    /// `None` for a picture from before the source's first.
    pub fn heading(&self, tag: Tag) -> Option<Heading> {
        let number = u64::try_from(widen(tag.picture.into(), 16, self.number.get() as i64)).ok()?;
        let basis = match tag.reference {
            Reference::None => Basis::Intra,
            Reference::Back(distance) => number
                .checked_sub(distance.into())
                .map_or(Basis::Unknown, |reference| Basis::To(PictureNumber::new(reference))),
            Reference::Distant => Basis::Unknown,
        };
        let (number, syntax) = (PictureNumber::new(number), tag.format.map(Syntax::from));
        Some(Heading { number, basis, periodic: tag.periodic, syntax })
    }

    /// Epochs only rise with the pictures.
    fn epoch_of(&self, tag: Tag, number: PictureNumber) -> i64 {
        let ahead = (i64::from(tag.epoch) - self.epoch).rem_euclid(Tag::EPOCHS.into());
        let is_earlier = number < self.number && ahead > 0;
        self.epoch + ahead - if is_earlier { Tag::EPOCHS.into() } else { 0 }
    }

    pub fn follow(&mut self, tag: Tag, timestamp: Ticks, number: PictureNumber) {
        if self.newest.is_none_or(|(newest, _)| timestamp >= newest || timestamp + STALE < newest) {
            self.epoch = self.epoch_of(tag, number);
            (self.newest, self.number) = (Some((timestamp, tag.terms)), number);
        }
    }

    /// The syntax of an H.263 packet: what it has `announced` itself, or another of its epoch.
    pub fn syntax(
        &mut self,
        tag: Tag,
        number: PictureNumber,
        announced: Option<Syntax>,
    ) -> Option<Syntax> {
        let epoch = self.epoch_of(tag, number);
        let known = &mut self.syntaxes[usize::from(tag.epoch)];
        *known = announced.map(|syntax| (epoch, syntax)).or(*known);
        known.filter(|(of, _)| *of == epoch).map(|(_, syntax)| syntax)
    }

    /// Learns from the first sending of a periodic packet, which `begins` its picture or not.
    /// Returns whether what was made of earlier sequence numbers no longer holds.
    pub fn learn_shift(&mut self, tag: Tag, sequence: u16, begins: bool) -> bool {
        let implied = sequence.wrapping_sub(tag.sequence_before).wrapping_sub(1);
        let change = implied.wrapping_sub(self.shift) as i16;
        let is_far = change < 0 || !self.is_shift_known && change.unsigned_abs() > NEAR;
        if !begins && !is_far {
            return false;
        }
        let was_known = std::mem::replace(&mut self.is_shift_known, begins);
        self.shift = implied;
        change != 0 && (!was_known || change.unsigned_abs() > NEAR)
    }

    pub fn known_shift(&self) -> Option<u16> {
        self.is_shift_known.then_some(self.shift)
    }

    /// The last periodic packet before a picture, as it is numbered on arrival.
    pub fn sequence_before(&self, tag: Tag) -> u16 {
        tag.sequence_before.wrapping_add(self.shift)
    }

    /// The same for the original of a retransmission, whose number a relay may have shifted or not.
    pub fn original_sequence(&self, tag: Tag, named: u16, is_missing: impl Fn(u16) -> bool) -> u16 {
        let place =
            |sequence: u16| sequence.wrapping_sub(self.sequence_before(tag)).wrapping_sub(1);
        let doubt = |&sequence: &u16| (!is_missing(sequence), place(sequence));
        std::cmp::min_by_key(named, named.wrapping_add(self.shift), doubt)
    }
}

/// Whether the tags of two packets of different pictures fit each other as only ours would.
pub(super) fn agree(a: &Packet, b: &Packet) -> bool {
    let (earlier, later) =
        if b.timestamp.wrapping_sub(a.timestamp) as i32 > 0 { (a, b) } else { (b, a) };
    let Some((first, second)) = earlier.tag.zip(later.tag) else {
        return false;
    };
    let pictures = second.picture.wrapping_sub(first.picture);
    let packets = second.sequence_before.wrapping_sub(first.sequence_before);
    // Between two periodic packets, the header's numbers and the tag's advance nearly alike.
    let slip = later.sequence.wrapping_sub(earlier.sequence).wrapping_sub(packets) as i16;
    let are_periodic =
        first.periodic && second.periodic && a.stream.is_media() && b.stream.is_media();
    a.sender == b.sender
        && a.timestamp != b.timestamp
        && (1..=1024).contains(&pictures)
        && (u16::from(first.periodic)..=16_384).contains(&packets)
        && (!are_periodic || slip.unsigned_abs() <= 2048)
}
