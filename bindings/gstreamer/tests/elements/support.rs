//! Pipelines, and the command.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::Once;

use gst::prelude::*;
use gst::{ClockTime, MessageType, MessageView};

/// Only a pipeline that hangs takes this long.
const FOR_EVER: ClockTime = ClockTime::from_seconds(120);

/// A temporary folder. In arguments and descriptions, `@` stands for it.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn expand(&self, text: &str) -> String {
        text.replace('@', &format!("{}/", self.0.path().display()))
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).expect(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        std::fs::write(self.0.path().join(name), bytes).expect(name);
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(std::env::var_os("RESCU").expect("RESCU names the command"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    #[track_caller]
    pub fn rescu(&self, arguments: &str) {
        let output = self.command(arguments).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }

    /// Starts `rescu recv`, and returns it with its port.
    pub fn recv(&self, arguments: &str) -> (Running, u32) {
        let mut command = self.command(&format!("recv --listen 0 --timeout 120 {arguments}"));
        let mut child =
            Running(command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap());
        let mut line = String::new();
        BufReader::new(child.0.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
        (child, line.trim().rsplit(':').next().unwrap().parse().expect(&line))
    }

    pub fn pipeline(&self, description: &str) -> Pipeline {
        static PLUGIN: Once = Once::new();
        PLUGIN.call_once(|| {
            gst::init().unwrap();
            gstrescu::plugin_register_static().unwrap();
        });
        Pipeline(gst::parse::launch(&self.expand(description)).unwrap().downcast().unwrap())
    }
}

pub struct Running(Child);

impl Running {
    pub fn succeed(mut self) {
        assert!(self.0.wait().unwrap().success());
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub struct Pipeline(pub gst::Pipeline);

impl Drop for Pipeline {
    fn drop(&mut self) {
        let _ = self.0.set_state(gst::State::Null);
    }
}

/// The end of a description, from which [`Pipeline::frames`] takes.
pub const OUT: &str = "appsink name=out sync=false";

impl Pipeline {
    pub fn element(&self, name: &str) -> gst::Element {
        self.0.by_name(name).expect(name)
    }

    /// A failure shows on the bus.
    pub fn play(self) -> Self {
        let _ = self.0.set_state(gst::State::Playing);
        self
    }

    /// Waits until a change of state, or a seek, is complete.
    pub fn settle(&self) {
        self.0.state(FOR_EVER).0.unwrap();
    }

    /// Waits for the end of the stream, or for an error.
    pub fn end(&self) -> Result<(), String> {
        let kinds = [MessageType::Eos, MessageType::Error];
        let message = self.0.bus().unwrap().timed_pop_filtered(FOR_EVER, &kinds).expect("an end");
        match message.view() {
            MessageView::Error(error) => Err(error.error().to_string()),
            _ => Ok(()),
        }
    }

    /// What reaches the element `out`, up to the end of the stream.
    pub fn frames(&self) -> impl Iterator<Item = Frame> + use<> {
        let out: gst_app::AppSink = self.element("out").downcast().unwrap();
        std::iter::from_fn(move || out.try_pull_sample(FOR_EVER).map(Frame::new))
    }

    pub fn stat(&self, element: &str, name: &str) -> u64 {
        self.element(element).property::<gst::Structure>("stats").get(name).expect(name)
    }
}

pub struct Frame {
    pub buffer: gst::Buffer,
    pub info: gst_video::VideoInfo,
    /// With no padding, as the command writes them.
    pub samples: Vec<u8>,
}

impl Frame {
    fn new(sample: gst::Sample) -> Self {
        let info = gst_video::VideoInfo::from_caps(sample.caps().unwrap()).unwrap();
        let buffer = sample.buffer_owned().unwrap();
        let (bytes, mut samples) = (buffer.map_readable().unwrap().to_vec(), Vec::new());
        assert_eq!(bytes.len(), info.size());
        for plane in 0..3 {
            let rows = bytes[info.offset()[plane]..].chunks(info.stride()[plane] as usize);
            let (width, height) = (info.comp_width(plane as u8), info.comp_height(plane as u8));
            samples.extend(rows.take(height as usize).flat_map(|row| &row[..width as usize]));
        }
        Self { buffer, info, samples }
    }

    pub fn milliseconds(&self) -> u64 {
        self.buffer.pts().unwrap().mseconds()
    }

    pub fn size(&self) -> (u32, u32) {
        (self.info.width(), self.info.height())
    }

    pub fn is(&self, flag: gst::BufferFlags) -> bool {
        self.buffer.flags().contains(flag)
    }
}

pub fn joined(frames: &[Frame]) -> Vec<u8> {
    frames.iter().flat_map(|frame| &frame.samples).copied().collect()
}
