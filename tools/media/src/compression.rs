//! Compressed files, which are given by mistake for what they hold.

use anyhow::{Result, bail};

/// Refuses a file which starts with `head` if it is compressed, and names the tool that unpacks it.
pub fn refuse_compressed(head: &[u8]) -> Result<()> {
    let tool = match head {
        [0x1f, 0x8b, 8, ..] => "gzip -d",
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] => "bzip2 -d",
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => "xz -d",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "zstd -d",
        [4, 0x22, 0x4d, 0x18, ..] => "lz4 -d",
        [b'7', b'z', 0xbc, 0xaf, 0x27, 0x1c, ..] => "7z x",
        [b'P', b'K', 3, 4, 0..=63, 0, ..] => "unzip",
        _ => return Ok(()),
    };
    bail!("it is compressed: unpack it first, with {tool}")
}
