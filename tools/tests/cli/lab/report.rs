use std::fs;

use crate::common::{Finished, Sandbox};

#[test]
fn report_overlays_rivals_needs_no_other_file_and_keeps_names_as_text() {
    let sandbox = Sandbox::new();
    let name = if cfg!(windows) { "a&b.y4m" } else { "<i>a&b.y4m" };
    sandbox.rescu(&format!("convert demo --format qcif --frames 20 -o '{name}'"));
    sandbox.rescu(&format!(
        "simulate '{name}' --drop 4:0 --compare none,fec --report r.html --charts svg"
    ));

    let page = sandbox.text("r.html");
    assert!(page.contains("a&amp;b.y4m") && !page.contains("<i>"));
    assert!(!page.contains(" src=") && !page.contains("href="));
    // Each picture is there as a JPEG once for the source and once for each scheme.
    let count = |member: &str| page.matches(&format!("\"{member}\":\"/9j/")).count();
    assert_eq!((count("source"), count("shown")), (20, 20 * 3));
    let chart = sandbox.text("svg/01-quality-over-time.svg");
    assert!(page.contains(&chart));
    for label in ["rescu-rec", "none", "fec", "lost", "repaired late"] {
        assert!(chart.contains(&format!(">{label}</text>")), "{label}");
    }
    assert_eq!(fs::read_dir(sandbox.path("svg")).unwrap().count(), 4);
}

#[test]
fn report_shows_the_choices_of_a_sender_that_adapts() {
    let sandbox = Sandbox::new();
    let path = "--format qcif --fps 10 --frames 60 --bitrate 150 --change 2:loss=15%,rtt=800";
    sandbox.rescu(&format!("simulate demo {path} --scheme auto --charts svg"));
    assert!(sandbox.text("svg/04-the-sender-s-choices.svg").contains("PTDD"));
}

#[test]
fn each_chart_has_a_layout_whose_text_fits_a_phone() {
    let sandbox = Sandbox::new();
    sandbox.rescu("simulate demo --format qcif --frames 20 --compare none,fec --report r.html");
    let page = sandbox.text("r.html");
    let narrow: Vec<_> = page.split("<figure class=narrow>").skip(1).collect();
    assert_eq!((narrow.len(), page.matches("<figure class=wide>").count()), (4, 4));
    for chart in narrow.iter().map(|rest| rest.split_once("</svg>").unwrap().0) {
        assert!(chart.contains(r#"viewBox="0 0 360 "#));
        let lefts = chart.split(r#"<text x=""#).skip(1).map(|rest| rest.split('"').next().unwrap());
        assert!(lefts.map(|left| left.parse::<f64>().unwrap()).all(|left| left <= 340.0));
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_link_to_a_picture_that_was_not_kept_says_so() {
    let sandbox = Sandbox::new();
    sandbox.rescu("simulate demo --frames 240 --preset fast --report r.html --report-around 239");
    let note = |picture: u32| {
        let dom = Finished::expect(0, &mut sandbox.chromium(&format!("r.html#{picture}"))).text();
        dom.split_once(r#"<p id="missing""#).unwrap().1.split_once("</p>").unwrap().0.to_owned()
    };
    let (absent, kept) = (note(2), note(230));
    assert!(absent.contains("Picture 2 is not kept") && !absent.contains("hidden"), "{absent}");
    assert!(kept.contains("hidden"), "{kept}");
}
