//! From the bytes of a text file to a string with plain line ends.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};

use crate::compression::refuse_compressed;
use crate::output::{is_standard_stream, notice};

/// The longest text file that is read.
pub const MAX_TEXT_BYTES: u64 = 32 << 20;

/// Reads the text file `path`, or standard input for `-`, as [`decode_text`] does.
pub fn read_text(path: &Path) -> Result<String> {
    let name = path.display().to_string();
    let bytes = read_limited(path).with_context(|| format!("cannot read {name}"))?;
    decode_text(&name, bytes).context(name)
}

fn read_limited(path: &Path) -> Result<Vec<u8>> {
    let reader: Box<dyn Read> =
        if is_standard_stream(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut bytes = Vec::new();
    reader.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() as u64 <= MAX_TEXT_BYTES,
        "a text file may have at most {} MiB",
        MAX_TEXT_BYTES >> 20
    );
    Ok(bytes)
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and makes every line end `\n`.
/// Anything else is read as Latin-1, with a notice about the file `name`.
pub fn decode_text(name: &str, bytes: Vec<u8>) -> Result<String> {
    let text = match bytes[..] {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            bail!("this is a workbook or an archive, not text: save it as CSV")
        }
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ if bytes.contains(&0) => return refuse_compressed(&bytes).and(Err(anyhow!(NOT_TEXT))),
        _ => String::from_utf8(bytes).unwrap_or_else(|error| {
            notice(format_args!("{name} is not UTF-8: reading it as Latin-1"));
            error.as_bytes().iter().copied().map(char::from).collect()
        }),
    };
    ensure!(!text.contains('\0'), NOT_TEXT);

    // Files that were joined end to end have a byte-order mark at each seam; DOS ends with Ctrl-Z.
    let mut plain = String::with_capacity(text.len() + 1);
    let mut after_return = false;
    for character in text.trim_end_matches('\x1a').chars() {
        match character {
            '\u{feff}' => {}
            '\n' if after_return => {}
            '\r' => plain.push('\n'),
            other => plain.push(other),
        }
        after_return = character == '\r';
    }
    Ok(plain)
}

const NOT_TEXT: &str = "this is not UTF-8 or UTF-16 text";

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, rest) = bytes.as_chunks();
    ensure!(rest.is_empty(), "UTF-16 text ends in half a character");
    char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>().context(NOT_TEXT)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let saved = "\u{feff}délai\r\n1\r2\n";
        let unmarked = &saved[3..];
        let forms: [Vec<u8>; 6] = [
            saved.into(),
            unmarked.chars().map(|character| character as u8).collect(),
            saved.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            saved.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            unmarked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            unmarked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ];
        for bytes in forms {
            assert_eq!(decode_text("t", bytes).unwrap(), "délai\n1\n2\n");
        }
    }

    #[test]
    fn what_is_not_text_is_named() {
        let error = |bytes: &[u8]| decode_text("t", bytes.into()).unwrap_err().to_string();
        assert!(error(b"PK\x03\x04...").contains("save it as CSV"));
        assert!(error(b"\xff\xfe\0\0a\0\0\0").contains("not UTF-8 or UTF-16"));
        assert!(error(b"\xff\xfea\0b").contains("half a character"));
    }

    #[cfg(unix)]
    #[test]
    fn an_endless_file_is_refused() {
        let error = read_text(Path::new("/dev/zero")).unwrap_err();
        assert!(format!("{error:#}").contains("at most 32 MiB"));
    }
}
