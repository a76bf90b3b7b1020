//! Frame tables: one row a picture, with its type and size.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use rescu_media::output::notice;
use rescu_media::text::{Table, read_text};

use super::ffprobe;
use super::sample::{PAPER_FPS, Sample};

const TYPE: &[&str] = &["pict_type", "frame type", "picture type", "type", "kind"];
const BYTES: &[&str] =
    &["pkt_size", "bytes", "size bytes", "frame size bytes", "size", "frame size", "length"];
const BITS: &[&str] = &["bits", "size bits", "frame size bits"];
const TIME: &[&str] = &["pts_time", "pkt_pts_time", "best_effort_timestamp_time", "time s"];

/// The most pictures in a table: over nine hours at 30 a second.
const MAX_PICTURES: usize = 1_000_000;

/// Reads a table or ffprobe's output, at `fps` or else at the rate that its times give.
pub fn read_frame_table(path: &Path, fps: Option<f64>) -> Result<Sample> {
    parse(&path.display().to_string(), read_text(path)?, fps)
}

fn parse(name: &str, text: String, fps: Option<f64>) -> Result<Sample> {
    let named = || name.to_owned();
    let (pictures, own_fps) = match ffprobe::parse(&text).with_context(named)? {
        Some(listing) => {
            let pictures = listing.pictures.iter().enumerate().map(|(index, &(kind, bytes))| {
                let letter = letter(kind).with_context(|| {
                    format!("{name}: picture {index} has the unknown type '{kind}'")
                })?;
                Ok((letter, bytes))
            });
            (pictures.collect::<Result<_>>()?, listing.fps)
        }
        None => {
            let table = Table::parse(name, text)?;
            check_length(table.rows().take(MAX_PICTURES + 1).count()).with_context(named)?;
            (rows(&table)?, own_rate(&table))
        }
    };
    let fps = fps.or(own_fps);
    let sample = Sample::of_pictures(&pictures, fps.unwrap_or(PAPER_FPS)).with_context(named)?;
    if fps.is_none() {
        notice(format_args!(
            "{name} has no times, so it is taken as {PAPER_FPS} pictures a second: \
             --fps gives another rate"
        ));
    }
    Ok(sample)
}

pub(super) fn check_length(pictures: usize) -> Result<()> {
    ensure!(pictures <= MAX_PICTURES, "a frame table may have at most {MAX_PICTURES} pictures");
    Ok(())
}

/// The rate of so many `pictures` in so many `seconds`, to two decimals.
pub(super) fn rate(pictures: usize, seconds: f64) -> Option<f64> {
    let mean = pictures as f64 / seconds;
    // Many files keep their times only to a millisecond.
    let fits = |rate: &f64| (pictures as f64 / rate - seconds).abs() < 0.001;
    let usual = [mean.round(), mean.round() / 1.001].into_iter().find(fits);
    let fps = (100.0 * usual.unwrap_or(mean)).round() / 100.0;
    (fps.is_finite() && fps > 0.0).then_some(fps)
}

/// The mean rate of pictures that are shown at `times`, in seconds.
pub(super) fn rate_of_times(times: &[f64]) -> Option<f64> {
    let span = times.iter().copied().reduce(f64::max)? - times.iter().copied().reduce(f64::min)?;
    rate(times.len() - 1, span)
}

fn own_rate(table: &Table) -> Option<f64> {
    let column = table.column(TIME)?;
    let times = table.rows().filter_map(|row| table.number(&row, column).ok());
    rate_of_times(&times.collect::<Vec<_>>())
}

/// The letter in a GOP pattern for a picture type. FFmpeg's S is MPEG-4's P with global motion.
fn letter(kind: &str) -> Option<char> {
    match kind.to_ascii_lowercase().as_str() {
        "i" | "idr" | "intra" => Some('I'),
        "p" | "s" | "periodic" => Some('P'),
        "b" => Some('B'),
        "n" | "non-periodic" => Some('N'),
        _ => None,
    }
}

fn rows(table: &Table) -> Result<Vec<(char, f64)>> {
    let name = table.name_and_header();
    let by_content = || table.rows().next()?.cells().iter().position(|cell| letter(cell).is_some());
    let Some(kind) = table.column(TYPE).or_else(by_content) else {
        bail!("{name} has no column of picture types (I, P or B): head one 'type'");
    };
    let (size, scale) = match (table.column(BITS), table.column(BYTES)) {
        (_, Some(column)) => (column, 1.0),
        (Some(column), None) => (column, 8.0),
        (None, None) if table.header().is_none() && table.width() == 2 && kind < 2 => {
            (1 - kind, 1.0)
        }
        (None, None) => bail!("{name} has no column of picture sizes: head one 'bytes' or 'bits'"),
    };
    let picture = |row| {
        let bytes = table.number(&row, size)? / scale;
        match letter(row.cell(kind)) {
            None => {
                Err(table.error(&row, format_args!("'{}' is not I, P, B or N", row.cell(kind))))
            }
            Some(_) if bytes < 0.0 || (bytes * scale).fract() != 0.0 || bytes > 1e9 => Err(table
                .error(
                    &row,
                    format_args!(
                        "'{}' is not a whole number of bytes or bits up to 1 GB",
                        row.cell(size)
                    ),
                )),
            Some(letter) => Ok((letter, bytes)),
        }
    };
    table.rows().map(picture).collect()
}

#[cfg(test)]
mod tests {
    use rescu::plan::ByKind;

    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_sizes() {
        for text in [
            "type,bytes\nI,9000\nB,500\nP,2000\nB,700\n",
            "9000,I,\n\n500,B,\n2000,P,\n700,B,\n",
            "frame,type,bytes\n-,,-\n0,I,9000\n1,B,500\n2,P,2000\n3,B,700\n",
            "type,size\n-,bits\nI,72000\nB,4000\nP,16000\nB,5600\n",
            "I 9000\nB 500\nP 2000\nB 700\n",
            "Clip of May\n\nframe;Frame type;Size (bits)\n0;i;72000\n1;b;4000\n2;p;16000\n3;b;5600\n",
            "frame,pict_type,pkt_size\n0,I,\"9,000.0\"\n1,B,500\n2,P,2000\n3,B,700\n",
        ] {
            let sample = parse("t.csv", text.into(), None).unwrap();
            assert_eq!(sample.gop.to_string(), "IBPB", "{text}");
            assert_eq!(sample.means(), ByKind([9000.0, 2000.0, 600.0]), "{text}");
        }
    }

    #[test]
    fn a_column_of_times_gives_the_rate_unless_one_is_given() {
        let text = "pts_time,type,bytes\n0.00,I,9\n0.02,P,3\n0.04,P,3\n";
        assert_eq!(parse("t.csv", text.into(), None).unwrap().fps, 50.0);
        assert_eq!(parse("t.csv", text.into(), Some(10.0)).unwrap().fps, 10.0);
    }

    #[test]
    fn a_table_of_too_many_pictures_is_refused() {
        let error = parse("t.csv", "frame,9,I\n".repeat(MAX_PICTURES + 1), None).unwrap_err();
        assert!(format!("{error:#}").ends_with("at most 1000000 pictures"));
    }

    #[test]
    fn doubt_is_an_error_that_names_its_cause() {
        let error = |text: &str| format!("{:#}", parse("t.csv", text.into(), None).unwrap_err());
        assert!(error("type,Size (kB)\nI,9\n").contains("head one 'bytes' or 'bits'"));
        assert!(error("0,I,9000\n1,P,20\n").contains("head one 'bytes' or 'bits'"));
        assert!(error("0,9000,I\n20,P\n30,P\n").contains("head one 'bytes' or 'bits'"));
        assert!(error("n,bytes\n0,9000\n").contains("no column of picture types"));
        assert_eq!(error("type,bytes\nI,9\nX,3\n"), "t.csv, line 3: 'X' is not I, P, B or N");
        assert!(error("type,size\nI,24.6\n").contains("line 2: '24.6' is not a whole number"));
        assert_eq!(error("type,bytes\nP,9\n"), "t.csv: there is no I picture");
    }
}
