//! The output of `ffprobe -show_frames`.

use anyhow::{Context, Result, bail};

use super::table::{check_length, rate, rate_of_times};

/// Pictures in display order, each a type as the file spells it and a size in bytes.
pub(super) struct Listing<'a> {
    pub pictures: Vec<(&'a str, f64)>,
    pub fps: Option<f64>,
}

/// Reads `text` in any of ffprobe's formats, or returns `None` if it is not ffprobe's. Plain rows
/// of a size and a type are left to the reader of tables.
pub(super) fn parse(text: &str) -> Result<Option<Listing<'_>>> {
    if ["pict_type=", "\"pict_type\":", "pkt_size=", "\"pkt_size\":"]
        .iter()
        .any(|key| text.contains(key))
    {
        return keyed(text).map(Some);
    }
    let (mut pictures, mut times) = (Vec::new(), Vec::new());
    for (index, line) in text.lines().enumerate() {
        let cells: Vec<_> = line.split(',').map(str::trim).collect();
        let kind = cells.iter().position(|cell| ["I", "P", "B"].contains(cell));
        if let (Some(kind), "frame" | "video") = (kind, cells[0]) {
            let size = unkeyed_size(&cells[..kind]).with_context(|| {
                format!(
                    "line {}: cannot tell which field is the size: run ffprobe without -of csv",
                    index + 1
                )
            })?;
            pictures.push((cells[kind], size));
            check_length(pictures.len())?;
            // Only times have fractions, and the picture's own comes first.
            let time = cells[..kind].iter().find(|cell| cell.contains('.'));
            times.extend(time.and_then(|time| time.parse::<f64>().ok()));
        }
    }
    // A picture that has no time of its own begins with its duration, which is always the same.
    let fps =
        rate_of_times(&times).or_else(|| rate_of_durations(&times).filter(|_| is_constant(&times)));
    Ok((!pictures.is_empty()).then_some(Listing { pictures, fps }))
}

fn is_constant(times: &[f64]) -> bool {
    times.len() > 1 && times.windows(2).all(|pair| pair[0] == pair[1])
}

fn rate_of_durations(durations: &[f64]) -> Option<f64> {
    rate(durations.len(), durations.iter().sum())
}

/// The formats that name each field: default, compact, flat, ini, json and xml.
fn keyed(text: &str) -> Result<Listing<'_>> {
    let words = text.split(|c: char| c.is_whitespace() || "=:,|\"{}<>".contains(c));
    let mut words = words.filter(|word| !word.is_empty()).peekable();
    let (mut pictures, mut durations) = (Vec::new(), Vec::new());
    let (mut times, mut time, mut duration) = (Vec::new(), None, None);
    let (mut video, mut wanted, mut first_stream, mut size) = (true, true, None, None);
    while let (Some(key), Some(&value)) = (words.next(), words.peek()) {
        match key.rsplit('.').next().unwrap_or(key) {
            "media_type" => (video, wanted) = (value == "video", value == "video"),
            "stream_index" if video => wanted = *first_stream.get_or_insert(value) == value,
            _ if !wanted => {}
            "duration_time" | "pkt_duration_time" => duration = value.parse::<f64>().ok(),
            "pts_time" | "pkt_pts_time" | "best_effort_timestamp_time" => {
                time = value.parse::<f64>().ok().or(time);
            }
            "pkt_size" if size.is_some() => bail!("picture {} has no pict_type", pictures.len()),
            "pkt_size" => size = Some(value),
            "pict_type" => {
                let bytes = size.take().and_then(|size| size.parse::<u32>().ok());
                let bytes = bytes.with_context(|| {
                    format!("picture {} has no pkt_size before its pict_type", pictures.len())
                })?;
                pictures.push((value, bytes.into()));
                check_length(pictures.len())?;
                times.extend(time.take());
                durations.extend(duration.take());
            }
            _ => {}
        }
    }
    // Matroska cuts each duration to a millisecond, which makes 62.5 of 60.
    Ok(Listing { pictures, fps: rate_of_times(&times).or_else(|| rate_of_durations(&durations)) })
}

/// The size among the CSV fields that come before `pict_type`.
fn unkeyed_size(cells: &[&str]) -> Option<f64> {
    let whole = |cell: &&str| cell.parse::<u32>().ok().map(f64::from);
    match cells {
        [_, size] => whole(size),
        // Before the pixel format and the aspect come the position (which may be N/A), the size,
        // the width and the height, and since FFmpeg 6.1 four crop margins.
        [fields @ .., _, aspect] if aspect.contains([':', '/']) => {
            let numbers: Vec<_> = fields.iter().rev().map_while(whole).collect();
            match numbers.len() {
                3 | 4 => Some(numbers[2]),
                7 | 8 => Some(numbers[6]),
                _ => None,
            }
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_format_gives_the_pictures_of_the_first_video_stream() {
        for text in [
            "[FRAME]\nmedia_type=video\nstream_index=0\npkt_size=900\npict_type=I\n[/FRAME]\n\
             [FRAME]\nmedia_type=audio\nstream_index=1\npkt_size=7\n[/FRAME]\n\
             [FRAME]\nmedia_type=video\nstream_index=2\npkt_size=8\npict_type=I\n[/FRAME]\n\
             [FRAME]\nmedia_type=video\nstream_index=0\npkt_size=50\npict_type=B\n[/FRAME]\n",
            "frame|pkt_size=900|pict_type=I|side_data|\nframe|pkt_size=50|pict_type=B\n",
            r#"{"frames": [{"pkt_size": "900", "pict_type": "I"}, {"pkt_size": "50", "pict_type": "B"}]}"#,
            "frames.frame.0.pkt_size=\"900\"\nframes.frame.0.pict_type=\"I\"\n\
             frames.frame.1.pkt_size=\"50\"\nframes.frame.1.pict_type=\"B\"\n",
            r#"<frame pkt_size="900" pict_type="I"/><frame pkt_size="50" pict_type="B"/>"#,
            "frame,900,I,side_data,\nside_data,\n\nframe,50,B\n",
            "frame,video,0,1,0.04,27,900,352,288,yuv420p,1:1,I,0\nframe,audio,1,1,0.02,5,7,s16p\n\
             frame,video,0,0,0.04,N/A,50,352,288,0,0,0,0,yuv420p,N/A,B,0\n",
        ] {
            assert_eq!(
                parse(text).unwrap().unwrap().pictures,
                [("I", 900.0), ("B", 50.0)],
                "{text}"
            );
        }
    }

    #[test]
    fn the_rate_comes_from_the_times_or_else_the_durations() {
        let listing = |row: fn(f64) -> String| -> String {
            (0..61).map(|n| row((f64::from(n) / 0.06).round() / 1000.0)).collect()
        };
        for text in [
            listing(|t| format!("pts_time={t} duration_time=0.016 pkt_size=9 pict_type=I\n")),
            listing(|_| "duration_time=0.016667 pkt_size=9 pict_type=I\n".into()),
            listing(|t| format!("frame,video,0,1,7,{t:.6},0.016000,N/A,9,352,288,yuv420p,1:1,I\n")),
        ] {
            assert_eq!(parse(&text).unwrap().unwrap().fps, Some(60.0), "{text}");
        }
    }

    #[test]
    fn sizes_are_never_paired_with_the_wrong_picture() {
        let error = |text| parse(text).err().unwrap().to_string();
        assert!(
            error(r#"[{"pict_type": "I", "pkt_size": "900"}]"#)
                .contains("picture 0 has no pkt_size")
        );
        assert!(
            error("pkt_size=1\npkt_size=2\npict_type=I").contains("picture 0 has no pict_type")
        );
        assert!(error("frame,3,900,I").contains("cannot tell which field is the size"));
    }
}
