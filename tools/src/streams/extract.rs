//! `rescu extract`.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use rescu::PictureNumber;
use rescu_media::coded::{Ancestry, CodedForm, CodedInput, check_codec, tell_of_slow_motion};
use rescu_media::flags::{Salvage, Usage};
use rescu_media::output::{Output, notice, refuse_overwrite};

/// Enough for a file's header and that of its first picture.
const OPENING_BYTES: usize = 128;

#[derive(clap::Args)]
pub struct Extract {
    /// A .rescu file, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,

    /// A plain stream: .h261 or .h263 as the file holds, or - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,

    /// Write just the pictures that picture N needs, and then N. The first picture is 0
    #[arg(long, value_name = "N")]
    picture: Option<u64>,

    #[command(flatten)]
    salvage: Salvage,
}

impl Extract {
    pub fn run(self) -> Result<()> {
        ensure!(
            CodedForm::of(&self.output) != Some(CodedForm::Rescu),
            Usage(format!(
                "cannot write {}: extract writes a plain stream, to .h261 or .h263",
                self.output.display()
            ))
        );
        refuse_overwrite([&self.input], [&self.output])?;
        let mut input = CodedInput::open(&self.input)?;
        input.read_ahead(OPENING_BYTES)?;
        if let Some(codec) = input.codec() {
            check_codec(&self.output, codec).map_err(|error| Usage(error.to_string()))?;
        }
        let output = Output::create(&self.output)?;
        match self.picture {
            Some(number) => one_picture(input, PictureNumber::new(number), output),
            None => self.periodic_chain(input, output),
        }
    }

    fn periodic_chain(&self, input: CodedInput, mut output: Output) -> Result<()> {
        let name = input.name().to_owned();
        let codec = input.codec().unwrap_or_default();
        if let Some(header) = input.file_header() {
            tell_of_slow_motion(codec, header.frame_rate);
        }
        let (mut last, mut pictures, mut first_break) = (None, 0, None);
        let faults = input.read_records(|record| {
            if record.periodic {
                if let Some(reference) =
                    record.reference.filter(|&reference| Some(reference) != last)
                {
                    first_break.get_or_insert((record.number, reference));
                }
                output.write_all(record.data)?;
                (last, pictures) = (Some(record.number), pictures + 1);
            }
            Ok(ControlFlow::Continue(()))
        })?;
        if pictures == 0 {
            return Err(faults.into_failure());
        }
        // In a damaged file the faults explain the break.
        if let Some((number, reference)) = first_break.filter(|_| faults.is_empty()) {
            bail!(
                "{name}: picture {number} predicts from picture {reference}, not from the last periodic picture, \
                 and plain {codec} cannot say so. --picture N extracts any one picture"
            );
        }
        self.salvage.conclude(&faults, pictures, Some(&self.output), || output.commit())
    }
}

/// Damage to pictures that this one does not need is of no concern.
fn one_picture(input: CodedInput, wanted: PictureNumber, mut output: Output) -> Result<()> {
    let name = input.name().to_owned();
    let (mut ancestry, mut last, mut written) = (Ancestry::new()?, None, None);
    let faults = input.read_records(|record| {
        last = Some(record.number);
        if record.number < wanted {
            return ancestry.add(record).map(ControlFlow::Continue);
        }
        if record.number == wanted {
            written = Some(ancestry.write_chain(record, &mut output).context(name.clone())?);
        }
        Ok(ControlFlow::Break(()))
    })?;
    let Some(pictures) = written else {
        faults.tell();
        match last.filter(|_| faults.is_empty()) {
            Some(last) if last < wanted => {
                bail!("{name} has no picture {wanted}: its last is {last}")
            }
            Some(_) => bail!("{name} has no picture {wanted}: the encoder left it out"),
            None => bail!("{name} has no intact picture {wanted}"),
        }
    };
    output.commit()?;
    notice(format_args!("picture {wanted} is the last of {pictures} written"));
    Ok(())
}
