//! The whole codec at each SIMD level. The level is chosen once, so each needs a process.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::process::Command;

use rescu_codec::post_filter::PostFilter;
use rescu_codec::{Format, SimdLevel};

use crate::support::{PRESETS, decode, stream, syntaxes};

fn fingerprint() -> u64 {
    let mut hasher = DefaultHasher::new();
    for syntax in syntaxes(Format::Qcif) {
        for preset in PRESETS {
            let stream = stream(syntax, preset, 4);
            (&stream, decode(&stream)[3].0.as_bytes()).hash(&mut hasher);
            let mut filter = PostFilter::new(syntax.codec(), syntax.size());
            decode(&stream)
                .iter()
                .for_each(|(picture, it)| filter.apply(picture, Some(it.mean_quant)));
            filter.picture().as_bytes().hash(&mut hasher);
        }
    }
    hasher.finish()
}

/// Under emulation, `RESCU_TEST_RUNNER` names the emulator, which the child needs too.
fn this_program() -> Command {
    let program = std::env::current_exe().unwrap();
    let Some(runner) = std::env::var_os("RESCU_TEST_RUNNER") else {
        return Command::new(program);
    };
    let mut command = Command::new(runner);
    command.arg(program);
    command
}

#[test]
fn every_level_gives_the_same_bits_and_samples() {
    let line = |level: SimdLevel| format!("{level} gives {}", fingerprint());
    if std::env::var_os("RESCU_TEST_CHILD").is_some() {
        return println!("{}", line(SimdLevel::current()));
    }
    let has = |name| SimdLevel::available().any(|level| level.name() == name);
    assert_eq!(has("sse2"), cfg!(target_arch = "x86_64"));
    assert_eq!(has("neon"), cfg!(target_arch = "aarch64"));
    for level in SimdLevel::available() {
        let output = this_program()
            .args(["every_level_gives", "--nocapture"])
            .envs([("RESCU_TEST_CHILD", "1"), ("RESCU_SIMD", level.name())])
            .output()
            .unwrap();
        let said = String::from_utf8(output.stdout).unwrap();
        assert!(said.contains(&line(level)), "{said}");
    }
}
