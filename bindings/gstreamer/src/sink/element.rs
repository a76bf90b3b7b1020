//! The sink's properties, caps and events.

use std::sync::atomic::AtomicU32;
use std::sync::{Arc, LazyLock, Mutex};

use anyhow::{Context, Result};
use gst::glib;
use gst_base::prelude::*;
use gst_base::subclass::prelude::*;
use gst_video::{VideoColorMatrix, VideoColorRange, VideoInfo};
use rescu::{Bitrate, Codec, FrameRate};

use super::session::{Flags, Session, Shared, Shot};
use crate::handover::Interruption;
use crate::stats::Stats;
use crate::{AUTHOR, lock, settings, stats, template, video};

#[derive(Default, glib::Properties)]
#[properties(wrapper_type = super::RescuSink)]
pub struct Sink {
    #[property(get, set, construct, default = settings::HOST, mutable_ready, blurb = "The receiver")]
    host: Mutex<Option<String>>,
    #[property(get, set, construct, maximum = 65_535, default = settings::PORT, mutable_ready, blurb = "The first of its three ports")]
    port: AtomicU32,
    #[property(
        get,
        set,
        construct,
        default = "h263",
        mutable_ready,
        blurb = "h263, or h261 for CIF and QCIF"
    )]
    codec: Mutex<Option<String>>,
    #[property(
        get,
        set,
        construct,
        default = "auto",
        mutable_ready,
        blurb = "How to recover from loss"
    )]
    scheme: Mutex<Option<String>>,
    #[property(
        get,
        set,
        mutable_playing,
        blurb = "The most kbit/s on the wire; 0 for a fixed quantiser"
    )]
    bitrate: AtomicU32,
    #[property(
        get,
        set,
        mutable_ready,
        blurb = "More flags of `rescu send`, as in: --ptdd 4 --loss 10%"
    )]
    options: Mutex<Option<String>>,
    #[property(name = "stats", get = Self::stats, type = Stats, blurb = "The totals of the session")]
    shared: Arc<Shared>,
    flags: Mutex<Option<Flags>>,
    info: Mutex<Option<VideoInfo>>,
    /// From the first picture to the end of the stream.
    session: Mutex<Option<Session>>,
}

impl Sink {
    fn stats(&self) -> Stats {
        let totals = lock(&self.shared.totals);
        let mut stats = stats::structure("application/x-rescu-sender-stats", &*totals);
        if let Some(path) = totals.path() {
            stats.set("loss", path.reported_loss);
            stats.set("rtt-ms", 1000.0 * path.round_trip.as_secs_f64());
        }
        Stats(stats)
    }

    fn read_flags(&self) -> Result<Flags> {
        let sink = self.obj();
        let flags = vec![
            format!("--to={}", settings::address(&sink.host().unwrap_or_default(), sink.port())),
            format!("--codec={}", sink.codec().unwrap_or_default()),
            format!("--scheme={}", sink.scheme().unwrap_or_default()),
        ];
        let flags: Flags = settings::parse(flags, &sink.options().unwrap_or_default())?;
        flags.check()?;
        Ok(flags)
    }

    fn send(&self, buffer: &gst::Buffer) -> Result<()> {
        let (sink, info) =
            (self.obj(), lock(&self.info).clone().context("a buffer came before the caps")?);
        let segment = sink.segment().downcast::<gst::ClockTime>().ok();
        let kbps = Some(sink.bitrate()).filter(|&kbps| kbps > 0);
        let shot = Shot {
            picture: video::to_picture(buffer, &info)?,
            captured: segment.and_then(|it| it.to_running_time(buffer.pts()?)).map(Into::into),
            frame_rate: video::frame_rate(info.fps())?.unwrap_or(FrameRate::H261),
            bitrate: kbps.map(|kbps| Bitrate::from_kbps(kbps.into())).transpose()?,
        };
        let session = &mut *lock(&self.session);
        let session = match session {
            Some(session) => session,
            None => {
                let flags = lock(&self.flags);
                let flags = flags.as_ref().context("the sink has not been started")?;
                session.insert(Session::start(flags, &shot, self.shared.clone())?)
            }
        };
        session.send(shot);
        Ok(())
    }

    fn finish(&self) -> Result<()> {
        let session = lock(&self.session).take();
        session.map_or(Ok(()), Session::finish)
    }

    fn fail(&self, error: anyhow::Error) -> gst::FlowError {
        gst::element_imp_error!(self, gst::StreamError::Encode, ("{error:#}"));
        gst::FlowError::Error
    }
}

#[glib::object_subclass]
impl ObjectSubclass for Sink {
    const NAME: &'static str = "GstRescuSink";
    type Type = super::RescuSink;
    type ParentType = gst_base::BaseSink;
    type Interfaces = (gst::URIHandler,);
}

#[glib::derived_properties]
impl ObjectImpl for Sink {}

impl GstObjectImpl for Sink {}

impl ElementImpl for Sink {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        static METADATA: LazyLock<gst::subclass::ElementMetadata> = LazyLock::new(|| {
            let about =
                "Codes video and sends it as RTP over UDP, with repair that follows the feedback";
            gst::subclass::ElementMetadata::new("RESCU sender", "Sink/Network/Video", about, AUTHOR)
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: LazyLock<[gst::PadTemplate; 1]> =
            LazyLock::new(|| [template(gst::PadDirection::Sink, &video::caps_for(Codec::H263))]);
        &*TEMPLATES
    }
}

impl BaseSinkImpl for Sink {
    fn start(&self) -> Result<(), gst::ErrorMessage> {
        *lock(&self.flags) = Some(self.read_flags().map_err(settings::refusal)?);
        *lock(&self.shared.totals) = Default::default();
        self.shared.shots.set_unlocked(false);
        Ok(())
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        *lock(&self.flags) = None;
        self.finish().map_err(|error| gst::error_msg!(gst::ResourceError::Close, ("{error:#}")))
    }

    fn caps(&self, filter: Option<&gst::Caps>) -> Option<gst::Caps> {
        let started = lock(&self.flags).as_ref().map(|flags| flags.codec);
        let caps = video::caps_for(
            started
                .or(self.obj().codec().and_then(|name| name.parse().ok()))
                .unwrap_or(Codec::H263),
        );
        Some(filter.map_or(caps.clone(), |it| {
            it.intersect_with_mode(&caps, gst::CapsIntersectMode::First)
        }))
    }

    fn set_caps(&self, caps: &gst::Caps) -> Result<(), gst::LoggableError> {
        let info = VideoInfo::from_caps(caps)?;
        let colours = info.colorimetry();
        let is_ours =
            matches!(colours.matrix(), VideoColorMatrix::Bt601 | VideoColorMatrix::Unknown);
        if !is_ours || colours.range() == VideoColorRange::Range0_255 {
            let remedy = "videoconvert ! video/x-raw,colorimetry=bt601";
            gst::element_imp_warning!(
                self,
                gst::StreamError::Format,
                ("{colours} will be shown as bt601: convert it with {remedy}")
            );
        }
        *lock(&self.info) = Some(info);
        Ok(())
    }

    fn propose_allocation(
        &self,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        query.add_allocation_meta::<gst_video::VideoMeta>(None);
        Ok(())
    }

    fn render(&self, buffer: &gst::Buffer) -> Result<gst::FlowSuccess, gst::FlowError> {
        while lock(&self.session).is_some() {
            match self.shared.shots.wait_for_room() {
                Ok(()) => break,
                Err(Interruption::Unlocked) => _ = self.obj().wait_preroll()?,
                Err(Interruption::Closed) => self.finish().map_err(|error| self.fail(error))?,
            }
        }
        self.send(buffer).map_err(|error| self.fail(error))?;
        Ok(gst::FlowSuccess::Ok)
    }

    fn event(&self, event: gst::Event) -> bool {
        match event.type_() {
            gst::EventType::FlushStop => self.shared.shots.clear(),
            gst::EventType::Eos if self.finish().map_err(|error| self.fail(error)).is_err() => {
                return false;
            }
            _ => {}
        }
        self.parent_event(event)
    }

    fn unlock(&self) -> Result<(), gst::ErrorMessage> {
        self.shared.shots.set_unlocked(true);
        Ok(())
    }

    fn unlock_stop(&self) -> Result<(), gst::ErrorMessage> {
        self.shared.shots.set_unlocked(false);
        Ok(())
    }
}

impl URIHandlerImpl for Sink {
    const URI_TYPE: gst::URIType = gst::URIType::Sink;

    fn protocols() -> &'static [&'static str] {
        settings::PROTOCOLS
    }

    fn uri(&self) -> Option<String> {
        Some(settings::uri(&self.obj().host()?, self.obj().port()))
    }

    fn set_uri(&self, uri: &str) -> Result<(), glib::Error> {
        let (host, port) = settings::read_uri(uri)?;
        self.obj().set_properties(&[("host", &host), ("port", &port)]);
        Ok(())
    }
}
