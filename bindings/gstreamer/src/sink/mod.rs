//! `rescusink`: the sending end of a live session.

mod element;
mod session;

use gst::glib;

glib::wrapper! {
    pub struct RescuSink(ObjectSubclass<element::Sink>)
        @extends gst_base::BaseSink, gst::Element, gst::Object, @implements gst::URIHandler;
}
