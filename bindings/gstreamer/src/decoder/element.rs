//! The decoder's pads, events and seeking.

use std::sync::atomic::AtomicBool;
use std::sync::{LazyLock, Mutex};

use anyhow::{Result, anyhow};
use gst::prelude::*;
use gst::subclass::prelude::*;
use gst::{ClockTime, EventView, FormattedSegment, SeekFlags, SeekType, glib};
use rescu::{Codec, FrameRate};
use rescu_media::output::gather_notices;

use super::MEDIA_TYPE;
use super::outlet::Outlet;
use super::stream::{Stream, Supply};
use crate::{AUTHOR, lock, template, video};

#[derive(Default)]
struct State {
    /// Whether the segment from upstream is in time, and not in bytes.
    is_timed: bool,
    stated_rate: Option<FrameRate>,
    stream: Option<Stream>,
    /// Whether downstream wants no more, so that the stream's early end is no fault.
    is_cut_off: bool,
    outlet: Outlet,
}

#[derive(glib::Properties)]
#[properties(wrapper_type = super::RescuDec)]
pub struct Decoder {
    #[property(
        get,
        set,
        mutable_playing,
        blurb = "End a damaged stream with a warning, and not an error"
    )]
    salvage: AtomicBool,
    #[property(get, set, mutable_ready, blurb = "Smooth blocking and ringing")]
    post_filter: AtomicBool,
    sink: gst::Pad,
    source: gst::Pad,
    state: Mutex<State>,
    /// The segment that a seek asks for, until upstream has gone back to its first byte.
    sought: Mutex<Option<FormattedSegment<ClockTime>>>,
}

impl Decoder {
    fn can_seek(&self, format: gst::Format) -> bool {
        let mut query = gst::query::Seeking::new(format);
        self.sink.peer_query(&mut query) && query.result().0
    }

    fn chain(&self, buffer: &gst::Buffer) -> Result<gst::FlowSuccess, gst::FlowError> {
        let bytes = buffer.map_readable().map_err(|error| self.fail(error.into()))?;
        let state = &mut *lock(&self.state);
        let stream = state.stream.get_or_insert_with(|| {
            let supply = match state.is_timed && buffer.pts().is_some() {
                true => Supply::Pictures(state.stated_rate),
                false if self.can_seek(gst::Format::Bytes) => Supply::File,
                false => Supply::Pipe,
            };
            Stream::new(supply, self.obj().post_filter(), &bytes)
        });
        let outcome =
            stream.push(&bytes, buffer.pts(), |timed| state.outlet.show(&self.source, timed));
        let flow = outcome.map(|()| gst::FlowSuccess::Ok).map_err(|error| self.fail(error));
        state.is_cut_off |= flow.is_err();
        flow
    }

    /// The flow that `error` stands for. If it is the decoder's own, the bus is told.
    fn fail(&self, error: anyhow::Error) -> gst::FlowError {
        error.downcast().unwrap_or_else(|error| {
            gst::element_imp_error!(self, gst::StreamError::Decode, ("{error:#}"));
            gst::FlowError::Error
        })
    }

    /// Gives the last pictures, and judges the stream as `rescu decode` does.
    fn finish(&self, state: &mut State) -> Result<()> {
        let Some(stream) = state.stream.take().filter(|_| !state.is_cut_off) else { return Ok(()) };
        let (outcome, notices) = gather_notices(|| {
            let faults = stream.finish(|timed| state.outlet.show(&self.source, timed))?;
            if faults.is_empty() || self.obj().salvage() {
                faults.tell();
                return Ok(());
            }
            Err(faults.into_failure().context("the input is damaged"))
        });
        for notice in notices {
            gst::element_imp_warning!(self, gst::StreamError::Decode, ("{notice}"));
        }
        outcome
    }

    fn end(&self) {
        let state = &mut *lock(&self.state);
        let is_empty = state.stream.is_none() && !state.outlet.has_caps();
        let outcome =
            if is_empty { Err(anyhow!("the stream is empty")) } else { self.finish(state) };
        match outcome.map_err(|error| self.fail(error)) {
            // After the last buffer, upstream can no longer report it.
            Err(flow @ (gst::FlowError::NotNegotiated | gst::FlowError::NotLinked)) => {
                let _ = self.fail(anyhow!("nothing takes the pictures: {flow}"));
            }
            _ if state.outlet.has_caps() => state.outlet.release(&self.source),
            _ => {}
        }
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        match event.view() {
            EventView::Caps(caps) => {
                let state = &mut *lock(&self.state);
                let field = |name| caps.caps().structure(0)?.get::<gst::Fraction>(name).ok();
                state.stated_rate = field("framerate").and_then(|it| video::frame_rate(it).ok()?);
                state.outlet.shape = field("pixel-aspect-ratio").filter(|shape| shape.numer() > 0);
                return true;
            }
            EventView::Segment(given) => {
                let state = &mut *lock(&self.state);
                let timed = given.segment().downcast_ref::<ClockTime>().cloned();
                state.is_timed = timed.is_some();
                let segment = timed.or_else(|| lock(&self.sought).take()).unwrap_or_default();
                state.outlet.begin(segment, event.seqnum());
                return true;
            }
            EventView::StreamStart(_) => {
                let state = &mut *lock(&self.state);
                let _ = self.finish(state).map_err(|error| self.fail(error));
                state.is_cut_off = false;
            }
            EventView::FlushStop(_) => {
                let state = &mut *lock(&self.state);
                (state.stream, state.is_cut_off) = (None, false);
            }
            EventView::Eos(_) => self.end(),
            _ if event.is_serialized() => {
                let outlet = &mut lock(&self.state).outlet;
                if !outlet.has_caps() {
                    event.is_sticky().then(|| outlet.hold(event.clone()));
                    return true;
                }
                outlet.release(&self.source);
            }
            _ => {}
        }
        self.source.push_event(event)
    }

    fn source_event(&self, event: gst::Event) -> bool {
        match event.view() {
            EventView::Seek(seek) if !self.can_seek(gst::Format::Time) => self.seek(seek).is_some(),
            _ => self.sink.push_event(event),
        }
    }

    /// A stream has no index, so it is decoded again from its start.
    fn seek(&self, seek: &gst::event::Seek) -> Option<()> {
        let (rate, flags, start_type, start, stop_type, stop) = seek.get();
        let [start, stop] = [start, stop].map(|it| Option::<ClockTime>::try_from(it).ok());
        let is_plain = flags.contains(SeekFlags::FLUSH) && !flags.contains(SeekFlags::SEGMENT);
        (rate > 0.0 && is_plain && start_type == SeekType::Set && stop_type != SeekType::End)
            .then_some(())?;
        let mut segment = FormattedSegment::<ClockTime>::new();
        segment.do_seek(rate, flags, start_type, start?, stop_type, stop?)?;
        *lock(&self.sought) = Some(segment);
        let (first, last) = (Some(gst::format::Bytes::ZERO), gst::format::Bytes::NONE);
        let rewind = gst::event::Seek::builder(
            1.0,
            SeekFlags::FLUSH,
            SeekType::Set,
            first,
            SeekType::None,
            last,
        );
        if !self.sink.push_event(rewind.seqnum(seek.seqnum()).build()) {
            *lock(&self.sought) = None;
            return None;
        }
        Some(())
    }

    fn source_query(&self, query: &mut gst::QueryRef) -> bool {
        match query.view_mut() {
            gst::QueryViewMut::Seeking(seeking)
                if seeking.format() == gst::Format::Time && !self.can_seek(gst::Format::Time) =>
            {
                seeking.set(
                    self.can_seek(gst::Format::Bytes),
                    Some(ClockTime::ZERO),
                    ClockTime::NONE,
                );
                true
            }
            _ => gst::Pad::query_default(&self.source, Some(&*self.obj()), query),
        }
    }
}

#[glib::object_subclass]
impl ObjectSubclass for Decoder {
    const NAME: &'static str = "GstRescuDec";
    type Type = super::RescuDec;
    type ParentType = gst::Element;

    fn with_class(class: &Self::Class) -> Self {
        let pad =
            |name| gst::Pad::builder_from_template(&class.pad_template(name).expect("a template"));
        let sink = pad("sink")
            .chain_function(|_, parent, buffer| {
                Self::catch_panic_pad_function(
                    parent,
                    || Err(gst::FlowError::Error),
                    |it| it.chain(&buffer),
                )
            })
            .event_function(|_, parent, event| {
                Self::catch_panic_pad_function(parent, || false, |it| it.sink_event(event))
            });
        let source = pad("src")
            .flags(gst::PadFlags::FIXED_CAPS)
            .event_function(|_, parent, event| {
                Self::catch_panic_pad_function(parent, || false, |it| it.source_event(event))
            })
            .query_function(|_, parent, query| {
                Self::catch_panic_pad_function(parent, || false, |it| it.source_query(query))
            });
        Self {
            salvage: AtomicBool::new(false),
            post_filter: AtomicBool::new(false),
            sink: sink.build(),
            source: source.build(),
            state: Mutex::default(),
            sought: Mutex::default(),
        }
    }
}

#[glib::derived_properties]
impl ObjectImpl for Decoder {
    fn constructed(&self) {
        self.parent_constructed();
        for pad in [&self.sink, &self.source] {
            self.obj().add_pad(pad).expect("a new pad");
        }
    }
}

impl GstObjectImpl for Decoder {}

impl ElementImpl for Decoder {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        static METADATA: LazyLock<gst::subclass::ElementMetadata> = LazyLock::new(|| {
            let about = "Decodes H.261, H.263 and .rescu files";
            gst::subclass::ElementMetadata::new(
                "RESCU decoder",
                "Codec/Decoder/Video",
                about,
                AUTHOR,
            )
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: LazyLock<[gst::PadTemplate; 2]> = LazyLock::new(|| {
            let coded = gst::Caps::from_iter([
                gst::Structure::new_empty(MEDIA_TYPE),
                gst::Structure::new_empty("video/x-h261"),
                gst::Structure::builder("video/x-h263").field("variant", "itu").build(),
            ]);
            [
                template(gst::PadDirection::Sink, &coded),
                template(gst::PadDirection::Src, &video::caps_for(Codec::H263)),
            ]
        });
        &*TEMPLATES
    }

    fn change_state(
        &self,
        change: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        let outcome = self.parent_change_state(change)?;
        if change == gst::StateChange::PausedToReady {
            (*lock(&self.state), *lock(&self.sought)) = Default::default();
        }
        Ok(outcome)
    }
}
