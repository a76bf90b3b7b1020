//! Everything that people type or save as text.
//!
//! An input is a byte that chooses the reader, and the text.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use clap::{CommandFactory, Parser};
use rescu::FrameRate;
use rescu::plan::Gop;
use rescu_channel::MAX_DELAY;
use rescu_lab::flags::Scenario;
use rescu_lab::planning::{levels, read_frame_table};
use rescu_lab::simulate;
use rescu_lab::sweep::{self, Experiment, Flags, Shard, Task};
use rescu_media::sequence::Numbered;
use rescu_media::text::{Table, decode_text, parse_probability};
use rescu_media::video::Size;
use rescu_net::trace::{delay_trace, loss_trace};
use rescu_tools::plan::Planner;

use crate::material::{save, scratch};

const READERS: [fn(&str); 7] =
    [traces, frame_table, level_table, value, experiment, simulation, plan];

/// Three grey QCIF pictures.
static CLIP: LazyLock<PathBuf> =
    LazyLock::new(|| save("a_qcif.yuv", &vec![128; 3 * 176 * 144 * 3 / 2]));

/// Checks one input.
pub fn run(input: &[u8]) {
    let Some((&reader, bytes)) = input.split_first() else {
        return;
    };
    let Ok(text) = decode_text("input", bytes.to_vec()) else {
        return;
    };
    assert!(!text.contains(['\0', '\r', '\u{feff}']));
    let saved = format!("\u{feff}{}\r\n", text.replace('\n', "\r\n"));
    let saved = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(decode_text("input", saved).unwrap(), format!("{text}\n"));
    READERS[usize::from(reader) % READERS.len()](&text);
}

/// A trace that is accepted has lost no row.
fn traces(text: &str) {
    if let Ok((lost, _)) = loss_trace("trace.csv", text.into(), None) {
        assert!(!lost.is_empty() && lost.len() <= text.len());
    }
    let Ok(table) = Table::parse("trace.csv", text) else {
        return;
    };
    let lines: Vec<_> = table.rows().map(|row| row.line()).collect();
    assert!(!lines.is_empty() && lines.is_sorted_by(|a, b| a < b));
    if let Ok(delays) = delay_trace(&table, None) {
        assert_eq!(delays.iter().len(), lines.len());
        assert!(delays.iter().all(|delay| delay <= MAX_DELAY));
    }
}

fn frame_table(text: &str) {
    if let Ok(sample) = read_frame_table(&save("table", text.as_bytes()), None) {
        assert!(sample.fps.is_finite() && sample.means().0.iter().all(|mean| mean.is_finite()));
        assert_eq!(sample.lacks(&sample.gop), None);
        let _ = sample.pattern(2, sample.run());
        let _ = sample.video(sample.gop.clone());
    }
}

fn level_table(text: &str) {
    let levels = levels::read(&save("table", text.as_bytes()), &"IBBP".parse().unwrap(), 30.0);
    for level in levels.into_iter().flatten() {
        assert!((0.0..=1.0).contains(&level.distortion.get()));
    }
}

/// A value that is accepted is in range, and reads back from how it is printed.
fn value(text: &str) {
    if let Ok(gop) = text.parse::<Gop>() {
        assert_eq!(gop.to_string(), text.to_uppercase());
        assert_eq!(gop.playable(|_| true), gop.pictures().count());
        assert!(gop.reordering_delay() < gop.length());
    }
    if let Ok(rate) = text.parse::<FrameRate>() {
        assert_eq!(rate.to_string().parse(), Ok(rate));
        assert!(!rate.interval().is_zero());
    }
    if let Ok(size) = text.parse::<Size>() {
        assert_eq!(size.to_string().parse::<Size>().unwrap(), size);
    }
    if let Ok(probability) = parse_probability(text) {
        assert!((0.0..=1.0).contains(&probability));
    }
    if let Some(pattern) = Numbered::parse(Path::new(text)) {
        assert_eq!(pattern.number(&pattern.name(12)), Some(12));
    }
    let _ = text.parse::<Shard>();
}

fn experiment(text: &str) {
    static COMMAND: LazyLock<clap::Command> = LazyLock::new(Scenario::command);
    let file = CLIP.with_file_name("experiment.toml");
    let Ok(experiment) = Experiment::parse(&file, text.to_owned(), &COMMAND) else {
        return;
    };
    // A merge checks every run and does none. It must name no file outside the scratch folder.
    if !text.contains(['/', '\\']) && !text.contains("..") && !text.contains("seeds") {
        let results = scratch().join("results");
        let merged =
            sweep::run::<Scenario>(&experiment, scratch(), &results, &Task::Merge(Vec::new()));
        assert!(merged.is_err());
    }
}

/// Flags that are accepted make a simulation that runs to its end.
fn simulation(text: &str) {
    if text.contains("-trace") || text.contains("--loop") {
        return;
    }
    let words = [Path::new("simulate"), &CLIP].into_iter().chain(text.split(' ').map(Path::new));
    let Ok(flags) = Scenario::try_parse_from(words) else {
        return;
    };
    let Ok(mut source) = flags.source() else {
        return;
    };
    let Ok(settings) = flags.settings(source.syntax(), source.frame_rate(), 1) else {
        return;
    };
    if source.length_hint() != Some(0) {
        simulate::run(&settings, &mut source, &mut ()).unwrap();
    }
}

fn plan(text: &str) {
    #[derive(Parser)]
    struct Plan {
        #[command(subcommand)]
        planner: Planner,
    }
    let _ = Plan::try_parse_from(["plan"].into_iter().chain(text.split(' ')));
}

/// For each of [`READERS`], in order.
const SEEDS: [&[&str]; READERS.len()] = [
    &[
        "0\n1\n0\n",
        "Run 3\n\nseq;received;RTT (ms)\n1;TRUE;36,5\n2;false;1.234,5\n# end\n",
        "n\tlost\tdelay_us\n1\t0\t1 200\n2\t1\t\"3e4\"\n",
        "delay\n36,5\n40\n41,25\n",
        "1 20.5\n2 30\n3 #N/A\n",
        "1,10\n2,20\n3,1’000\n",
    ],
    &[
        "type,bytes\nI,9000\nB,300\nP,2000\nI,8000\n",
        "Frame type|bits\nintra|8000\nnon-periodic|81\nperiodic|900\n",
        "9000,I\n300,P\n",
        "frame,9000,I\nframe,video,0,1,48,900,352,288,yuv420p,1:1,P\n",
        "[FRAME]\nmedia_type=video\nstream_index=0\nduration_time=0.04\npkt_size=900\npict_type=I\n",
        r#"{"frames":[{"pkt_size":"900","pict_type":"I"},{"media_type":"audio","pkt_size":"9"}]}"#,
    ],
    &["quant,I,P,B,psnr\n4,9000,3000,900,38.5\n", "I bytes;P;B;distortion\n900;300;90;0,2\n"],
    &["IBBPNN-p", "30000/1001", "29.97", "352x288", "qcif", "12,5 %", "2/8", "a%04d.png"],
    &[
        "version = 1\ntitle = 'T'\nclips = ['demo']\nseeds = [1, 2]\n[[chart]]\nx = 'channel'\ny = 'psnr_y'\n",
        "[[clip]]\npath = 'a_qcif.yuv'\nfps = 10\n[settings]\nloss = ['2%', 0.1]\n\
         [[scheme]]\nname = 'A'\nscheme = 'fec'\nno_replenish = true\n[[channel]]\nrtt = 80\n",
    ],
    &[
        "--scheme auto --bitrate 100 --fps 10 --loss 10% --burst 2 --rtt 200 --jitter 5",
        "--scheme pet --priorities 0.5,0.7,1 --packet-size 64 --intra-period 2 --ptdd 2",
        "--scheme armor --bandwidth 50 --queue 90 --change 0.1:loss=50%,rtt=9 --step 2",
        "--scheme rescu-fec --parity 3 --cascade 1 --drop 0:* --late 1:0:250 --playout-delay 9",
        "--loss 0.3 --burst 3 --loss-model markov --packet-rate 50 --bitrate 9 --buffer 90",
    ],
    &[
        "fec --gop IBBP --sizes 25,8,3 --loss 0.01..0.04 --rtt 50",
        "pet --sizes 1367/900/250 --rate 128 --redundancy 0.1 --priorities 0.79,0.86,0.95",
    ],
];

/// Each form that a reader knows.
pub fn seeds() -> Vec<Vec<u8>> {
    let seeds = (0..).zip(SEEDS).flat_map(|(reader, texts)| {
        texts.iter().map(move |text| [&[reader], text.as_bytes()].concat())
    });
    seeds.collect()
}
