//! Pictures as GStreamer's raw video.

use std::time::Duration;

use anyhow::Result;
use gst_video::prelude::*;
use gst_video::{VideoFormat, VideoFrameRef, VideoInfo};
use rescu::{Codec, Component, Format, FrameRate, Picture, Size};
use rescu_media::video::sample_shape;

/// The pictures that `codec` can code.
pub fn caps_for(codec: Codec) -> gst::Caps {
    let raw = || {
        gst::Structure::builder("video/x-raw")
            .field("format", VideoFormat::I420.to_str())
            .field("interlace-mode", "progressive")
            .field("framerate", gst::FractionRange::new((0, 1), (i32::MAX, 1)))
    };
    if codec == Codec::H261 {
        let exactly = |size: Size| {
            raw().field("width", size.width() as i32).field("height", size.height() as i32)
        };
        return [Format::Cif, Format::Qcif]
            .into_iter()
            .map(|it| exactly(it.into()).build())
            .collect();
    }
    let up_to = |most: usize| gst::IntRange::with_step(4, most as i32, 4);
    raw()
        .field("width", up_to(Size::MAX.width()))
        .field("height", up_to(Size::MAX.height()))
        .build()
        .into()
}

pub fn fraction(rate: FrameRate) -> gst::Fraction {
    let part = |value: u32| i32::try_from(value).ok();
    match part(rate.numerator()).zip(part(rate.denominator())) {
        Some(parts) => parts.into(),
        None => gst::Fraction::approximate_f64(rate.as_f64()).unwrap_or((0, 1).into()),
    }
}

/// `None` for 0/1, which says that pictures come at no fixed rate.
pub fn frame_rate(rate: gst::Fraction) -> Result<Option<FrameRate>> {
    let fixed =
        (rate.numer() > 0).then(|| FrameRate::new(rate.numer() as u32, rate.denom() as u32));
    Ok(fixed.transpose()?)
}

pub fn clock_time(time: Duration) -> gst::ClockTime {
    time.try_into().unwrap_or(gst::ClockTime::MAX)
}

/// What decoded pictures are. Without a `shape`, samples have the one that goes with their `size`.
pub fn info(
    size: Size,
    rate: Option<FrameRate>,
    shape: Option<gst::Fraction>,
) -> Result<VideoInfo> {
    let (across, down) = sample_shape(size.into());
    Ok(VideoInfo::builder(VideoFormat::I420, size.width() as u32, size.height() as u32)
        .fps(rate.map_or((0, 1).into(), fraction))
        .par(shape.unwrap_or((across as i32, down as i32).into()))
        .colorimetry(&"bt601".parse()?)
        .chroma_site(gst_video::VideoChromaSite::JPEG)
        .build()?)
}

/// A buffer with the samples of `picture`, in rows as far apart as `info` has them.
pub fn to_buffer(picture: &Picture, info: &VideoInfo) -> Result<gst::Buffer> {
    let mut bytes = vec![0; info.size()];
    for (at, component) in Component::ALL.into_iter().enumerate() {
        let plane = picture.plane(component);
        let rows = bytes[info.offset()[at]..].chunks_mut(info.stride()[at] as usize);
        for (row, y) in rows.zip(0..plane.height()) {
            row[..plane.width()].copy_from_slice(plane.row(y));
        }
    }
    Ok(gst::Buffer::from_mut_slice(bytes))
}

pub fn to_picture(buffer: &gst::BufferRef, info: &VideoInfo) -> Result<Picture> {
    let mut picture = Picture::with_size(Size::new(info.width() as usize, info.height() as usize)?);
    anyhow::ensure!(
        buffer.size() >= info.size() || buffer.meta::<gst_video::VideoMeta>().is_some(),
        "a buffer of {} bytes is too short for a picture of {}",
        buffer.size(),
        picture.size()
    );
    let frame = VideoFrameRef::from_buffer_ref_readable(buffer, info)?;
    for (at, component) in Component::ALL.into_iter().enumerate() {
        let width = picture.plane(component).width();
        let rows = frame.plane_data(at as u32)?.chunks(frame.plane_stride()[at] as usize);
        for (ours, theirs) in picture.plane_mut(component).chunks_mut(width).zip(rows) {
            ours.copy_from_slice(&theirs[..width]);
        }
    }
    Ok(picture)
}
