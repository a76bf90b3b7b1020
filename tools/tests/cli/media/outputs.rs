//! Output is whole or absent, and never replaces input.

use std::io::{Read, Write};
use std::process::Stdio;

use super::{assert_says, flat_y4m};
use crate::common::Sandbox;

#[test]
fn output_never_overwrites_input() {
    let sandbox = Sandbox::new();
    sandbox.write("a.y4m", flat_y4m([1]));
    sandbox.rescu("convert a.y4m -o p%d.png");
    for arguments in
        ["convert a.y4m -o ./a.y4m", "convert . -o p%d.png", "psnr demo a.y4m --csv a.y4m"]
    {
        assert_says(&sandbox.rescu_fails(1, arguments), "would overwrite the input");
    }
    assert!(sandbox.read("a.y4m") == flat_y4m([1]));
}

#[test]
fn a_failure_half_way_leaves_the_old_files_and_no_others() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.y4m", [flat_y4m([1, 2]), b"JUNK\n".into()].concat());
    sandbox.write("out.y4m", "old");
    sandbox.write("p0.png", "old");
    sandbox.rescu_fails(1, "convert bad.y4m -o out.y4m");
    sandbox.rescu_fails(1, "convert bad.y4m -o p%d.png");
    assert_eq!(sandbox.files(), ["bad.y4m", "out.y4m", "p0.png"]);
    assert_eq!([sandbox.text("out.y4m"), sandbox.text("p0.png")], ["old", "old"]);
}

#[test]
fn a_form_that_cannot_be_written_is_refused_with_the_way_out() {
    let sandbox = Sandbox::new();
    assert_says(&sandbox.rescu_fails(2, "convert demo -o a.mp4"), "ffmpeg -i - out.mp4");
    assert_says(&sandbox.rescu_fails(1, "convert demo -o a.png"), "a%04d.png");
    assert_says(&sandbox.rescu_fails(1, "convert demo -o no/a.y4m"), "cannot write no/a.y4m");
    assert!(sandbox.files().is_empty());
}

#[cfg(unix)]
#[test]
fn running_out_of_room_is_an_error_and_leaves_nothing() {
    let sandbox = Sandbox::new();
    for output in ["a.y4m", "p%d.png"] {
        // A limit on file size fails a write half way, as a full disk does.
        let script = format!(
            "-c 'trap \"\" XFSZ; ulimit -f 20; exec \"$0\" convert demo -o {output}' '{}'",
            env!("CARGO_BIN_EXE_rescu")
        );
        let ended = crate::common::Finished::expect(1, &mut sandbox.program("sh", &script));
        assert_says(&ended.stderr, &format!("cannot write {output}"));
        assert!(sandbox.files().is_empty());
    }
}

#[test]
fn a_closed_pipe_ends_the_command_quietly_and_leaves_nothing() {
    let sandbox = Sandbox::new();
    let endless = "demo --frames 1000000";
    for arguments in
        [format!("convert {endless} -o -"), format!("psnr demo {endless} --csv - --json a.json")]
    {
        let mut child = sandbox
            .command(&arguments)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let ended = child.wait_with_output().unwrap();
        assert_eq!(ended.status.code(), Some(1));
        assert_eq!(String::from_utf8_lossy(&ended.stderr), "");
        assert!(sandbox.files().is_empty());
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_and_kill_leave_the_old_file_and_no_others() {
    use std::os::unix::process::ExitStatusExt;
    let sandbox = Sandbox::new();
    sandbox.write("out.y4m", "old");
    for (signal, output) in [(2, "out.y4m"), (15, "p%d.png")] {
        let mut child = sandbox
            .command(&format!("convert - -o {output}"))
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        // More than a pipe holds, so the command is under way when this returns.
        let mut input = child.stdin.take().unwrap();
        input.write_all(&flat_y4m(0..40)).unwrap();
        assert_eq!(sandbox.files().len(), 2);

        sandbox.program("sh", &format!("-c 'kill -{signal} {}'", child.id())).status().unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_eq!(sandbox.files(), ["out.y4m"]);
        assert_eq!(sandbox.text("out.y4m"), "old");
    }
}

#[test]
fn completions_and_man_pages_know_the_options() {
    let sandbox = Sandbox::new();
    for shell in ["bash", "zsh", "fish"] {
        assert_says(&sandbox.rescu(&format!("completions {shell}")).text(), "frames");
    }
    assert_says(&sandbox.rescu("man").text(), "rescu\\-psnr");
    sandbox.rescu("man -o man1");
    assert_says(&sandbox.text("man1/rescu-psnr.1"), "\\-\\-json");
}
