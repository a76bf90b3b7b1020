use serde_json::{Value, json};

use crate::common::{Finished, Sandbox};

/// Picture 4 lacks a packet until pictures 6 and 8 have been built on it.
const CASCADE: &str = "simulate demo --format qcif --fps 10 --frames 14 --ptdd 2 --cascade 3 \
                       --scheme rescu --no-replenish --late 4:1:480";
const LUMA: usize = 176 * 144;

fn named<'a>(events: &'a [Value], name: &str) -> Vec<&'a Value> {
    events.iter().filter(|event| event["event"] == name).collect()
}

fn list(value: &Value) -> Vec<usize> {
    serde_json::from_value(value.clone()).unwrap()
}

/// The macroblocks in which the luma of picture `index` differs between two raw QCIF files.
fn differing(a: &[u8], b: &[u8], index: usize) -> Vec<usize> {
    let start = index * LUMA * 3 / 2;
    let differs = |&macroblock: &usize| {
        let corner = start + macroblock / 11 * 16 * 176 + macroblock % 11 * 16;
        (0..16).map(|row| corner + row * 176).any(|at| a[at..at + 16] != b[at..at + 16])
    };
    (0..99).filter(differs).collect()
}

#[test]
fn the_logged_macroblocks_cover_all_that_a_late_packet_spoiled() {
    for codec in ["h261", "h263"] {
        let sandbox = Sandbox::new();
        sandbox.rescu(&format!("{CASCADE} --codec {codec} --events e.jsonl -o late.yuv"));
        let prompt = CASCADE.replace("--late 4:1:480", "-o prompt.yuv");
        sandbox.rescu(&format!("{prompt} --codec {codec}"));
        let (late, prompt) = (sandbox.read("late.yuv"), sandbox.read("prompt.yuv"));
        let events = sandbox.json_lines("e.jsonl");
        let rebuilt = named(&events, "rebuilt");
        let pictures: Vec<_> = rebuilt.iter().map(|event| &event["picture"]).collect();
        assert_eq!(json!(pictures), json!([4, 6, 8]));
        for (event, index) in rebuilt.into_iter().zip([4, 6, 8]) {
            let (logged, spoiled) = (list(&event["macroblocks"]), differing(&late, &prompt, index));
            assert!(!spoiled.is_empty() && spoiled.iter().all(|it| logged.contains(it)), "{event}");
            assert!(logged.len() < 99 && logged.is_sorted(), "{event}");
            assert_eq!(list(&event["direct"]).is_empty(), index != 4);
            assert_eq!(list(&event["dependent"]).is_empty(), index == 4);
        }
        assert!((9..14).all(|index| differing(&late, &prompt, index).is_empty()));
        let [late] = named(&events, "late")[..] else { panic!("one packet was late") };
        assert_eq!((&late["picture"], &late["packet"]), (&json!(4), &json!(1)));
    }
}

#[test]
fn the_events_add_up_to_the_summary_and_change_nothing() {
    let sandbox = Sandbox::new();
    for scheme in ["rescu-rec", "rescu-fec", "auto", "pet"] {
        let run = format!(
            "simulate demo --format qcif --frames 60 --loss 15% --jitter 20 --scheme {scheme} --json -"
        );
        let results = sandbox.rescu(&format!("{run} --events e.jsonl")).json();
        assert_eq!(results, sandbox.rescu(&run).json());
        let events = sandbox.json_lines("e.jsonl");
        for (name, total) in [
            ("sent", "packets_sent"),
            ("lost", "packets_lost"),
            ("requested", "nacks"),
            ("restored", "repaired_in_time"),
            ("late", "repaired_late"),
            ("too_late", "too_late"),
            ("frozen", "frozen_frames"),
        ] {
            assert_eq!(named(&events, name).len(), results["summary"][total], "{scheme}: {name}");
        }
        assert!(events.is_sorted_by_key(|event| event["time"].as_f64().unwrap()), "{scheme}");
    }
}

#[test]
fn a_replayed_capture_gives_the_repairs_of_the_simulation() {
    let sandbox = Sandbox::new();
    sandbox.rescu(&format!("{CASCADE} --events live.jsonl --pcap c.pcap"));
    sandbox.rescu("inspect c.pcap --replay --events replayed.jsonl");
    let [live, replayed] = ["live.jsonl", "replayed.jsonl"].map(|name| {
        let events = sandbox.json_lines(name);
        let rebuilt = named(&events, "rebuilt").into_iter();
        rebuilt.map(|it| (it["picture"].clone(), list(&it["macroblocks"]))).collect::<Vec<_>>()
    });
    assert_eq!((live.len(), &live), (3, &replayed));
    assert!(sandbox.rescu_fails(2, "inspect c.pcap --events e.jsonl").contains("--replay"));
    assert!(sandbox.rescu_fails(1, "inspect c.pcap --replay --events c.pcap").contains("c.pcap"));
}

#[test]
#[ignore = "needs Chromium"]
fn the_stepper_draws_the_logged_cascade_and_follows_the_pointer() {
    let sandbox = Sandbox::new();
    sandbox.rescu(&format!("{CASCADE} --events e.jsonl --report r.html"));
    let events = sandbox.json_lines("e.jsonl");
    let rebuilt = named(&events, "rebuilt");
    // Pointing at each late macroblock in turn must light what the log says was rebuilt from them.
    let pointing = format!(
        r#"<script>
        byId("next").click();
        const canvas = byId("cascade").querySelectorAll("canvas")[1], box = canvas.getBoundingClientRect();
        const lit = new Set();
        drawLayer = ({{ layer }}, marked) => layer.number === 6 && marked?.forEach((it) => lit.add(it));
        for (const at of {}) canvas.dispatchEvent(new PointerEvent("pointermove", {{
            clientX: box.left + (at % 11 + 0.5) * box.width / 11,
            clientY: box.top + (Math.floor(at / 11) + 0.5) * box.height / 9,
        }}));
        document.title = JSON.stringify([...lit].sort((a, b) => a - b));
        </script>"#,
        rebuilt[0]["macroblocks"]
    );
    sandbox.write("pointing.html", sandbox.text("r.html") + &pointing);
    let dom = Finished::expect(0, &mut sandbox.chromium("pointing.html#8")).text();
    assert!(dom.contains(&format!("<title>{}</title>", rebuilt[1]["dependent"])));
    let drawn = dom.split_once(r#"<div id="cascade">"#).unwrap().1.split_once("</svg>").unwrap().0;
    let count = |event: usize, part: &str| list(&rebuilt[event][part]).len();
    for text in [
        "R0: picture 2".into(),
        "CP: picture 9".into(),
        format!("{} from late packets", count(0, "direct")),
        format!("{} through the lists", count(2, "dependent")),
        "late, and repairs at".into(),
    ] {
        assert!(drawn.contains(&text), "{text} in {drawn}");
    }
}

#[test]
fn every_kind_of_line_in_the_stored_log_is_still_written_with_its_fields() {
    let sandbox = Sandbox::new();
    sandbox.rescu(
        "simulate demo --format qcif --fps 10 --frames 10 --quant 16 --scheme rescu-hybrid --ptdd 3 \
         --parity 1 --rtt 200 --packet-size 128 --drop 0:1,3:0,3:1,5:* --late 4:0:300,6:0:150 \
         --events new.jsonl",
    );
    let new = sandbox.json_lines("new.jsonl");
    // Numbers follow the encoder's choices. Words are part of the format.
    let is_like = |(name, old): (&String, &Value), line: &Value| match old {
        Value::Number(_) => line[name].is_number(),
        Value::Array(_) => line[name].is_array(),
        _ => line[name] == *old,
    };
    let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/events.jsonl");
    let stored = sandbox.json_lines(stored);
    assert_eq!(stored.len(), 87);
    for old in stored {
        let has_all = |line| old.as_object().unwrap().iter().all(|field| is_like(field, line));
        assert!(new.iter().any(has_all), "no line is like {old}");
    }
}
