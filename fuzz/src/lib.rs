//! What each fuzz target does with an input, and the inputs that it starts from.

pub mod capture;
pub mod mpeg;
pub mod receiver;
pub mod sender;
pub mod stream;
pub mod text;
pub mod video;

mod material;
mod script;
mod stock;

use std::fs;
use std::path::Path;

/// Puts `seeds` where `cargo fuzz run` looks for the corpus of `target`.
pub fn plant(target: &str, seeds: Vec<Vec<u8>>) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    fs::create_dir_all(&folder).unwrap();
    for (number, seed) in seeds.iter().enumerate() {
        fs::write(folder.join(format!("seed-{number}")), seed).unwrap();
    }
}

/// Makes a program of the module `$name`, which has `seeds()` and `run(&[u8])`.
#[macro_export]
macro_rules! target {
    ($name:ident) => {
        libfuzzer_sys::fuzz_target!(
            init: $crate::plant(stringify!($name), $crate::$name::seeds()),
            |input: &[u8]| $crate::$name::run(input)
        );
    };
}
