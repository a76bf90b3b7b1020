//! The header in the repository is the one that the sources give.

use std::fs;
use std::path::Path;

/// cbindgen can give variants the enum's whole name as a prefix, but not just the library's.
fn generate(root: &Path) -> String {
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config).with_src(root.join("src/lib.rs"));
    let mut header = Vec::new();
    builder.generate().unwrap().write(&mut header);
    String::from_utf8(header).unwrap().replace("RESCU_STATUS_", "RESCU_")
}

#[test]
fn the_header_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (path, header) = (root.join("include/rescu.h"), generate(root));
    if std::env::var_os("RESCU_WRITE_HEADER").is_some() {
        fs::write(&path, &header).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap().lines().eq(header.lines()),
        "renew the header with: RESCU_WRITE_HEADER=1 cargo test -p rescu-capi"
    );
}
