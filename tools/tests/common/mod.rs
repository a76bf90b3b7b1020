//! Running `rescu` and FFmpeg in a temporary folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// A temporary folder in which commands run, so that tests name files as a user would.
///
/// Arguments are one string, split at spaces outside single quotes.
pub struct Sandbox(tempfile::TempDir);

impl Default for Sandbox {
    fn default() -> Self {
        Self::new()
    }
}

impl Sandbox {
    /// An empty folder, removed on drop.
    pub fn new() -> Self {
        Self(tempfile::tempdir().expect("a temporary folder"))
    }

    /// The full path of the file `name`.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Creates the file `name`.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).expect(name);
    }

    /// The bytes of the file `name`.
    #[track_caller]
    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).expect(name)
    }

    /// The text of the file `name`.
    #[track_caller]
    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).expect(name)
    }

    /// The JSON in the file `name`.
    #[track_caller]
    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_slice(&self.read(name)).expect(name)
    }

    /// The JSON on each line of the file `name`.
    #[track_caller]
    pub fn json_lines(&self, name: &str) -> Vec<serde_json::Value> {
        self.text(name).lines().map(|line| serde_json::from_str(line).expect(line)).collect()
    }

    /// Chromium, ready to print `page` as its scripts leave it.
    pub fn chromium(&self, page: &str) -> Command {
        // Root cannot use the browser's sandbox, and the page is our own.
        let flags = "--headless --no-sandbox --disable-gpu --disable-background-networking \
                     --disable-component-update --user-data-dir=profile --dump-dom";
        self.program("chromium", &format!("{flags} 'file://{}'", self.path(page).display()))
    }

    /// The names in the folder, hidden ones too, sorted.
    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `program`, ready to run in the folder.
    pub fn program(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        for (index, part) in arguments.split('\'').enumerate() {
            match index % 2 {
                0 => command.args(part.split_whitespace()),
                _ => command.arg(part),
            };
        }
        command
    }

    /// `rescu`, ready to run in the folder, for tests that need its pipes or signals.
    pub fn command(&self, arguments: &str) -> Command {
        self.program(env!("CARGO_BIN_EXE_rescu"), arguments)
    }

    /// Runs `rescu`, which must succeed.
    #[track_caller]
    pub fn rescu(&self, arguments: &str) -> Finished {
        Finished::expect(0, &mut self.command(arguments))
    }

    /// Runs `rescu`, which must end with `status`, and returns its messages.
    #[track_caller]
    pub fn rescu_fails(&self, status: i32, arguments: &str) -> String {
        Finished::expect(status, &mut self.command(arguments)).stderr
    }

    /// Runs FFmpeg, which must succeed.
    #[track_caller]
    pub fn ffmpeg(&self, arguments: &str) -> Finished {
        let arguments = format!("-nostdin -y -v error {arguments}");
        Finished::expect(0, &mut self.program("ffmpeg", &arguments))
    }

    /// Converts the first `frames` of a shared clip, such as `news_cif.mp4`, to the Y4M `name`.
    #[track_caller]
    pub fn clip(&self, clip: &str, frames: usize, name: &str) {
        let clip = data("clips").join(clip);
        self.ffmpeg(&format!("-i '{}' -frames:v {frames} -pix_fmt yuv420p {name}", clip.display()));
    }
}

/// What a command printed.
pub struct Finished {
    /// Its standard output.
    pub stdout: Vec<u8>,
    /// Its standard error.
    pub stderr: String,
}

impl Finished {
    /// Runs `command`, which must end with `status`.
    #[track_caller]
    pub fn expect(status: i32, command: &mut Command) -> Self {
        let Output { status: ended, stdout, stderr } = match command.output() {
            Ok(output) => output,
            Err(error) => panic!("cannot run {command:?}: {error}"),
        };
        let stderr = String::from_utf8_lossy(&stderr).into_owned();
        assert_eq!(ended.code(), Some(status), "{command:?}\n{stderr}");
        Self { stdout, stderr }
    }

    /// Standard output as text.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into_owned()
    }

    /// Standard output as JSON.
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.stdout).expect("JSON on standard output")
    }
}

/// The file or folder `name` in the shared test data.
#[track_caller]
pub fn data(name: &str) -> PathBuf {
    let root = std::env::var_os("RESCU_DATA").expect("RESCU_DATA names the test data's folder");
    Path::new(&root).join(name).canonicalize().expect(name)
}
