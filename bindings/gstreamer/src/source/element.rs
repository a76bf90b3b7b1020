//! The source's properties, caps and latency.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, Instant};

use anyhow::Result;
use gst::glib;
use gst_base::prelude::*;
use gst_base::subclass::base_src::CreateSuccess;
use gst_base::subclass::prelude::*;
use rescu::Codec;

use super::session::{BACKLOG, Session, Shared};
use super::stamper::Stamper;
use crate::handover::Interruption;
use crate::stats::Stats;
use crate::video::clock_time;
use crate::{AUTHOR, lock, settings, stats, template, video};

/// What the latency allows for repairing and decoding a picture once it is due.
const DECODING: Duration = Duration::from_millis(20);

#[derive(Default, glib::Properties)]
#[properties(wrapper_type = super::RescuSrc)]
pub struct Source {
    #[property(get, set, construct, default = settings::HOST, mutable_ready, blurb = "Where to listen; 0.0.0.0 or :: for every network")]
    host: Mutex<Option<String>>,
    #[property(get, set, construct, maximum = 65_535, default = settings::PORT, mutable_ready, blurb = "The first of three ports; 0 becomes any that is free")]
    port: AtomicU32,
    #[property(
        get,
        set,
        construct,
        maximum = 10_000,
        default = 40,
        mutable_ready,
        blurb = "How many milliseconds longer a picture waits for its packets"
    )]
    latency: AtomicU32,
    #[property(
        get,
        set,
        mutable_ready,
        blurb = "After a sender's goodbye, wait for the next and do not end the stream"
    )]
    keep_listening: AtomicBool,
    #[property(
        get,
        set,
        mutable_ready,
        blurb = "More flags of `rescu recv`, as in: --timeout 5 --loss 10%"
    )]
    options: Mutex<Option<String>>,
    #[property(name = "stats", get = Self::stats, type = Stats, blurb = "The totals of the session")]
    shared: Arc<Shared>,
    session: Mutex<Option<Session>>,
    stamper: Mutex<Stamper>,
}

impl Source {
    fn stats(&self) -> Stats {
        let mut stats =
            stats::structure("application/x-rescu-receiver-stats", &*lock(&self.shared.totals));
        stats.set("overflow", self.shared.overflow.load(Ordering::SeqCst));
        Stats(stats)
    }

    fn listen(&self) -> Result<()> {
        let source = self.obj();
        let mut flags = vec![
            format!(
                "--listen={}",
                settings::address(&source.host().unwrap_or_default(), source.port())
            ),
            format!("--playout-delay={}", source.latency()),
        ];
        flags.extend(source.keep_listening().then(|| "--stay".to_owned()));
        let flags = settings::parse(flags, &source.options().unwrap_or_default())?;
        let session = Session::start(&flags, self.shared.clone())?;
        let port = session.port;
        *lock(&self.session) = Some(session);
        *lock(&self.stamper) = Stamper::new(Duration::from_millis(source.latency().into()));
        source.set_port(u32::from(port));
        Ok(())
    }

    fn finish(&self) -> Result<()> {
        let session = lock(&self.session).take();
        session.map_or(Ok(()), Session::finish)
    }

    /// What has been waiting belongs to a time that the pipeline has left.
    fn forget(&self) {
        self.shared.pictures.clear();
        lock(&self.stamper).interrupt();
    }

    fn running_time(&self, moment: Instant) -> gst::ClockTime {
        let (running, now) =
            (self.obj().current_running_time().unwrap_or_default(), Instant::now());
        (running + clock_time(moment.saturating_duration_since(now)))
            .saturating_sub(clock_time(now.saturating_duration_since(moment)))
    }

    fn fail(&self, error: anyhow::Error) -> gst::FlowError {
        gst::element_imp_error!(self, gst::StreamError::Decode, ("{error:#}"));
        gst::FlowError::Error
    }

    fn announce(&self, caps: &gst::Caps) -> Result<(), gst::FlowError> {
        let source = self.obj();
        if source.set_caps(caps).is_err() {
            let is_flushing = source.src_pad().pad_flags().contains(gst::PadFlags::FLUSHING);
            return Err(if is_flushing {
                gst::FlowError::Flushing
            } else {
                gst::FlowError::NotNegotiated
            });
        }
        // The latency goes with the picture interval. With no bus, nobody needs to know.
        let _ = source.post_message(gst::message::Latency::builder().src(&*source).build());
        Ok(())
    }
}

#[glib::object_subclass]
impl ObjectSubclass for Source {
    const NAME: &'static str = "GstRescuSrc";
    type Type = super::RescuSrc;
    type ParentType = gst_base::PushSrc;
    type Interfaces = (gst::URIHandler,);
}

#[glib::derived_properties]
impl ObjectImpl for Source {
    fn constructed(&self) {
        self.parent_constructed();
        self.obj().set_live(true);
        self.obj().set_format(gst::Format::Time);
    }
}

impl GstObjectImpl for Source {}

impl ElementImpl for Source {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        static METADATA: LazyLock<gst::subclass::ElementMetadata> = LazyLock::new(|| {
            let about =
                "Receives H.261 or H.263 as RTP over UDP, repairs it, and gives the pictures";
            gst::subclass::ElementMetadata::new(
                "RESCU receiver",
                "Source/Network/Video",
                about,
                AUTHOR,
            )
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: LazyLock<[gst::PadTemplate; 1]> =
            LazyLock::new(|| [template(gst::PadDirection::Src, &video::caps_for(Codec::H263))]);
        &*TEMPLATES
    }

    fn change_state(
        &self,
        change: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        if change == gst::StateChange::PausedToPlaying {
            self.shared.pictures.clear();
        }
        self.parent_change_state(change)
    }
}

impl BaseSrcImpl for Source {
    fn start(&self) -> Result<(), gst::ErrorMessage> {
        self.shared.pictures.set_unlocked(false);
        self.listen().map_err(settings::refusal)
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        // To be stopped before anything has come is no fault.
        let _ = self.finish();
        self.forget();
        Ok(())
    }

    fn is_seekable(&self) -> bool {
        false
    }

    /// Only the sender knows the size, so the caps come with its first picture.
    fn negotiate(&self) -> Result<(), gst::LoggableError> {
        Ok(())
    }

    fn query(&self, query: &mut gst::QueryRef) -> bool {
        let gst::QueryViewMut::Latency(latency) = query.view_mut() else {
            return BaseSrcImplExt::parent_query(self, query);
        };
        let stamper = lock(&self.stamper);
        let least = stamper.delay() + DECODING;
        latency.set(true, clock_time(least), clock_time(least + stamper.interval() * BACKLOG));
        true
    }

    fn event(&self, event: &gst::Event) -> bool {
        if event.type_() == gst::EventType::FlushStop {
            self.forget();
        }
        self.parent_event(event)
    }

    fn unlock(&self) -> Result<(), gst::ErrorMessage> {
        self.shared.pictures.set_unlocked(true);
        Ok(())
    }

    fn unlock_stop(&self) -> Result<(), gst::ErrorMessage> {
        self.shared.pictures.set_unlocked(false);
        Ok(())
    }
}

impl PushSrcImpl for Source {
    fn create(&self, _: Option<&mut gst::BufferRef>) -> Result<CreateSuccess, gst::FlowError> {
        loop {
            let next = lock(&self.stamper).take();
            if let Some((buffer, caps)) = next {
                caps.iter().try_for_each(|caps| self.announce(caps))?;
                return Ok(CreateSuccess::NewBuffer(buffer));
            }
            let (due, showing) = self.shared.pictures.take().map_err(|why| match why {
                Interruption::Unlocked => gst::FlowError::Flushing,
                Interruption::Closed => {
                    self.finish().map_or_else(|error| self.fail(error), |()| gst::FlowError::Eos)
                }
            })?;
            let due = self.running_time(due);
            let added = lock(&self.stamper).add(&showing, due);
            added.map_err(|error| self.fail(error))?;
        }
    }
}

impl URIHandlerImpl for Source {
    const URI_TYPE: gst::URIType = gst::URIType::Src;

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
