//! The UDP payloads in a pcap or pcapng file.

use std::error::Error;
use std::io::{self, ErrorKind, Read};
use std::time::Duration;

use anyhow::{Result, anyhow};
use pcap_file::DataLink;
use pcap_file::pcap::{PcapReader, PcapTsResolution};
use rescu_media::coded::CodedInput;

use super::frames::{Content, Unwrapper};
use super::pcapng::{PcapNg, SECTION};

/// A longer gap between two frames is cut to this, so that a wrong time cannot fill a disk with
/// repeats.
const LONGEST_GAP: Duration = Duration::from_secs(60);

enum File {
    Pcap(PcapReader<Box<dyn Read>>),
    PcapNg(PcapNg<Box<dyn Read>>),
}

pub(super) struct Frame {
    pub time: Option<Duration>,
    pub link: DataLink,
    pub data: Vec<u8>,
    pub original_length: u32,
}

pub(super) struct Reader {
    file: File,
    unwrapper: Unwrapper,
    /// The latest time in the file, and how long after its start that is taken to be.
    clock: Option<(Duration, Duration)>,
    pub frames: u64,
    /// The frames of which the capture kept only the start.
    pub cut_frames: u64,
    pub unknown_link: Option<DataLink>,
}

impl Reader {
    pub fn new(input: CodedInput) -> Result<Self> {
        let is_pcapng = input.head().starts_with(&SECTION.to_be_bytes());
        let bytes: Box<dyn Read> = Box::new(input.into_reader());
        let file = if is_pcapng {
            File::PcapNg(PcapNg::new(bytes))
        } else {
            File::Pcap(PcapReader::new(bytes).map_err(explain)?)
        };
        Ok(Self {
            file,
            unwrapper: Unwrapper::default(),
            clock: None,
            frames: 0,
            cut_frames: 0,
            unknown_link: None,
        })
    }

    /// The next payload, and its time from the first frame. Nothing can be read after an error.
    pub fn next(&mut self) -> Result<Option<(Duration, Vec<u8>)>> {
        while let Some(frame) = self.file.next_frame()? {
            self.frames += 1;
            let time = self.advance(frame.time);
            match self.unwrapper.content(frame.link, &frame.data) {
                Content::Udp(payload) => return Ok(Some((time, payload))),
                Content::Other => {
                    self.cut_frames += u64::from(frame.data.len() < frame.original_length as usize);
                }
                Content::UnknownLink => self.unknown_link = Some(frame.link),
            }
        }
        Ok(None)
    }

    /// Time never goes back, though a capture's may: a little between interfaces, and a lot when a
    /// clock is set.
    fn advance(&mut self, time: Option<Duration>) -> Duration {
        if let Some(time) = time {
            let (latest, elapsed) = self.clock.get_or_insert((time, Duration::ZERO));
            *elapsed += time.saturating_sub(*latest).min(LONGEST_GAP);
            if time > *latest || *latest - time > Duration::from_secs(1) {
                *latest = time;
            }
        }
        self.clock.map_or(Duration::ZERO, |(_, elapsed)| elapsed)
    }
}

impl File {
    fn next_frame(&mut self) -> Result<Option<Frame>> {
        match self {
            Self::Pcap(reader) => next_record(reader),
            Self::PcapNg(reader) => reader.next_frame().map_err(explain),
        }
    }
}

/// The raw record, since real files exceed the snapshot length that they state.
fn next_record(reader: &mut PcapReader<impl Read>) -> Result<Option<Frame>> {
    let header = reader.header();
    let fraction = match header.ts_resolution {
        PcapTsResolution::MicroSecond => Duration::from_micros,
        PcapTsResolution::NanoSecond => Duration::from_nanos,
    };
    let record = reader.next_raw_packet().transpose().map_err(explain)?;
    Ok(record.map(|record| Frame {
        time: Some(Duration::from_secs(record.ts_sec.into()) + fraction(record.ts_frac.into())),
        // The upper half tells of a checksum after each frame, which the IP length leaves out.
        link: (u32::from(header.datalink) & 0xffff).into(),
        data: record.data.into_owned(),
        original_length: record.orig_len,
    }))
}

fn explain(error: impl Error + Send + Sync + 'static) -> anyhow::Error {
    let error = anyhow::Error::new(error);
    match error.root_cause().downcast_ref().map(io::Error::kind) {
        Some(ErrorKind::UnexpectedEof) => anyhow!("the capture is cut short"),
        _ => error.context("the capture is damaged"),
    }
}
