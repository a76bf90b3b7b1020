//! Frames stored one after another: Y4M and raw YUV.

use std::io::{self, BufReader, Read};

use anyhow::{Context, Result, ensure};

use super::feed::{Description, Feed};
use super::y4m_header::{FRAME, Header, is_frame_header, read_line};
use crate::output::notice;

/// Enough for a header line. Frames are larger, so they bypass it and are not copied.
const BUFFER_BYTES: usize = 128;

/// A reader of Y4M or raw frames.
pub(super) struct Planar<R> {
    name: String,
    reader: BufReader<R>,
    description: Description,
    /// In Y4M, the line that precedes the current frame.
    frame_header: Option<Vec<u8>>,
    frames_read: u64,
}

impl<R: Read> Planar<R> {
    /// Reads the header of a Y4M stream that is `bytes` long, if that is known.
    pub fn y4m(name: &str, reader: R, bytes: Option<u64>) -> Result<Self> {
        let mut reader = BufReader::with_capacity(BUFFER_BYTES, reader);
        let mut line = Vec::new();
        read_line(&mut reader, &mut line)?;
        let Header { layout, frame_rate, interlaced } = Header::parse(&line)?;
        if interlaced {
            notice(format_args!(
                "{name} is interlaced: each pair of fields is taken as one picture"
            ));
        }
        let stored_frame = (FRAME.len() + 1 + layout.frame_bytes()) as u64;
        let length = bytes.map(|bytes| bytes.saturating_sub(line.len() as u64) / stored_frame);
        Ok(Self {
            name: name.to_owned(),
            reader,
            description: Description { layout, frame_rate, length },
            frame_header: Some(line),
            frames_read: 0,
        })
    }

    /// Reads frames that have no headers.
    pub fn raw(name: &str, reader: R, description: Description) -> Self {
        Self {
            name: name.to_owned(),
            reader: BufReader::with_capacity(BUFFER_BYTES, reader),
            description,
            frame_header: None,
            frames_read: 0,
        }
    }

    /// Reads one frame, and returns how many of its bytes were there if the input went on at all.
    fn read_frame(&mut self, frame: &mut [u8]) -> Result<Option<usize>> {
        let Some(line) = &mut self.frame_header else {
            return Ok(Some(fill(&mut self.reader, frame)?).filter(|&filled| filled > 0));
        };
        read_line(&mut self.reader, line)?;
        if line.trim_ascii().is_empty() && fill(&mut self.reader, &mut [0])? == 0 {
            return Ok(None);
        }
        ensure!(
            is_frame_header(line) || FRAME.starts_with(line),
            "no FRAME marker: the file is damaged, or its header gives the wrong size or colour space"
        );
        Ok(Some(fill(&mut self.reader, frame)?))
    }
}

impl<R: Read + Send> Feed for Planar<R> {
    fn description(&self) -> Description {
        self.description
    }

    fn read(&mut self, frame: &mut [u8]) -> Result<bool> {
        let number = self.frames_read;
        let Some(filled) = self.read_frame(frame).with_context(|| format!("picture {number}"))?
        else {
            return Ok(false);
        };
        if filled < frame.len() {
            let doubt = match self.frame_header {
                Some(_) => String::new(),
                None => format!(" (is the size really {}?)", self.description.layout.size),
            };
            notice(format_args!(
                "{}: picture {number} is cut off after {filled} of {} bytes and is left out{doubt}",
                self.name,
                frame.len()
            ));
            return Ok(false);
        }
        self.frames_read += 1;
        Ok(true)
    }
}

/// Like `read_exact`, but tells how far it got.
fn fill(reader: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match reader.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const FILE: &[u8] = b"YUV4MPEG2 W2 H2\nFRAME\nabcd\x80\x80FRAME Ip Xnote\nefgh\x80\x80";

    fn frames(file: &[u8]) -> Result<Vec<u8>> {
        let mut feed = Planar::y4m("t", file, None)?;
        let (mut frame, mut all) = ([0; 6], Vec::new());
        while feed.read(&mut frame)? {
            all.extend(frame);
        }
        Ok(all)
    }

    #[test]
    fn a_file_cut_anywhere_yields_exactly_its_whole_frames() {
        for length in 0..=FILE.len() {
            let expected: Option<&[u8]> = match length {
                0..16 => None,
                16..28 => Some(b""),
                _ if length < FILE.len() => Some(b"abcd\x80\x80"),
                _ => Some(b"abcd\x80\x80efgh\x80\x80"),
            };
            assert_eq!(frames(&FILE[..length]).ok().as_deref(), expected, "{length}");
        }
    }

    #[test]
    fn a_frame_out_of_step_is_an_error_and_a_final_newline_is_not() {
        assert_eq!(frames(&[FILE, b"\n"].concat()).unwrap().len(), 12);
        let error = frames(&[FILE, b"xFRAME\nmnopqr"].concat()).unwrap_err();
        assert!(format!("{error:#}").starts_with("picture 2: no FRAME marker"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn one_changed_byte_never_shifts_the_samples(at in 16..FILE.len(), byte: u8) {
            let mut file = FILE.to_vec();
            file[at] = byte;
            let whole = frames(FILE).unwrap();
            let changed = |read: Vec<u8>| read.iter().zip(&whole).filter(|(a, b)| a != b).count();
            // A new newline among a frame's parameters is a valid file with other samples.
            prop_assume!(byte != b'\n');
            prop_assert!(frames(&file).map_or(0, changed) <= 1);
        }
    }
}
