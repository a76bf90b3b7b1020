//! The frames in a pcapng file.
//!
//! It reads only the fields that it needs, so that nothing else in a file can make it refuse one.
//! `pcap-file` checks the text of every option and the reserved fields, and real files fail that.

use std::io::{self, ErrorKind, Read};
use std::time::Duration;

use super::reader::Frame;

pub(super) const SECTION: u32 = rescu_media::coded::PCAPNG_SECTION;
const BYTE_ORDER: u32 = 0x1a2b_3c4d;
const INTERFACE: u32 = 1;
const OLD_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const ENHANCED_PACKET: u32 = 6;
/// The option that gives an interface's unit of time.
const RESOLUTION: u32 = 9;
const MAX_BLOCK_BYTES: usize = 8_000_000;
const MAX_INTERFACES: usize = 1 << 16;

pub(super) struct PcapNg<R> {
    input: R,
    is_big_endian: bool,
    /// The link type of each, and the ticks of its clock in a second.
    interfaces: Vec<(u32, u128)>,
}

fn damage(cause: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause)
}

impl<R: Read> PcapNg<R> {
    pub fn new(input: R) -> Self {
        Self { input, is_big_endian: false, interfaces: Vec::new() }
    }

    /// The number in `width` bytes at `place`.
    fn field(&self, bytes: &[u8], place: usize, width: usize) -> io::Result<u32> {
        let bytes =
            bytes.get(place..place + width).ok_or_else(|| damage("a block is too short"))?;
        let push = |number: u32, &byte: &u8| number << 8 | u32::from(byte);
        Ok(if self.is_big_endian {
            bytes.iter().fold(0, push)
        } else {
            bytes.iter().rfold(0, push)
        })
    }

    /// The type and the body of the next block.
    fn next_block(&mut self) -> io::Result<Option<(u32, Vec<u8>)>> {
        // The type, the length, and the next word, which even an empty block has.
        let mut block = vec![0; 12];
        if self.input.read(&mut block[..1])? == 0 {
            return Ok(None);
        }
        self.input.read_exact(&mut block[1..])?;
        let kind = self.field(&block, 0, 4)?;
        if kind == SECTION {
            self.is_big_endian = block[8..] == BYTE_ORDER.to_be_bytes();
            self.interfaces.clear();
        }
        let length = self.field(&block, 4, 4)? as usize;
        if !(12..=MAX_BLOCK_BYTES).contains(&length) {
            return Err(damage("a block has an impossible length"));
        }
        block.resize(length.next_multiple_of(4), 0);
        self.input.read_exact(&mut block[12..])?;
        if self.field(&block, block.len() - 4, 4)? as usize != length {
            return Err(damage("a block's two lengths differ"));
        }
        Ok(Some((kind, block[8..block.len() - 4].to_vec())))
    }

    fn add_interface(&mut self, body: &[u8]) -> io::Result<()> {
        let (mut place, mut ticks) = (8, 1_000_000);
        while let (Ok(code), Ok(length)) =
            (self.field(body, place, 2), self.field(body, place + 2, 2))
        {
            if let (RESOLUTION, Ok(power)) = (code, self.field(body, place + 4, 1)) {
                ticks = (if power < 128 { 10_u128 } else { 2 }).saturating_pow(power % 128);
            }
            place += 4 + (length as usize).next_multiple_of(4);
        }
        if self.interfaces.len() < MAX_INTERFACES {
            self.interfaces.push((self.field(body, 0, 2)?, ticks));
        }
        Ok(())
    }

    pub fn next_frame(&mut self) -> io::Result<Option<Frame>> {
        while let Some((kind, body)) = self.next_block()? {
            let word = |index: usize| self.field(&body, 4 * index, 4);
            let (interface, ticks, start, captured, original_length) = match kind {
                SIMPLE_PACKET => (0, None, 4, word(0)?, word(0)?),
                OLD_PACKET | ENHANCED_PACKET => {
                    let interface = self.field(&body, 0, if kind == OLD_PACKET { 2 } else { 4 })?;
                    let ticks = u128::from(word(1)?) << 32 | u128::from(word(2)?);
                    (interface, Some(ticks), 20, word(3)?, word(4)?)
                }
                INTERFACE => {
                    self.add_interface(&body)?;
                    continue;
                }
                _ => continue,
            };
            let &(link, per_second) = (self.interfaces.get(interface as usize))
                .ok_or_else(|| damage("a packet names an unknown interface"))?;
            let time = ticks.map(|ticks| {
                let nanoseconds = ticks % per_second * 1_000_000_000 / per_second;
                Duration::new((ticks / per_second) as u64, nanoseconds as u32)
            });
            let data = body[start..].iter().take(captured as usize).copied().collect();
            return Ok(Some(Frame { time, link: link.into(), data, original_length }));
        }
        Ok(None)
    }
}
