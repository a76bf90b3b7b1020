//! Text inputs with pieces cut out, repeated and replaced: each is read, or refused by name.

use std::path::Path;

use anyhow::Result;
use clap::{CommandFactory, Parser};
use rescu::{Format, FrameRate};
use rescu_channel::Random;
use rescu_lab::flags::Scenario;
use rescu_lab::planning::{levels, read_frame_table};
use rescu_lab::sweep::{Experiment, Flags};
use rescu_media::text::{Table, read_text};
use rescu_net::trace::{delay_trace, loss_trace};

const PIECES: [&str; 12] =
    [",", ";", "\n", " ", "\"", "-", ".", "0", "1e999", "nan", "18446744073709551615", "é"];

/// Tries `read` on spoiled copies of `text`, of which it must take some and refuse some.
fn spoil(text: &str, read: impl Fn(&str) -> Result<()>) -> Vec<String> {
    const COPIES: usize = 400;
    read(text).unwrap();
    let mut random = Random::new(1, 0);
    let mut below = |limit: usize| (random.uniform() * limit as f64) as usize;
    let mut refusals = Vec::new();
    for _ in 0..COPIES {
        let mut copy: Vec<char> = text.chars().collect();
        for _ in 0..=below(3) {
            let start = below(copy.len());
            let end = copy.len().min(start + below(4));
            let piece = PIECES.get(below(2 * PIECES.len())).copied();
            copy.splice(start..end, piece.unwrap_or(&text[below(text.len())..]).chars());
        }
        refusals.extend(read(&String::from_iter(copy)).err().map(|error| format!("{error:#}")));
    }
    assert!((1..COPIES).contains(&refusals.len()), "{text}");
    refusals
}

fn spoil_file(text: &str, read: impl Fn(&Path) -> Result<()>) {
    let save_and_read = |text: &str| {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("input.txt");
        std::fs::write(&path, text)?;
        read(&path)
    };
    for refusal in spoil(text, save_and_read) {
        assert!(refusal.contains("input.txt"), "{refusal}");
    }
}

#[test]
fn spoiled_traces_are_read_or_refused_by_name() {
    let text = "seq;lost;rtt_ms\n1;0;36,5\n2;1;40\n3;0;38\n";
    spoil_file(text, |path| {
        loss_trace(&path.display().to_string(), read_text(path)?, None).map(drop)
    });
    spoil_file(text, |path| delay_trace(&Table::read(path)?, None).map(drop));
}

#[test]
fn spoiled_tables_of_frames_and_levels_are_read_or_refused_by_name() {
    for text in [
        "9000,I\n500,B\n2000,P\n",
        "frame,9000,I\nframe,500,P\n",
        "duration_time=0.04\npkt_size=900\npict_type=I\n",
    ] {
        spoil_file(text, |path| read_frame_table(path, None).map(drop));
    }
    let gop = "IBP".parse().unwrap();
    spoil_file("I,P,B,psnr\n9000,3000,900,38.5\n", |path| levels::read(path, &gop, 30.0).map(drop));
}

#[test]
fn spoiled_experiments_are_read_or_refused_by_name() {
    let text =
        "clips = ['demo']\nseeds = 2\n[settings]\nloss = ['2%', 0.1]\n[[scheme]]\nptdd = 4\n";
    let command = Scenario::command();
    spoil_file(text, |path| Experiment::read(path, &command).map(drop));
}

#[test]
fn spoiled_flags_give_settings_or_an_error() {
    for flags in [
        "--loss=10% --burst=2.5 --rtt=80 --change=2:loss=15%,queue=9 --late=4:0:250",
        "--bitrate=100 --buffer=300 --ptdd=4 --parity=2 --priorities=0.5,0.7,1",
    ] {
        spoil(flags, |flags| {
            let words = ["simulate", "demo"].into_iter().chain(flags.split(' '));
            let scenario = Scenario::try_parse_from(words)?;
            scenario.settings(Format::Qcif.into(), FrameRate::H261, 1).map(drop)
        });
    }
}
