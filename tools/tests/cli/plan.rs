//! `rescu plan`.

use serde_json::{Value, json};

use crate::common::{Sandbox, data};

const PAPER: &str = "--gop IBBPBBPBBPBB --sizes 25,8,3 --rtt 50";
const PET_PAPER: &str = "plan pet --sizes 1367,900,250 --rate 128";

fn plan(arguments: &str) -> Value {
    Sandbox::new().rescu(&format!("{arguments} --json -")).json()
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// The row of `rows` whose `key` is `name`.
#[track_caller]
fn row<'a>(rows: &'a Value, key: &str, name: &str) -> &'a Value {
    rows.as_array().unwrap().iter().find(|row| row[key] == name).expect(name)
}

#[track_caller]
fn assert_check_agrees(result: &Value) {
    let check = row(&result["check"], "scenario", "as planned");
    let [predicted, measured, margin] =
        ["predicted", "measured", "margin"].map(|key| number(&check[key]));
    assert!((predicted - measured).abs() < 1.7 * margin && margin < 0.25 * predicted, "{check}");
}

#[test]
fn plan_fec_gives_the_papers_plan_and_the_channel_agrees() {
    let result = plan(&format!("plan fec {PAPER} --loss 0.02 --check"));
    assert_eq!(
        (&result["pattern"], &result["parity"]),
        (&json!("IB-P--P--P--"), &json!([3, 1, 0]))
    );
    assert!((number(&result["playable_fps"]) - 12.1).abs() < 0.001);
    assert_eq!(row(&result["alternatives"], "name", "no FEC")["pattern"], "IB-PB-PB-P--");
    assert_check_agrees(&result);
    let measured = |scenario| number(&row(&result["check"], "scenario", scenario)["measured"]);
    assert!(
        measured("twice the loss") < 11.5
            && measured("bursts of 2") < 11.5
            && measured("half the loss") > 12.2
    );
    let per_group = row(&result["check"], "scenario", "sizes planned per group");
    assert!(number(&per_group["packet_rate"]) <= number(&result["capacity"]) * 1.02);
}

#[test]
fn a_range_of_loss_rates_gives_a_table_and_a_chart_in_which_adjusted_fec_never_loses() {
    let sandbox = Sandbox::new();
    sandbox.rescu(&format!(
        "plan fec {PAPER} --loss 1%..4%:0.1% --json p.json --csv p.csv --chart p.svg"
    ));
    let points = sandbox.json("p.json")["points"].as_array().unwrap().clone();
    assert_eq!((points.len(), sandbox.text("p.csv").lines().count()), (31, 1 + 4 * 31));
    for point in points {
        for rival in point["alternatives"].as_array().unwrap() {
            assert!(number(&point["playable_fps"]) >= number(&rival["playable_fps"]), "{point}");
        }
    }
    assert!(sandbox.text("p.svg").contains("fixed 4,2,1"));
}

#[test]
fn plan_pet_advises_the_coding_that_was_named() {
    let case = format!("{PET_PAPER} --loss 0.001 --packet-size 128 --header 10 --redundancy 0.1");
    let summary = |arguments: &str| {
        let result = plan(arguments);
        format!("{} {:.3e}", result["gop"].as_str().unwrap(), number(&result["frame_loss"]))
    };
    assert_eq!(summary(&format!("{case} --priorities 0.79,0.86,0.95")), "IBBBBPBBBB 7.688e-6");
    assert_eq!(summary(&case), "IBBBBBBBBB 8.603e-8");
    assert_eq!(summary(&format!("{PET_PAPER} --loss 0.001 --redundancy 0")), "IBBBPBBB 4.367e-3");
}

#[test]
fn plan_pet_finds_priorities_that_beat_equal_protection_and_the_channel_agrees() {
    let result = plan(&format!("{PET_PAPER} --loss 14% --check"));
    assert_eq!(result["name"], "best priorities");
    assert!(
        number(&result["frame_loss"])
            < number(&row(&result["alternatives"], "name", "equal FEC")["frame_loss"])
    );
    assert_check_agrees(&result);
    assert_check_agrees(&plan(&format!(
        "{PET_PAPER} --loss 1% --redundancy 0 --cells --gop IBBBBBBB --check"
    )));
}

#[test]
fn plan_gop_keeps_b_pictures_within_the_delay_limit() {
    let case = "plan gop --sizes 25,8,3 --loss 2% --capacity 200";
    assert!(number(&plan(case)["delay_ms"]) > 70.0);
    let limited = plan(&format!("{case} --max-delay 70 --check"));
    assert!(limited["pattern"].as_str().unwrap().starts_with("IBBP"), "{limited}");
    assert_check_agrees(&limited);
}

#[test]
fn plan_armor_reads_levels_from_flags_or_a_table() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "levels.csv",
        "quant;I;P;B;distortion\n12;10000;3000;1000;0,25\n3;25000;8000;3000;0,09\n",
    );
    let network = "--loss 4% --rtt 50 --json -";
    let table = sandbox.rescu(&format!("plan armor --levels levels.csv {network}")).json();
    let flags = sandbox
        .rescu(&format!(
            "plan armor --sizes 25,8,3 --sizes 10,3,1 --distortion 0.09,0.25 {network}"
        ))
        .json();
    assert_eq!((number(&table["quant"]), &flags["level"]), (12.0, &json!(1)));
    assert_eq!(table["distorted_fps"], flags["distorted_fps"]);
    assert!((number(&table["distorted_fps"]) - 0.75 * number(&table["playable_fps"])).abs() < 1e-9);
    let temporal = row(&table["alternatives"], "name", "temporal scaling");
    assert!((number(&temporal["playable_fps"]) - 3.908).abs() < 0.001);
}

#[test]
fn plan_armor_encodes_a_clip_more_coarsely_for_a_narrower_path() {
    let at = |capacity| {
        plan(&format!(
            "plan armor demo --format qcif --frames 24 --quant 3,8,24 --loss 2% --packet-size 200 --capacity {capacity}"
        ))
    };
    let (narrow, wide) = (at(60), at(2000));
    assert_eq!((number(&wide["quant"]), &wide["pattern"]), (3.0, &json!("INNPNNPNNPNN")));
    assert!(
        number(&narrow["quant"]) > 3.0
            && number(&narrow["distortion"]) > number(&wide["distortion"])
    );
}

#[test]
fn plan_rescu_agrees_with_a_simulation_of_every_packet() {
    for network in [
        "--burst 3 --no-feedback --bitrate 200",
        "--rtt 250 --ptdd 3 --max-cascade 1 --bitrate 178",
        "--burst 2 --rtt 130 --ptdd 3 --max-cascade 1 --bitrate 170",
    ] {
        let result = plan(&format!(
            "plan rescu --sizes 20,5 --fps 10 --loss 8% --target 0.8 {network} --check"
        ));
        let check = row(&result["check"], "scenario", "as planned");
        let ratio = |a: &str, b: &str| number(&check[a]) / number(&check[b]);
        assert!(number(&result["repaired"]) < 0.999, "{result}");
        assert!((ratio("measured_repaired", "predicted_repaired") - 1.0).abs() < 0.015, "{check}");
        // Under bursts the model takes neighbouring pictures as independent, which they are not quite.
        let allowed = 0.03 + 2.0 * ratio("margin", "predicted");
        assert!((ratio("measured", "predicted") - 1.0).abs() < allowed, "{check}");
    }
}

#[test]
fn the_command_that_plan_rescu_prints_gives_what_it_predicts() {
    let clip = "demo --format qcif --frames 600 --loop --fps 10";
    let advice = plan(&format!("plan rescu {clip} --ptdd 2,4 --loss 5% --rtt 250"));
    let command = advice["command"].as_str().unwrap();
    let summary = &plan(command.strip_prefix("rescu ").unwrap())["summary"];
    assert!(
        (number(&summary["playable_fps"]) - number(&advice["playable_fps"])).abs() < 0.7,
        "{advice} {summary}"
    );
    assert!(
        (number(&summary["wire_kbps"]) / number(&advice["kbps"]) - 1.0).abs() < 0.08,
        "{advice} {summary}"
    );
}

#[test]
fn the_extremes_get_a_right_answer_or_their_cause() {
    let lossless = plan(&format!("plan fec {PAPER} --loss 0 --check"));
    assert_eq!((number(&lossless["playable_fps"]), &lossless["parity"]), (30.0, &json!([0, 0, 0])));
    let lossless = plan("plan rescu --sizes 20,5 --loss 0");
    assert_eq!([&lossless["ptdd"], &lossless["parity"], &lossless["cascade"]], [1, 0, 1]);
    assert_eq!((number(&lossless["repaired"]), number(&lossless["playable_fps"])), (1.0, 30.0));
    let sandbox = Sandbox::new();
    for (planner, key, answer) in [
        ("fec --sizes 25,8,3 --capacity 500", "playable_fps", 0.0),
        ("gop --sizes 25,8,3 --capacity 500", "playable_fps", 0.0),
        ("armor --sizes 25,8,3 --distortion 0.1", "distorted_fps", 0.0),
        ("pet --sizes 1367,900,250 --rate 128", "frame_loss", 1.0),
    ] {
        let finished = sandbox.rescu(&format!("plan {planner} --loss 1 --check --json -"));
        assert_eq!(number(&finished.json()[key]), answer);
        assert!(!finished.stderr.contains("NaN"));
    }
    for (status, arguments, cause) in [
        (1, "rescu --sizes 20,5 --loss 1", "the best chance of repair is 0.0000"),
        (1, "rescu --sizes 20,5 --loss 1% --bitrate 9", "9 kb/s is too little"),
        (
            1,
            "fec --sizes 25,8,3 --loss 1% --capacity 50",
            "50.00 packets/s is too small: the smallest plan needs 62.50",
        ),
        (1, "pet --sizes 1367,900,250 --loss 1% --rate 10", "10.00 kb/s is too small"),
        (2, "fec --sizes 25,8,3 --loss 1% --gop IBQ", "'Q' is not a picture type"),
        (2, "fec --sizes 25,8,3 --loss 1% --gop BBI", "a GOP starts with I"),
        (2, "fec --sizes 25,nan,3 --loss 1%", "NaN is not a picture size"),
        (1, "fec --sizes 25,8 --loss 1% --gop IBP", "no size is known"),
        (2, "fec --sizes 25,8,3 --loss 90% --burst 2", "needs a mean burst of at least 9.000"),
        (2, "armor --sizes 25,8,3 --loss 1%", "--distortion needs one value for each"),
        (
            2,
            "pet --sizes 9,9,9 --loss 1% --rate 99 --packet-size 8",
            "packet size 8 is outside 11..=",
        ),
    ] {
        let message = sandbox.rescu_fails(status, &format!("plan {arguments}"));
        assert!(message.contains(cause), "{arguments}: {message}");
    }
}

#[test]
#[ignore = "needs FFmpeg and the shared data"]
fn every_format_of_ffprobe_gives_the_same_plan() {
    let sandbox = Sandbox::new();
    let clip = data("clips/news_cif.mp4");
    sandbox.ffmpeg(&format!(
        "-i '{}' -f lavfi -i sine -t 2 -c:v mpeg1video -q:v 3 -g 12 -bf 2 a.mpg",
        clip.display()
    ));
    let formats = ["default", "json", "compact", "flat", "ini", "xml", "csv"]
        .map(|format| format!("-show_frames -of {format}"));
    let short = "-select_streams v -show_entries frame=pict_type,pkt_size -of csv=p=0".to_owned();
    let plans: Vec<_> = formats
        .into_iter()
        .chain([short])
        .map(|format| {
            sandbox.write(
                "frames",
                sandbox
                    .program("ffprobe", &format!("-v error {format} a.mpg"))
                    .output()
                    .unwrap()
                    .stdout,
            );
            sandbox.rescu("plan fec --table frames --fps 30 --loss 1%").text()
        })
        .collect();
    assert!(plans[0].starts_with("IBBPBBPBBPBB at 30"), "{}", plans[0]);
    assert!(plans.iter().all(|plan| *plan == plans[0]), "{plans:#?}");
}
