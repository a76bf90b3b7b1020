//! Properties as the command's flags, so that they have its parsers and its messages.

use anyhow::{Context, Result};
use clap::{Args, Command};
use gst::glib;
use rescu_media::flags::Usage;

pub const HOST: &str = "127.0.0.1";
pub const PORT: u32 = 5004;
pub const PROTOCOLS: &[&str] = &["rescu"];

/// Reads the flags that properties stand for, and then `options`, which is split as a shell would.
pub fn parse<A: Args>(flags: Vec<String>, options: &str) -> Result<A> {
    let options = match options.trim() {
        "" => Vec::new(),
        options => glib::shell_parse_argv(options).context("cannot read the options")?,
    };
    let command =
        A::augment_args(Command::new("rescu").no_binary_name(true).disable_help_flag(true));
    let matches = command.try_get_matches_from(flags.into_iter().map(Into::into).chain(options));
    Ok(matches.and_then(|matches| A::from_arg_matches(&matches)).map_err(Usage::from)?)
}

pub fn refusal(error: anyhow::Error) -> gst::ErrorMessage {
    gst::error_msg!(gst::ResourceError::Settings, ("{error:#}"))
}

/// `HOST:PORT`, with an IPv6 host in brackets.
pub fn address(host: &str, port: u32) -> String {
    if host.contains(':') { format!("[{host}]:{port}") } else { format!("{host}:{port}") }
}

pub fn uri(host: &str, port: u32) -> String {
    format!("rescu://{}", address(host, port))
}

/// The host and the port of `rescu://HOST:PORT`.
pub fn read_uri(uri: &str) -> Result<(String, u32), glib::Error> {
    let parts = || {
        let (host, port) = uri.strip_prefix("rescu://")?.trim_end_matches('/').rsplit_once(':')?;
        let host = Some(host.trim_matches(['[', ']'])).filter(|host| !host.is_empty());
        Some((host.unwrap_or(HOST).to_owned(), port.parse::<u16>().ok()?.into()))
    };
    parts().ok_or_else(|| {
        glib::Error::new(gst::URIError::BadUri, &format!("{uri} is not rescu://HOST:PORT"))
    })
}
