//! A clip held in memory, and what it costs to code.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rescu::{Codec, Component, Encoder, EncoderConfig, FrameRate, Picture};
use rescu_media::metrics::{PsnrSummary, Quality};
use rescu_media::video::{Sink, Source, SourceOptions};

use crate::curve::Point;
use crate::ffmpeg::{self, command, run};

/// The path of a file in `$RESCU_DATA`.
pub fn shared_file(name: &str) -> Result<PathBuf> {
    let data = std::env::var_os("RESCU_DATA").context("name some clips, or set RESCU_DATA")?;
    Ok(Path::new(&data).join(name))
}

/// The clips given or, if there are none, the shared CIF clips.
pub fn cif_clips(given: Vec<PathBuf>) -> Result<Vec<PathBuf>> {
    if !given.is_empty() {
        return Ok(given);
    }
    let names = ["container", "news", "paris", "foreman", "coastguard"];
    names.iter().map(|name| shared_file(&format!("clips/{name}_cif.mp4"))).collect()
}

/// The pictures of a clip.
pub struct Clip {
    /// The file's name, without its extension.
    pub name: String,
    /// The codec that it was read for.
    pub codec: Codec,
    /// The rate at which the pictures play.
    pub frame_rate: FrameRate,
    /// At least one picture.
    pub pictures: Vec<Picture>,
}

/// What the encoder made of a clip.
pub struct Encoding {
    /// The rate, and the mean luma PSNR. A dropped picture is scored by the one that stays on show.
    pub point: Point,
    /// The bits of each picture, or 0 for one that was dropped.
    pub bits: Vec<u32>,
}

impl Clip {
    /// Reads a clip.
    pub fn load(path: &Path, options: &SourceOptions) -> Result<Self> {
        let mut source = Source::open(path, options)?;
        let (mut pictures, mut picture) = (Vec::new(), Picture::with_size(source.size()));
        while source.read(&mut picture)? {
            pictures.push(picture.clone());
        }
        let name = path.file_stem().unwrap_or_default().display().to_string();
        Ok(Self {
            name,
            codec: options.codec.unwrap_or_default(),
            frame_rate: source.frame_rate(),
            pictures,
        })
    }

    /// Writes the pictures to a file, for another program to read.
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut sink = Sink::create(path, self.pictures[0].size(), self.frame_rate)?;
        self.pictures.iter().try_for_each(|picture| sink.write(picture))?;
        sink.finish()
    }

    /// The encoder's default settings for this clip.
    pub fn config(&self) -> EncoderConfig {
        EncoderConfig::for_codec(self.codec, self.pictures[0].size(), self.frame_rate)
            .expect("the clip was read at a size that its codec has")
    }

    /// Codes the clip.
    pub fn encode(&self, config: EncoderConfig) -> Result<Encoding> {
        let (mut encoder, mut quality, mut bits) =
            (Encoder::new(config)?, PsnrSummary::default(), Vec::new());
        for picture in &self.pictures {
            bits.push(
                encoder.encode(picture)?.map_or(0, |encoded| 8 * encoded.bytes().len() as u32),
            );
            quality.add(&Quality::measure(picture, encoder.reconstruction()));
        }
        let total = bits.iter().map(|&bits| f64::from(bits)).sum();
        Ok(Encoding { point: self.point(total, &quality, Component::Y), bits })
    }

    /// Has FFmpeg code the clip with each of these `options`, and decode it again.
    pub fn encode_with_ffmpeg(
        &self,
        options: impl IntoIterator<Item = String>,
    ) -> Result<Vec<Point>> {
        let folder = tempfile::tempdir()?;
        self.save(&folder.path().join("in.y4m"))?;
        let measure = |options| {
            let (encoder, out) =
                (ffmpeg::encoder(self.codec), format!("out.{}", self.codec.name()));
            let mut command =
                command(&format!("-i in.y4m -c:v {encoder} {options} -f rawvideo {out}"));
            command.current_dir(folder.path());
            run(command)?;
            Ok(self.score(&folder.path().join(out))?[0])
        };
        options.into_iter().map(measure).collect()
    }

    /// Has FFmpeg decode a stream of this clip, whose extension names its codec, and scores Y, Cb and Cr.
    pub fn score(&self, stream: &Path) -> Result<[Point; 3]> {
        let codec = stream.extension().unwrap_or_default().display();
        let mut decode = command(&format!("-f {codec} -i"));
        decode.arg(stream).args(["-fps_mode", "passthrough", "-f", "rawvideo", "-"]);
        let decoded = run(decode)?;
        let (mut shown, mut quality) = (self.pictures[0].clone(), PsnrSummary::default());
        let len = shown.as_bytes().len();
        ensure!(decoded.len() == len * self.pictures.len(), "{} lacks pictures", stream.display());
        for (picture, samples) in self.pictures.iter().zip(decoded.chunks(len)) {
            shown.as_bytes_mut().copy_from_slice(samples);
            quality.add(&Quality::measure(picture, &shown));
        }
        let bits = 8.0 * stream.metadata()?.len() as f64;
        Ok(Component::ALL.map(|component| self.point(bits, &quality, component)))
    }

    fn point(&self, bits: f64, quality: &PsnrSummary, component: Component) -> Point {
        let seconds = self.frame_rate.time_of(self.pictures.len() as u64).as_secs_f64();
        Point { kbps: bits / seconds / 1000.0, psnr: quality.mean(component) }
    }
}
