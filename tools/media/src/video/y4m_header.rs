//! The header lines of a Y4M file.
//!
//! The `y4m` crate's reader is not used: it takes a cut-off frame for a clean end, refuses `F30`,
//! 4:1:1 and 16 bits, and reads into a buffer of its own, which costs a copy of every picture.

use std::io::{BufRead, Read};

use anyhow::{Context, Result, bail, ensure};
use rescu::FrameRate;
use rescu_samples::{Layout, Matrix, Sampling, Size};

/// How every Y4M file starts.
pub(super) const SIGNATURE: &[u8] = b"YUV4MPEG2";
/// How every frame starts. Parameters may follow before the newline.
pub(super) const FRAME: &[u8] = b"FRAME";
/// Our own tag, after its `X`, for colours in BT.601's matrix. The format has none.
pub(super) const BT601: &str = "COLORMATRIX=BT601";
const MAX_LINE_BYTES: u64 = 64 << 10;

/// What the first line says.
#[derive(Debug, PartialEq)]
pub(super) struct Header {
    pub layout: Layout,
    pub frame_rate: Option<FrameRate>,
    pub interlaced: bool,
}

/// Reads up to and including a newline into `line`. At the end of the input it has none.
pub(super) fn read_line(reader: &mut impl BufRead, line: &mut Vec<u8>) -> Result<()> {
    line.clear();
    reader.take(MAX_LINE_BYTES + 1).read_until(b'\n', line)?;
    ensure!(
        line.len() as u64 <= MAX_LINE_BYTES,
        "a Y4M header is longer than {MAX_LINE_BYTES} bytes"
    );
    Ok(())
}

/// Whether `line` starts a frame. Its parameters must be text, or a damaged newline would make
/// them of a whole frame.
pub(super) fn is_frame_header(line: &[u8]) -> bool {
    line.strip_prefix(FRAME).is_some_and(|parameters| str::from_utf8(parameters).is_ok())
}

impl Header {
    /// Parses the first line of a file, newline included.
    pub fn parse(line: &[u8]) -> Result<Self> {
        let tags = line.strip_prefix(SIGNATURE).context("this is not a Y4M file")?;
        let tags =
            String::from_utf8_lossy(tags.strip_suffix(b"\n").context("the Y4M header is cut off")?);
        let find =
            |name: &str| tags.split_ascii_whitespace().rev().find_map(|tag| tag.strip_prefix(name));
        let side = |name: &str| -> Result<usize> {
            let value = find(name).with_context(|| format!("the Y4M header has no {name} tag"))?;
            value
                .parse()
                .ok()
                .with_context(|| format!("'{name}{}' is not a size", value.escape_debug()))
        };

        let mut layout = Layout::plain(Size::new(side("W")?, side("H")?)?);
        if let Some(colour) = find("C").or_else(|| find("XYSCSS=")) {
            (layout.sampling, layout.depth) = colour_space(&colour.to_lowercase())?;
        }
        layout.full_range =
            find("XCOLORRANGE=").is_some_and(|range| range.eq_ignore_ascii_case("full"));
        layout.matrix = find(&format!("X{BT601}")).map(|_| Matrix::Bt601);
        if let Some(Ok(aspect)) = find("A").map(|ratio| y4m::Ratio::parse(ratio.as_bytes()))
            && aspect.num > 0
            && aspect.den > 0
        {
            layout.sample_aspect = aspect.num as f64 / aspect.den as f64;
        }
        Ok(Self {
            layout,
            // `F0:0` is how the format says "unknown".
            frame_rate: find("F").filter(|&rate| rate != "0:0").map(str::parse).transpose()?,
            interlaced: matches!(find("I"), Some("t" | "b" | "m")),
        })
    }
}

fn colour_space(tag: &str) -> Result<(Sampling, u8)> {
    const SAMPLINGS: [(&str, Sampling); 5] = [
        ("mono", Sampling::Mono),
        ("411", Sampling::Yuv411),
        ("420", Sampling::Yuv420),
        ("422", Sampling::Yuv422),
        ("444", Sampling::Yuv444),
    ];
    for (name, sampling) in SAMPLINGS {
        match tag.strip_prefix(name) {
            Some("" | "jpeg" | "mpeg2" | "paldv") => return Ok((sampling, 8)),
            Some("alpha") if sampling == Sampling::Yuv444 => return Ok((Sampling::Yuva444, 8)),
            Some(rest) => {
                if let Ok(depth @ 8..=16) = rest.strip_prefix('p').unwrap_or(rest).parse() {
                    return Ok((sampling, depth));
                }
            }
            None => {}
        }
    }
    bail!(
        "colour space 'C{}' is not mono, 411, 420, 422 or 444 at 8 to 16 bits",
        tag.escape_debug()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(tags: &str) -> Result<Header> {
        let mut line = Vec::new();
        read_line(&mut format!("YUV4MPEG2 {tags}\n").as_bytes(), &mut line)?;
        Header::parse(&line)
    }

    #[test]
    fn a_header_without_a_colour_tag_is_420() -> Result<()> {
        let header = parse("W176 H144 F15:1 Ip A128:117")?;
        assert!(header.layout.is_plain());
        assert_eq!(header.layout.size, "qcif".parse()?);
        assert_eq!(header.frame_rate, Some(FrameRate::new(15, 1)?));
        Ok(())
    }

    #[test]
    fn every_420_siting_loads_and_ten_bits_are_not_mistaken_for_eight() -> Result<()> {
        let frame_bytes =
            |tag| parse(&format!("{tag} H3 W5")).map(|header| header.layout.frame_bytes());
        for tag in ["C420", "C420jpeg", "C420mpeg2", "C420paldv", "XYSCSS=420JPEG"] {
            assert_eq!(frame_bytes(tag)?, 15 + 2 * 6, "{tag}");
        }
        assert_eq!(frame_bytes("C420p10")?, 2 * (15 + 2 * 6));
        assert_eq!(frame_bytes("C411")?, 15 + 2 * 6);
        assert_eq!(frame_bytes("C422p16")?, 2 * (15 + 2 * 9));
        assert_eq!(frame_bytes("Cmono12")?, 2 * 15);
        assert_eq!(frame_bytes("C444alpha")?, 4 * 15);
        Ok(())
    }

    #[test]
    fn long_headers_are_accepted_and_endless_ones_refused() {
        assert!(parse(&format!("W2 H2{}", " XCOMMENT=x".repeat(30))).is_ok());
        let error = parse(&"X".repeat(1 << 20)).unwrap_err();
        assert_eq!(error.to_string(), "a Y4M header is longer than 65536 bytes");
    }

    #[test]
    fn frame_rates_may_be_whole_unknown_or_absent() -> Result<()> {
        assert_eq!(parse("W2 H2 F30")?.frame_rate, Some(FrameRate::new(30, 1)?));
        assert_eq!(parse("W2 H2 F0:0")?.frame_rate, None);
        assert_eq!(parse("W2 H2")?.frame_rate, None);
        Ok(())
    }

    #[test]
    fn a_bad_tag_is_named() {
        for (tags, cause) in [
            ("W2", "no H tag"),
            ("W-2 H2", "'W-2' is not a size"),
            ("W0 H2", "0x2 is empty"),
            ("W4294967296 H4294967296", "over the limit"),
            ("W2 H2 F30:0", "frame rate"),
            ("W2 H2 C420p17", "'C420p17'"),
        ] {
            let error = parse(tags).unwrap_err().to_string();
            assert!(error.contains(cause), "{tags}: {error}");
        }
    }
}
