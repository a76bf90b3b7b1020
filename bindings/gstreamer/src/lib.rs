//! GStreamer elements for H.261 and H.263 with late repair: `rescudec`, `rescusink` and `rescusrc`.

mod decoder;
mod handover;
mod settings;
mod sink;
mod source;
mod stats;
mod video;

use std::sync::{Mutex, MutexGuard, PoisonError};

use gst::glib;
use gst::prelude::*;

const AUTHOR: &str = "The rescu developers";

fn plugin_init(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    // Marginal, so that a decoder which knows every annex of H.263 keeps the plain streams.
    for (name, element) in [
        ("rescudec", decoder::RescuDec::static_type()),
        ("rescusink", sink::RescuSink::static_type()),
        ("rescusrc", source::RescuSrc::static_type()),
    ] {
        gst::Element::register(Some(plugin), name, gst::Rank::MARGINAL, element)?;
    }
    decoder::register_type(plugin)
}

gst::plugin_define!(
    rescu,
    env!("CARGO_PKG_DESCRIPTION"),
    plugin_init,
    env!("CARGO_PKG_VERSION"),
    "MIT/X11",
    env!("CARGO_PKG_NAME"),
    env!("CARGO_PKG_NAME"),
    "Unknown package origin"
);

/// A panic has already put its element out of work, so its data need not be guarded from use.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The one pad that an element always has in `direction`.
fn template(direction: gst::PadDirection, caps: &gst::Caps) -> gst::PadTemplate {
    let name = if direction == gst::PadDirection::Src { "src" } else { "sink" };
    gst::PadTemplate::new(name, direction, gst::PadPresence::Always, caps)
        .expect("a valid template")
}
