//! What the first bytes of an input say.

use anyhow::{Result, bail};
use rescu::SyntaxError;
use rescu_codec::{Codec, PictureHeader};

/// The type of a pcapng file's first block, which reads the same in both byte orders.
pub const PCAPNG_SECTION: u32 = 0x0a0d_0d0a;
/// For times in microseconds and in nanoseconds.
const PCAP_MAGICS: [u32; 2] = [0xa1b2_c3d4, 0xa1b2_3c4d];

/// Whether a file that starts with `head` is a capture.
pub fn is_capture(head: &[u8]) -> bool {
    head.first_chunk().copied().map(u32::from_be_bytes).is_some_and(|magic| {
        let is_pcap = |known: &u32| [magic, magic.swap_bytes()].contains(known);
        magic == PCAPNG_SECTION || PCAP_MAGICS.iter().any(is_pcap)
    })
}

/// The codec whose picture header the input begins with.
pub(super) fn plain_codec(head: &[u8]) -> Option<Codec> {
    // H.263's start code holds H.261's.
    [Codec::H263, Codec::H261].into_iter().find(|&codec| {
        let header = PictureHeader::read(codec, head, 0..8 * head.len());
        matches!(header, Ok(_) | Err(SyntaxError::Annex(_) | SyntaxError::NoFullHeader))
    })
}

/// A plain stream has no signature, and any large file holds what look like its start codes. So the
/// files that are given by mistake are known by their own signatures.
pub(super) fn refuse_other_kinds(name: &str, head: &[u8]) -> Result<()> {
    let has = |at: usize, signature: &[u8]| {
        head.get(at..).is_some_and(|rest| rest.starts_with(signature))
    };
    if has(0, b"YUV4MPEG2") {
        bail!("{name} is Y4M, not a coded stream: `rescu encode` makes one from it");
    }
    if has(0, b"RIFF") || has(4, b"ftyp") || has(0, b"\x1a\x45\xdf\xa3") {
        bail!(
            "{name} is an AVI, MP4, MOV, 3GP or Matroska file. If it holds H.261 or H.263, unwrap \
                 that with: ffmpeg -i IN -c:v copy OUT.h261 (or OUT.h263)"
        );
    }
    Ok(())
}
