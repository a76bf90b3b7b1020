//! The temporal references at the start of a stream, read without decoding it.

use rescu_codec::{Clock, Inherited, PictureHeader, Sniffer, Splitter};

/// The most pictures that are looked at.
const PICTURES: usize = 400;

/// The picture clock of the stream that starts with `head`, and its ticks from each picture to the
/// next.
pub(super) fn opening_steps(head: &[u8]) -> (Clock, Vec<u32>) {
    let codec = Sniffer::default().sniff(head, true).unwrap_or_default();
    let mut splitter = Splitter::new(codec);
    splitter.push(head);
    splitter.finish();
    let (mut headers, mut inherited) = (Vec::<PictureHeader>::new(), Inherited::default());
    while headers.len() < PICTURES
        && let Some((data, bits)) = splitter.next_picture()
    {
        match (PictureHeader::read_next(codec, data, bits, &mut inherited), headers.last()) {
            (Ok(header), Some(last)) if header.clock != last.clock => break,
            (Ok(header), _) => headers.push(header),
            (Err(_), _) => {}
        }
    }
    let steps = headers.windows(2).map(|pair| pair[1].ticks_since(&pair[0]).into());
    (headers.first().map_or(Clock::STANDARD, |header| header.clock), steps.collect())
}
