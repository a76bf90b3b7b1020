use std::collections::HashMap;
use std::fs;
use std::path::Path;

use crate::common::Sandbox;

const EXPERIMENT: &str = r#"version = 1
title = "<b>Trial</b>"
clips = ["demo"]
seeds = 3

[settings]
format = "qcif"
frames = 8
preset = "fast"
loss = ["5%", 0.2]

[[scheme]]
name = "=plain <i>"
scheme = "none"
no_replenish = true

[[scheme]]
scheme = "rescu-rec"
ptdd = [2, 3]
"#;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", EXPERIMENT);
    sandbox
}

fn rows(sandbox: &Sandbox, name: &str) -> Vec<HashMap<String, String>> {
    let mut reader = csv::Reader::from_path(sandbox.path(name)).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

fn results(sandbox: &Sandbox, folder: &str) -> [String; 3] {
    ["runs.csv", "summary.csv", "report.html"].map(|name| sandbox.text(&format!("{folder}/{name}")))
}

#[test]
fn each_run_is_the_simulate_command_and_the_summary_is_their_mean() {
    let sandbox = sandbox();
    sandbox.rescu("sweep e.toml -o out");
    let (runs, summary) = (rows(&sandbox, "out/runs.csv"), rows(&sandbox, "out/summary.csv"));
    assert_eq!((runs.len(), summary.len()), (18, 6));

    let flags = "--format qcif --frames 8 --preset fast --loss 0.2 --scheme rescu-rec --ptdd 3";
    let psnr = [1, 2, 3].map(|seed| {
        let result = sandbox.rescu(&format!("simulate demo {flags} --seed {seed} --json -")).json();
        result["summary"]["psnr_y"].as_f64().unwrap()
    });
    let number = |row: &HashMap<String, String>, name: &str| row[name].parse::<f64>().unwrap();
    assert_eq!([15, 16, 17].map(|run| number(&runs[run], "psnr_y")), psnr);
    let last = &summary[5];
    assert_eq!([&last["scheme"], &last["channel"]], ["rescu-rec, ptdd 3", "loss 0.2"]);
    let mean = psnr.iter().sum::<f64>() / 3.0;
    let variance = psnr.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 2.0;
    assert!((number(last, "psnr_y") - mean).abs() < 1e-9);
    assert!((number(last, "psnr_y_ci95") - 4.303 * (variance / 3.0).sqrt()).abs() < 1e-9);

    assert_eq!(summary[0]["scheme"], "'=plain <i>");
    let page = sandbox.text("out/report.html");
    assert!(page.contains("&lt;b&gt;Trial") && !page.contains("<i>") && !page.contains("<b>T"));
}

#[test]
fn shards_and_a_resumed_sweep_give_the_bytes_of_one_run() {
    let sandbox = sandbox();
    sandbox.rescu("sweep e.toml -o whole --threads 1");
    sandbox.rescu("sweep e.toml -o a --shard 1/2");
    let error = sandbox.rescu_fails(1, "sweep e.toml -o early --merge a");
    assert!(error.contains("9 runs are in none of the folders"), "{error}");
    sandbox.rescu("sweep e.toml -o b --shard 2/2");
    sandbox.rescu("sweep e.toml -o merged --merge b a");
    assert_eq!(results(&sandbox, "merged"), results(&sandbox, "whole"));

    let saved = fs::read_dir(sandbox.path("a/runs")).unwrap().next().unwrap();
    fs::write(saved.unwrap().path(), "{\"summ").unwrap();
    let told = sandbox.rescu("sweep e.toml -o a").text();
    assert!(told.contains("Runs: 18, of which 8 were already there"), "{told}");
    assert_eq!(results(&sandbox, "a"), results(&sandbox, "whole"));
}

#[test]
fn changed_trace_or_clip_is_not_taken_for_the_old_one() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("in")).unwrap();
    sandbox.write(
        "in/e.toml",
        "clips = ['a.y4m']\n[[channel]]\nloss-trace = 't.txt'\n[[channel]]\nrtt = 9",
    );
    let reused = |trace, frames| {
        sandbox.write("in/t.txt", trace);
        sandbox.rescu(&format!("convert demo --format qcif --frames {frames} -o in/a.y4m"));
        let told = sandbox.rescu("sweep in/e.toml -o out").text();
        told.split_once("of which ").unwrap().1[..1].to_owned()
    };
    let counts = [reused("0\n", 2), reused("0\n", 2), reused("1\n", 2), reused("1\n", 3)];
    assert_eq!(counts, ["0", "2", "1", "0"]);
}

#[test]
fn results_never_overwrite_a_clip() {
    let sandbox = Sandbox::new();
    sandbox.rescu("convert demo --format qcif --frames 1 -o a.y4m");
    sandbox.write("runs.csv", sandbox.read("a.y4m"));
    sandbox.write("e.toml", "clips = ['runs.csv']");
    let error = sandbox.rescu_fails(1, "sweep e.toml -o .");
    assert!(error.contains("would overwrite the input"), "{error}");
    assert_eq!(sandbox.read("runs.csv"), sandbox.read("a.y4m"));
}

#[test]
fn bad_experiment_is_refused_before_any_work_with_line_and_cause() {
    let sandbox = Sandbox::new();
    let huge = format!("ptdd = {:?}\nrtt = {0:?}\njitter = {0:?}", Vec::from_iter(1..100));
    for (old, new, expected) in [
        ("version = 1", "version = 2\nnovelty = 1", "line 1: this rescu reads version 1, not 2"),
        ("title", "titel", "line 2: unknown field `titel`"),
        ("\"demo\"", "\"demo\", \"gone.y4m\"", "line 3: cannot use the clip"),
        ("seeds = 3", "seeds = [1, 1]", "line 4: seeds is a count"),
        ("frames = 8", "frames = = 8", "line 8: "),
        ("frames = 8", "frame = 8", "line 8: 'frame' is not one of the settings"),
        ("frames = 8", "loop = true", "--loop needs --frames"),
        ("0.2]", "20]", "line 10: invalid value '20' for '--loss <P>'"),
        ("0.2]", "]\nburst = []", "line 11: the list for burst is empty"),
        ("[2, 3]", "[2, 300]", "line 19: invalid value '300'"),
        ("[2, 3]", "2\npacket-size = 9", "line 20: packet size 9 is outside"),
        ("[2, 3]", "2\ndelay-trace = 'gone.txt'", "line 20: cannot read gone.txt"),
        ("[2, 3]", "2\n[[channel]]\nptdd = 4", "line 19: ptdd is also set on line 21"),
        ("[2, 3]", "2\n[[chart]]\nx = 'loss'\ny = 'psnr'", "line 20: 'psnr' is not one of"),
        ("ptdd = [2, 3]", &huge, "more than 100000 runs"),
    ] {
        sandbox.write("e.toml", EXPERIMENT.replace(old, new));
        let error = sandbox.rescu_fails(1, "sweep e.toml -o out");
        assert!(error.contains("e.toml") && error.contains(expected), "{new}: {error}");
        assert_eq!(sandbox.files(), ["e.toml"]);
    }
}

/// Does one run of each of the project's experiments that is on stored MPEG, or of each other.
fn try_experiments(as_coded: bool) {
    let sandbox = Sandbox::new();
    for clip in ["container", "news", "foreman", "paris"] {
        sandbox.rescu(&format!("convert demo --format qcif --frames 2 -o {clip}.y4m"));
    }
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../experiments");
    let mut files: Vec<_> = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    files.retain(|file| fs::read_to_string(file).unwrap().contains("as-coded") == as_coded);
    assert!(!files.is_empty());
    for file in files {
        let told =
            sandbox.rescu(&format!("sweep '{}' --clips . -o out --shard 1/9999", file.display()));
        assert!(told.text().starts_with("Runs: 1,"), "{}", file.display());
    }
}

#[test]
fn every_experiment_on_our_own_codecs_is_valid() {
    try_experiments(false);
}

#[test]
#[ignore = "needs FFmpeg"]
fn every_experiment_on_mpeg_is_valid() {
    try_experiments(true);
}

#[test]
fn quality_is_plotted_against_rate_only_where_the_rate_was_not_held() {
    for (rate, expected) in [("bitrate = 200", 0), (r#"bitrate = ["100k", "0.2M"]"#, 2)] {
        let sandbox = Sandbox::new();
        let settings = format!("format = 'qcif'\nframes = 5\nrtt = ['50ms', '0.1s']\n{rate}");
        sandbox.write("e.toml", format!("clips = ['demo']\n[settings]\n{settings}"));
        sandbox.rescu("sweep e.toml -o out");
        let charts = std::fs::read_dir(sandbox.path("out/charts")).unwrap();
        let names = charts.map(|chart| chart.unwrap().file_name().into_string().unwrap());
        assert_eq!(names.filter(|name| name.contains("against-wire-rate")).count(), expected);
        let chart = sandbox.text("out/charts/01-demo-luma-psnr-against-round-trip.svg");
        assert!(chart.contains(": 50, ") && chart.contains(": 100, "));
    }
}
