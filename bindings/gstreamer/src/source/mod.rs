//! `rescusrc`: the receiving end of a live session.

mod element;
mod session;
mod stamper;

use gst::glib;

glib::wrapper! {
    pub struct RescuSrc(ObjectSubclass<element::Source>)
        @extends gst_base::PushSrc, gst_base::BaseSrc, gst::Element, gst::Object,
        @implements gst::URIHandler;
}
