//! Makes a picture's parity, in the form that its receivers can use.

use rescu_codec::Codec;

use crate::fec;
use crate::fec::sliding::Window;
use crate::rtp::{Packet, Stream};
use crate::session::PathEstimate;
use crate::session::scheme::{ParityRule, Rules};

/// With this many parity packets, which all have the tag, only the first media packet needs it too.
/// With fewer, one in every `TAG_SPACING` has it, and the last.
const ENOUGH_PARITY: usize = 3;
const TAG_SPACING: usize = 5;

#[derive(Default)]
pub(super) struct Protector {
    window: Window,
}

impl Protector {
    /// `count` parity packets for a picture.
    pub fn protect(
        &mut self,
        media: &[Packet],
        count: usize,
        rules: &Rules,
        (codec, path): (Codec, Option<PathEstimate>),
    ) -> Vec<Packet> {
        if rules.parity_rule != ParityRule::Sliding {
            return fec::protect(media, count);
        }
        // Release 0.1.0 has neither sliding parity nor H.263.
        let (depth, slides) =
            (rules.cascade.into(), codec != Codec::H261 || path.is_some_and(|it| it.slides));
        if !slides {
            // The window must still see every picture, in case the receivers change.
            self.window.protect(media, 0, depth);
            return fec::protect(media, count);
        }
        self.window.protect(media, count, depth).unwrap_or_else(|| fec::protect(media, count))
    }
}

/// Takes the tag off those packets of a picture that can borrow it from the others, or from its
/// `parity` packets.
pub(super) fn leave_bare(
    media: &mut [Packet],
    parity: usize,
    rules: &Rules,
    (codec, path): (Codec, Option<PathEstimate>),
) {
    // A receiver that is joining would take a bare packet of H.261 for a stock sender's.
    let may_borrow =
        rules.parity_rule == ParityRule::Sliding && codec != Codec::H261 && path.is_some();
    if may_borrow && media[0].stream == Stream::Periodic {
        for (place, packet) in media.iter_mut().enumerate().skip(1) {
            let is_spare = !packet.marker && place % TAG_SPACING != 0;
            packet.is_bare = is_spare || parity >= ENOUGH_PARITY;
        }
    }
}
