//! What the name of a raw `.yuv` file says about its contents.

use anyhow::{Context, Result, bail};
use rescu::FrameRate;
use rescu_samples::{Layout, Sampling, Size};

use super::feed::Description;
use crate::output::notice;

/// Describes a raw file of `bytes` bytes from the words of its name. A given `size` overrules them.
pub(super) fn describe(
    file_name: &str,
    size: Option<Size>,
    bytes: Option<u64>,
) -> Result<Description> {
    let name = file_name.to_lowercase();
    let words: Vec<_> = name.split(|c: char| !c.is_alphanumeric() && c != '×').collect();
    if let Some(word) = words.iter().find(|word| NOT_PLANAR.contains(word)) {
        bail!("the name says {word}, which is not planar Y, Cb, Cr: convert it to Y4M with FFmpeg");
    }
    let size = match (size, agreed(&words, "size: give it with --size", size_in)) {
        (Some(given), Ok(Some(named))) if given != named => {
            notice(format_args!(
                "{file_name}: reading it as {given}, though its name says {named}"
            ));
            given
        }
        (Some(given), _) => given,
        (None, named) => named?.context(
            "a raw file does not record its size: give --size (such as cif, qcif or 640x480), \
             or put it in the name, as in news_cif.yuv",
        )?,
    };
    let layout = Layout {
        sampling: agreed(&words, "chroma format", sampling_in)?.unwrap_or(Sampling::Yuv420),
        depth: agreed(&words, "bit depth", depth_in)?.unwrap_or(8),
        ..Layout::plain(size)
    };
    Ok(Description {
        layout,
        frame_rate: frame_rate_in(&name),
        length: bytes.map(|bytes| bytes / layout.frame_bytes() as u64),
    })
}

const NOT_PLANAR: [&str; 9] =
    ["nv12", "nv21", "yv12", "p010", "yuy2", "yuyv", "yuyv422", "uyvy", "uyvy422"];

/// The one value that the words give, if they give any.
fn agreed<T: PartialEq>(
    words: &[&str],
    what: &str,
    read: fn(&str) -> Option<T>,
) -> Result<Option<T>> {
    let mut found = words.iter().filter_map(|word| Some((word, read(word)?)));
    let Some((word, value)) = found.next() else {
        return Ok(None);
    };
    if let Some((other, _)) = found.find(|(_, other)| *other != value) {
        bail!("the name has both '{word}' and '{other}', which leaves doubt about the {what}");
    }
    Ok(Some(value))
}

fn size_in(word: &str) -> Option<Size> {
    // A frame rate often follows, as in `720p50` and `352x288p30`.
    let without_rate = word.trim_end_matches(|c: char| c.is_ascii_digit());
    [word, without_rate, without_rate.trim_end_matches('p')]
        .iter()
        .find_map(|word| word.parse().ok())
}

fn sampling_in(word: &str) -> Option<Sampling> {
    let word =
        ["yuv", "p", "i"].iter().find_map(|prefix| word.strip_prefix(prefix)).unwrap_or(word);
    match word.split('p').next()? {
        "420" => Some(Sampling::Yuv420),
        "422" => Some(Sampling::Yuv422),
        "444" => Some(Sampling::Yuv444),
        _ => None,
    }
}

/// The depth in `10bit` or `yuv420p10le`.
fn depth_in(word: &str) -> Option<u8> {
    let digits = match word.split_once("bit") {
        Some((digits, _)) => digits,
        None => sampling_in(word).and(word.trim_end_matches("le").rsplit('p').next())?,
    };
    digits.parse().ok().filter(|depth| (8..=16).contains(depth))
}

/// The rate in `a_29.97fps.yuv`.
fn frame_rate_in(name: &str) -> Option<FrameRate> {
    let (before, _) = name.split_once("fps")?;
    let number = before.rsplit(|c: char| !c.is_ascii_digit() && c != '.').next()?;
    number.trim_start_matches('.').parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(name: &str) -> String {
        match describe(name, None, None) {
            Ok(Description { layout, .. }) => format!("{} {layout}", layout.size),
            Err(error) => error.to_string(),
        }
    }

    #[test]
    fn names_give_size_and_layout() {
        assert_eq!(read("news_cif.yuv"), "352x288 8-bit 4:2:0");
        assert_eq!(read("Carphone.QCIF"), "176x144 8-bit 4:2:0");
        assert_eq!(read("a_352x288_cif_30.yuv"), "352x288 8-bit 4:2:0");
        assert_eq!(read("city 4cif.yuv"), "704x576 8-bit 4:2:0");
        assert_eq!(read("park_720p50_422.yuv"), "1280x720 8-bit 4:2:2");
        assert_eq!(read("a_64x48_10bit_P444.yuv"), "64x48 10-bit 4:4:4");
        assert_eq!(read("a_64x48_yuv420p12le.yuv"), "64x48 12-bit 4:2:0");
        assert_eq!(frame_rate_in("a_cif_12.5fps.yuv"), "12.5".parse().ok());
    }

    #[test]
    fn doubt_is_reported_not_guessed() {
        assert!(read("pacific.yuv").contains("give --size"));
        assert!(read("tennis_sif.yuv").contains("give --size"));
        assert!(read("news_cif_to_qcif.yuv").contains("both 'cif' and 'qcif'"));
        assert!(read("a_cif_nv12.yuv").contains("not planar"));
    }
}
