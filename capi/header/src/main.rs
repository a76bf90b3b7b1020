//! Writes the C header from the sources. It is a package of its own so that only whoever changes
//! the C interface needs to compile cbindgen.

use std::fs;

use anyhow::{Error, Result};

const SETTINGS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/cbindgen.toml");
const SOURCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../src/lib.rs");
const HEADER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../include/rescu.h");

/// cbindgen can give variants the enum's whole name as a prefix, but not just the library's.
fn generate() -> Result<String> {
    let config = cbindgen::Config::from_file(SETTINGS).map_err(Error::msg)?;
    let mut header = Vec::new();
    cbindgen::Builder::new().with_config(config).with_src(SOURCE).generate()?.write(&mut header);
    Ok(String::from_utf8(header)?.replace("RESCU_STATUS_", "RESCU_"))
}

fn main() -> Result<()> {
    Ok(fs::write(HEADER, generate()?)?)
}

#[test]
fn the_header_is_current() -> Result<()> {
    let is_current = fs::read_to_string(HEADER)?.lines().eq(generate()?.lines());
    assert!(is_current, "renew the header with: cargo run -p rescu-header");
    Ok(())
}
