//! What the figures of `simulate` mean.

use serde_json::{Value, json};

use super::simulate::{SMALL, column, damaged, simulate, total};
use crate::common::Sandbox;

#[test]
fn repairs_for_a_picture_that_froze_are_not_in_time() {
    let run = simulate(&format!("{SMALL} --frames 12 --rtt 20 --drop 4:*"));
    assert_eq!((damaged(&run), total(&run, "frozen_frames")), (vec![4], 1.0));
    assert_eq!(run["frames"][4]["frozen"], true);
    assert_eq!(total(&run, "repaired_in_time"), 0.0);
    assert_eq!(total(&run, "repaired_late"), column(&run, "media_packets")[4]);
}

#[test]
fn a_loss_lasts_as_long_as_its_damage_whatever_other_losses_come() {
    let flags = "demo --format qcif --frames 400 --scheme none --no-replenish --intra-period 0";
    let alone = simulate(&format!("{flags} --drop 0:2"));
    assert_eq!(damaged(&alone).len(), 400);
    assert_eq!(total(&alone, "damage_length_max"), 400.0);
    let overlapped = simulate(&format!("{flags} --drop 0:2,100:0"));
    assert_eq!(column(&overlapped, "damage_length")[0], 400.0);
}

#[test]
fn under_every_scheme_each_damaged_picture_is_charged_to_a_loss() {
    for scheme in rescu::Scheme::ALL {
        let path = "--loss 25% --burst 3 --jitter 30 --bitrate 60";
        let run = simulate(&format!("{SMALL} --frames 60 --scheme {scheme} {path}"));
        let lengths = column(&run, "damage_length");
        let count = total(&run, "damaged_frames");
        assert!(count > 0.0 && lengths.iter().sum::<f64>() >= count, "{scheme}");
        assert!(total(&run, "damage_length_max") <= count, "{scheme}");
        let (lost, late) = (column(&run, "media_packets_lost"), column(&run, "packets_late"));
        assert!((0..60).all(|n| lengths[n] == 0.0 || lost[n] + late[n] > 0.0), "{scheme}");
    }
}

#[test]
fn pet_charges_a_lost_group_with_its_pictures_and_counts_redundancy_as_parity() {
    let flags = format!("{SMALL} --frames 40 --scheme pet --priorities 0.5,0.5,0.5");
    let run = simulate(&format!("{flags} --drop 10:*"));
    assert_eq!(damaged(&run), Vec::from_iter(10..20));
    assert_eq!(total(&run, "damage_length_mean"), 10.0);

    let coded = total(&run, "bits_per_frame") * 10.0 / 1000.0;
    let (media, parity) = (total(&run, "media_kbps"), total(&run, "parity_kbps"));
    assert!((media / coded - 1.0).abs() < 0.01, "{media} for {coded}");
    assert!((1.0..1.5).contains(&(parity / media)), "{parity} for {media}");
}

#[test]
fn black_pictures_are_said_to_lift_the_mean_and_other_figures_resist_them() {
    let sandbox = Sandbox::new();
    sandbox.rescu("convert demo --format qcif --frames 21 -o scene_qcif.yuv");
    let black = [vec![16; 176 * 144], vec![128; 176 * 72]].concat();
    sandbox.write("a_qcif.yuv", [black.repeat(10), sandbox.read("scene_qcif.yuv")].concat());
    let text = sandbox.rescu("simulate a_qcif.yuv --json a.json -o shown.y4m").text();
    assert!(text.contains("10 pictures equal their source"), "{text}");

    let run = sandbox.json("a.json");
    let mut psnr = column(&run, "psnr_y");
    psnr.sort_by(f64::total_cmp);
    let mse = psnr.iter().map(|db| 10f64.powf(-db / 10.0)).sum::<f64>() / 31.0;
    for (name, expected) in [
        ("capped_frames", 10.0),
        ("psnr_y_uncapped", psnr[..21].iter().sum::<f64>() / 21.0),
        ("psnr_of_mean_mse_y", -10.0 * mse.log10()),
        ("psnr_y_p5", (psnr[1] + psnr[2]) / 2.0),
    ] {
        assert!((total(&run, name) - expected).abs() < 1e-4, "{name}");
    }
    let table = sandbox.rescu("psnr a_qcif.yuv shown.y4m").text();
    assert!(table.contains("10 pictures equal their source"), "{table}");
}

#[test]
fn a_comparison_opens_with_the_rates_and_its_files_hold_every_scheme() {
    let sandbox = Sandbox::new();
    let flags = format!("{SMALL} --frames 40 --loss 10% --rtt 250 --seed 7");
    let outputs = "--compare none,fec --json a.json --csv a.csv --report a.html";
    let text = sandbox.rescu(&format!("simulate {flags} {outputs}")).text();
    let (run, csv) = (sandbox.json("a.json"), sandbox.text("a.csv"));
    assert!(text.starts_with("scheme ") && text.contains("The rates differ"), "{text}");
    assert!(csv.lines().next().unwrap().ends_with(",scheme"));

    let results = [&run, &run["compared"][0], &run["compared"][1]];
    for (at, scheme) in ["rescu-rec", "none", "fec"].into_iter().enumerate() {
        let alone = simulate(&format!("{flags} --scheme {scheme}"));
        assert!(["summary", "frames"].iter().all(|part| results[at][part] == alone[part]));
        let row: Vec<_> = text.lines().nth(1 + at).unwrap().split_whitespace().take(3).collect();
        let (psnr, kbps) = (total(&alone, "psnr_y"), total(&alone, "wire_kbps"));
        assert_eq!(row.join(" "), format!("{scheme} {psnr:.2} {kbps:.1}"));
        assert_eq!(csv.lines().filter(|row| row.ends_with(&format!(",{scheme}"))).count(), 40);
    }
    let page = sandbox.text("a.html");
    assert!(page.split_once("</h1>\n").unwrap().1.starts_with("<figure><table>"));

    let held = sandbox.rescu(&format!("simulate {flags} --bitrate 200 --compare none")).text();
    assert!(!held.contains("The rates differ"), "{held}");
}

#[test]
fn the_settings_in_the_json_give_the_same_run_again() {
    let path = "--loss 9% --drop 1:0,2:0 --change 0.5:rtt=30,jitter=5 --change 1:loss=0 --seed 7";
    let run = simulate(&format!("{SMALL} --frames 20 --no-replenish {path}"));
    assert_eq!((&run["version"], &run["seed"]), (&json!(env!("CARGO_PKG_VERSION")), &json!(7)));
    assert_eq!(run["settings"]["scheme"], "rescu-rec");
    let flags = run["settings"].as_object().unwrap().iter().map(|(flag, value)| match value {
        Value::String(input) if flag == "input" => input.clone(),
        Value::String(text) => format!("--{flag} {text}"),
        Value::Bool(true) => format!("--{flag}"),
        Value::Bool(false) => String::new(),
        number => format!("--{flag} {number}"),
    });
    assert_eq!(simulate(&flags.collect::<Vec<_>>().join(" "))["frames"], run["frames"]);
}

#[test]
fn units_are_taken_and_doubtful_bare_numbers_get_a_notice() {
    let run = |flags| simulate(&format!("{SMALL} --frames 5 {flags}"))["frames"].take();
    assert_eq!(
        run("--bitrate 0.2M --buffer 0.5s --bandwidth 1M --rtt 0.1s --playout-delay 20ms"),
        run("--bitrate 200 --buffer 500 --bandwidth 1000 --rtt 100 --playout-delay 20")
    );
    let said = |flags| Sandbox::new().rescu(&format!("simulate demo --frames 1 {flags}")).stderr;
    assert!(said("--loss 1").contains("write 1%"));
    assert!(said("--rtt 0.1").contains("write 0.1s"));
    assert_eq!(said("--loss 100% --rtt 0.1ms --feedback-loss 1"), "");
}

#[test]
fn the_post_filter_changes_what_is_shown_and_nothing_else() {
    let flags = "demo --format qcif --frames 30 --quant 14 --loss 10% --seed 2";
    let (plain, filtered) = (simulate(flags), simulate(&format!("{flags} --post-filter")));
    assert!(total(&filtered, "psnr_y") > total(&plain, "psnr_y") + 0.1);
    assert!(!damaged(&plain).is_empty() && damaged(&plain).len() < 30);
    for name in ["damaged_macroblocks", "psnr_y_sent", "bits"] {
        assert_eq!(column(&filtered, name), column(&plain, name), "{name}");
    }
}

#[test]
#[ignore = "needs FFmpeg and $RESCU_DATA"]
fn the_post_filter_gains_on_real_clips_and_alike_in_files_and_sessions() {
    let sandbox = Sandbox::new();
    for (clip, codec) in
        [("news", "h261"), ("foreman", "h261"), ("news", "h263"), ("foreman", "h263")]
    {
        sandbox.clip(&format!("{clip}_cif.mp4"), 30, "in.y4m");
        sandbox.rescu(&format!("encode in.y4m --codec {codec} --quant 8 -o a.rescu"));
        let quality = |flags: &str| {
            sandbox.rescu(&format!("decode a.rescu {flags} -o out.y4m"));
            let mean = &sandbox.rescu("psnr in.y4m out.y4m --json -").json()["summary"];
            ["psnr_y", "psnr_cb"].map(|name| mean[name].as_f64().unwrap())
        };
        let (plain, filtered) = (quality(""), quality("--post-filter"));
        assert!(filtered[0] > plain[0] + 0.15 && filtered[1] > plain[1], "{clip}: {filtered:?}");

        let flags = format!("--codec {codec} --loss 0 --pcap a.pcap --post-filter -o shown.y4m");
        sandbox.rescu(&format!("simulate in.y4m {flags}"));
        sandbox.rescu("decode a.pcap --post-filter -o again.y4m");
        assert!(sandbox.read("shown.y4m") == sandbox.read("again.y4m"), "{clip}, {codec}");
    }
}
