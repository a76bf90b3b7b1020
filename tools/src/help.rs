//! Shell completions and man pages, made from the argument definitions.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap_complete::Shell;
use clap_mangen::Man;
use rescu_media::output::{Output, is_standard_stream};

/// The commands that describe the others.
#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Print a script that completes commands and options in a shell
    Completions {
        /// The shell
        shell: Shell,
    },
    /// Write man pages
    Man {
        /// The folder for one page per command, or - to print the main page
        #[arg(short, long, value_name = "DIR", default_value = "-")]
        output: PathBuf,
    },
}

impl Command {
    /// Describes `program`.
    pub fn run(self, mut program: clap::Command) -> Result<()> {
        match self {
            Self::Completions { shell } => {
                // The generator panics if a write fails, so it gets memory to write to.
                let (name, mut script) = (program.get_name().to_owned(), Vec::new());
                clap_complete::generate(shell, &mut program, name, &mut script);
                Output::save(Path::new("-"), script)
            }
            Self::Man { output } => {
                let mut program = program.disable_help_subcommand(true);
                program.build();
                if is_standard_stream(&output) {
                    return write_page(&Man::new(program), &output);
                }
                fs::create_dir_all(&output)
                    .with_context(|| format!("cannot create {}", output.display()))?;
                write_pages(&program, &output)
            }
        }
    }
}

fn write_pages(command: &clap::Command, folder: &Path) -> Result<()> {
    let page = Man::new(command.clone()).source(concat!("rescu ", env!("CARGO_PKG_VERSION")));
    write_page(&page, &folder.join(page.get_filename()))?;
    command.get_subcommands().try_for_each(|command| write_pages(command, folder))
}

fn write_page(page: &Man, path: &Path) -> Result<()> {
    let mut output = Output::create(path)?;
    page.render(&mut output)?;
    output.commit()
}
