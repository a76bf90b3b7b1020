//! Frame tables: one row a picture, with its type and size.

use std::path::Path;

use anyhow::{Context, Result, bail};

use super::ffprobe;
use super::sample::Sample;
use crate::text::{Table, read_text};

const TYPE: &[&str] = &["pict_type", "frame type", "picture type", "type", "kind"];
const BYTES: &[&str] =
    &["pkt_size", "bytes", "size bytes", "frame size bytes", "size", "frame size", "length"];
const BITS: &[&str] = &["bits", "size bits", "frame size bits"];

/// Reads a table or ffprobe's output. `fps` applies if the file does not give a frame rate.
pub fn read_frame_table(path: &Path, fps: f64) -> Result<Sample> {
    parse(&path.display().to_string(), read_text(path)?, fps)
}

fn parse(name: &str, text: String, fps: f64) -> Result<Sample> {
    let named = || name.to_owned();
    let (pictures, fps) = match ffprobe::parse(&text).with_context(named)? {
        Some(listing) => {
            let pictures = listing.pictures.iter().enumerate().map(|(index, &(kind, bytes))| {
                let letter = letter(kind).with_context(|| {
                    format!("{name}: picture {index} has the unknown type '{kind}'")
                })?;
                Ok((letter, bytes))
            });
            (pictures.collect::<Result<_>>()?, listing.fps.unwrap_or(fps))
        }
        None => (rows(&Table::parse(name, text)?)?, fps),
    };
    Sample::of_pictures(&pictures, fps).with_context(named)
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

/// The table's name and the row that was taken for its header, for a message about its columns.
pub(super) fn with_header(table: &Table) -> String {
    match table.header() {
        Some(header) => format!("{}, headed '{}',", table.name(), header.join(",")),
        None => table.name().to_owned(),
    }
}

fn rows(table: &Table) -> Result<Vec<(char, f64)>> {
    let name = with_header(table);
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
            "I 9000\nB 500\nP 2000\nB 700\n",
            "Clip of May\n\nframe;Frame type;Size (bits)\n0;i;72000\n1;b;4000\n2;p;16000\n3;b;5600\n",
            "frame,pict_type,pkt_size\n0,I,\"9,000.0\"\n1,B,500\n2,P,2000\n3,B,700\n",
        ] {
            let sample = parse("t.csv", text.into(), 30.0).unwrap();
            assert_eq!(sample.gop.to_string(), "IBPB", "{text}");
            assert_eq!(sample.means(), ByKind([9000.0, 2000.0, 600.0]), "{text}");
        }
    }

    #[test]
    fn doubt_is_an_error_that_names_its_cause() {
        let error = |text: &str| format!("{:#}", parse("t.csv", text.into(), 30.0).unwrap_err());
        assert!(error("type,Size (kB)\nI,9\n").contains("head one 'bytes' or 'bits'"));
        assert!(error("0,I,9000\n1,P,20\n").contains("head one 'bytes' or 'bits'"));
        assert!(error("0,9000,I\n20,P\n30,P\n").contains("head one 'bytes' or 'bits'"));
        assert!(error("n,bytes\n0,9000\n").contains("no column of picture types"));
        assert_eq!(error("type,bytes\nI,9\nX,3\n"), "t.csv, line 3: 'X' is not I, P, B or N");
        assert!(error("type,size\nI,24.6\n").contains("line 2: '24.6' is not a whole number"));
        assert_eq!(error("type,bytes\nP,9\n"), "t.csv: there is no I picture");
    }
}
