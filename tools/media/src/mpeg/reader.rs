//! The groups of pictures in one file, bare or in a container.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use rescu::mpeg::{Group, Splitter};

use super::is_stream_name;
use crate::compression::refuse_compressed;
use crate::ffmpeg::{Process, command, file_input};
use crate::output::{is_standard_stream, notice};
use crate::sequence::{extension, is_image, is_sequence};
use crate::video::{is_demo, is_pipe, name_of};

/// Enough to see the second packet of a transport stream.
const HEAD_BYTES: u64 = 189;
const NO_FFMPEG: &str = "it is not a bare stream of MPEG-1 or MPEG-2 video, and to look inside a \
    container needs ffmpeg, which is not on the PATH";

/// What an input turns out to be.
pub(super) enum Opened {
    Mpeg(Box<Reader>),
    /// With words for it.
    Other(String),
}

impl Opened {
    pub fn uncoded() -> Self {
        Self::Other("pictures that are not coded".into())
    }
}

pub(super) struct Reader {
    pub name: String,
    splitter: Splitter<Box<dyn Read + Send>>,
    /// What takes the stream out of its container.
    demuxer: Option<Process>,
}

impl Reader {
    /// The contents decide where they can, and then the name.
    pub fn open(path: &Path) -> Result<Opened> {
        if is_demo(path) || is_sequence(path) || is_image(path) {
            return Ok(Opened::uncoded());
        }
        let mut source: Box<dyn Read + Send> = if is_standard_stream(path) {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(path)?)
        };
        let mut head = Vec::new();
        source.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        ensure!(!head.is_empty(), "it is empty");
        let zeros = head.iter().take_while(|&&byte| byte == 0).count();
        let code = head[zeros..].strip_prefix(&[1]).filter(|_| zeros >= 2).and_then(<[u8]>::first);
        if code != Some(&0xb3) && (head.starts_with(b"YUV4MPEG2") || extension(path) == "yuv") {
            return Ok(Opened::uncoded());
        }
        refuse_compressed(&head)?;
        let is_wrapped = code == Some(&0xba) || (head[0], head.get(188)) == (0x47, Some(&0x47));
        // A stream whose start has been cut off is known only by its name.
        if code == Some(&0xb3) || !is_wrapped && (is_stream_name(path) || is_pipe(path)) {
            let source = Cursor::new(head).chain(source);
            return Ok(Opened::Mpeg(Box::new(Self::new(name_of(path), source, None))));
        }
        ensure!(
            !is_pipe(path),
            "a pipe must carry the video without its container. \
             Try: ffmpeg -i VIDEO -c copy -f rawvideo - | rescu ..."
        );
        Self::demux(path)
    }

    /// Reads a temporary file from its start.
    pub fn rewound(name: String, file: &File) -> Result<Self> {
        let mut file = file.try_clone()?;
        file.rewind()?;
        Ok(Self::new(name, file, None))
    }

    fn new(name: String, source: impl Read + Send + 'static, demuxer: Option<Process>) -> Self {
        Self { name, splitter: Splitter::new(Box::new(source)), demuxer }
    }

    fn demux(path: &Path) -> Result<Opened> {
        let (name, input) = (name_of(path), file_input(path));
        let mut probe = command("info", &input);
        probe.args(["-c", "copy", "-frames:v", "1", "-f", "null", "-"]);
        let mut probe = Process::start(&name, probe, NO_FFMPEG)?;
        probe.child.wait()?;
        // The last stream that the log describes is the one that was chosen.
        let log = probe.log()?;
        let codec =
            log.rsplit_once(": Video: ").and_then(|(_, rest)| rest.split([' ', ',']).next());
        match codec {
            Some("mpeg1video" | "mpeg2video") => {}
            Some(codec) => return Ok(Opened::Other(format!("{codec} video"))),
            None => return Ok(Opened::Other("no video that FFmpeg knows".into())),
        }
        let mut copy = command("error", &input);
        // MP4 and Matroska may keep the sequence header apart from the pictures.
        copy.args(["-c", "copy", "-bsf:v", "dump_extra", "-f", "rawvideo", "-"]);
        let mut demuxer = Process::start(&name, copy, NO_FFMPEG)?;
        Ok(Opened::Mpeg(Box::new(Self::new(name, demuxer.output()?, Some(demuxer)))))
    }

    /// The next group. What is left out gets a notice.
    pub fn next(&mut self) -> Result<Option<Group>> {
        let name = &self.name;
        let group = self.splitter.next().transpose().with_context(|| name.clone())?;
        if let bytes @ 1.. = self.splitter.skipped_bytes() {
            notice(format_args!(
                "{name} does not begin with a closed GOP: {bytes} bytes cannot be decoded, and are \
                 left out. Picture 0, also of a --reference, is the first after them"
            ));
        }
        if self.splitter.is_cut_off() {
            notice(format_args!("{name} is cut off inside its last picture, which is left out"));
        }
        if let Some(mut demuxer) = self.demuxer.take_if(|_| group.is_none()) {
            demuxer.finish().with_context(|| name.clone())?;
        }
        Ok(group)
    }
}
