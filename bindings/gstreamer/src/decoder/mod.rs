//! `rescudec`: H.261, H.263 and `.rescu` files to raw video.

mod element;
mod outlet;
mod stream;

use gst::glib;
use rescu::container::MAGIC;

const MEDIA_TYPE: &str = "video/x-rescu";

glib::wrapper! {
    pub struct RescuDec(ObjectSubclass<element::Decoder>) @extends gst::Element, gst::Object;
}

/// Lets `typefind`, and so `decodebin`, know a `.rescu` file.
pub fn register_type(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    let caps = gst::Caps::new_empty_simple(MEDIA_TYPE);
    gst::TypeFind::register(
        Some(plugin),
        MEDIA_TYPE,
        gst::Rank::PRIMARY,
        Some("rescu"),
        Some(&caps),
        |find| {
            if find.peek(0, MAGIC.len() as u32) == Some(&MAGIC) {
                find.suggest(
                    gst::TypeFindProbability::Maximum,
                    &gst::Caps::new_empty_simple(MEDIA_TYPE),
                );
            }
        },
    )
}
