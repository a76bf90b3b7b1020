//! How a packet capture begins.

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
