use std::fs;

use crate::common::Sandbox;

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
    assert_eq!(page.matches("\"/9j/").count(), 20 * 4);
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
