//! Loss traces: a column of a table, or a pattern of one character a packet.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use rescu_channel::LossModel;
use rescu_media::output::notice;
use rescu_media::sequence::extension;
use rescu_media::text::{Row, Table, read_text};

use super::columns::last_column;
use super::sense;

/// The fewest characters that cannot be one value with a slip or a leading zero in it.
const SHORTEST_PATTERN: usize = 3;

const ADVICE: &str = "give --lost-value 1 or --lost-value 0";

/// Reads the file `path` with [`loss_trace`], and tells the user what it holds.
pub fn read_loss_trace(path: &Path, one_is_lost: Option<bool>) -> Result<LossModel> {
    let name = path.display().to_string();
    let (lost, stated) = loss_trace(&name, read_text(path)?, one_is_lost)?;
    let count = lost.iter().filter(|&&lost| lost).count();
    let reading = match stated {
        Some(true) => "1 is lost",
        Some(false) => "0 is lost",
        None => "no header says, so 1 is lost; --lost-value 0 reverses that",
    };
    notice(format_args!(
        "{name} loses {count} of {} packets, {:.1}% ({reading})",
        lost.len(),
        100.0 * count as f64 / lost.len() as f64
    ));
    LossModel::trace(lost)
}

/// Whether each packet is lost, and whether 1 says so according to the caller or else the file.
/// If neither tells, it does.
pub fn loss_trace(
    name: &str,
    text: String,
    one_is_lost: Option<bool>,
) -> Result<(Vec<bool>, Option<bool>)> {
    let (mut ones, stated) = match pattern_start(&text) {
        Some(start) => {
            let stated = match one_is_lost {
                None => pattern_sense(name, text.lines().take(start))?,
                given => given,
            };
            (pattern(name, &text, start)?, stated)
        }
        None => {
            let table = Table::parse(name, text)?;
            let (column, stated) = column_and_sense(&table, one_is_lost)?;
            tell_of_doubtful_zero(&table);
            (column_of_ones(&table, column)?, stated)
        }
    };
    if stated == Some(false) {
        ones.iter_mut().for_each(|one| *one = !*one);
    }
    Ok((ones, stated))
}

/// The line at which a pattern begins, if the first line of noughts and ones is one.
fn pattern_start(text: &str) -> Option<usize> {
    let is_data = |line: &str| {
        !line.trim_start().starts_with('#')
            && line.contains(|c: char| c.is_ascii_digit())
            && !line.contains(char::is_alphabetic)
    };
    let (start, line) = text.lines().enumerate().find(|(_, line)| is_data(line))?;
    let mut groups = line.split_whitespace();
    let is_long = groups.clone().take(2).all(|group| group.len() >= SHORTEST_PATTERN);
    (is_long && groups.all(|group| group.bytes().all(|byte| b"01".contains(&byte))))
        .then_some(start)
}

fn pattern(name: &str, text: &str, start: usize) -> Result<Vec<bool>> {
    let mut ones = Vec::with_capacity(text.len());
    for (index, line) in text.lines().enumerate().skip(start) {
        let data = line.split('#').next().unwrap_or_default();
        for character in data.chars().filter(|character| !character.is_whitespace()) {
            ensure!(
                character == '0' || character == '1',
                "{name}, line {}: {character:?} in a pattern of 0 and 1",
                index + 1
            );
            ones.push(character == '1');
        }
    }
    Ok(ones)
}

fn pattern_sense<'a>(
    name: &str,
    above: impl Iterator<Item = &'a str> + Clone,
) -> Result<Option<bool>> {
    let last = above.clone().filter(|line| !line.trim().is_empty()).last();
    Ok(legend(name, above)?.or_else(|| sense::of_header(last?)))
}

/// What the lines above the data say of 0 and 1.
fn legend<'a>(name: &str, lines: impl Iterator<Item = &'a str>) -> Result<Option<bool>> {
    let mut senses: Vec<_> = lines.flat_map(sense::of_legends).collect();
    senses.dedup();
    ensure!(senses.len() < 2, "{name} says both that 0 and that 1 is a lost packet: {ADVICE}");
    Ok(senses.pop())
}

fn column_and_sense(table: &Table, given: Option<bool>) -> Result<(usize, Option<bool>)> {
    let header = table.header().unwrap_or_default();
    let understood = header.iter().position(|cell| sense::of_header(cell).is_some());
    let column = understood.or_else(|| header.iter().position(|cell| sense::mentions_fate(cell)));
    // A legend with a comma in it looks like the names of two columns.
    let column = column.filter(|_| table.width() > 1);
    let column = column.map_or_else(|| last_column(table, "lost"), Ok)?;
    if given.is_some() {
        return Ok((column, given));
    }
    let stated = legend(table.name(), table.preamble())?;
    let Some(cell) = header.get(column).filter(|_| stated.is_none()) else {
        return Ok((column, stated));
    };
    let is_title = table.is_header_apart() && cell.contains(' ') && !sense::mentions_fate(cell);
    match sense::of_header(cell) {
        None if !is_title => bail!(
            "{} does not tell whether 1 is a lost packet: \
             head the column 'lost' or 'received', or {ADVICE}",
            table.name_and_header()
        ),
        sense => Ok((column, sense)),
    }
}

/// Among whole numbers, the header that pandas gives a column with no name looks like a packet.
fn tell_of_doubtful_zero(table: &Table) {
    let is_zero = |row: Row| row.line() == 1 && row.cells() == ["0"];
    if extension(Path::new(table.name())) == "csv" && table.rows().next().is_some_and(is_zero) {
        notice(format_args!(
            "{}: the 0 on line 1 counts as a packet. If pandas wrote it as a header, \
             change it to 'lost'",
            table.name()
        ));
    }
}

fn column_of_ones(table: &Table, column: usize) -> Result<Vec<bool>> {
    let one = |row: Row| {
        let cell = row.cell(column);
        let value = match cell.to_lowercase().as_str() {
            "true" => 1.0,
            "false" => 0.0,
            _ => table.number(&row, column)?,
        };
        if value != 0.0 && value != 1.0 {
            return Err(table.error(&row, format_args!("'{cell}' is neither 0 nor 1")));
        }
        let is_run = cell.len() > 1 && cell.bytes().all(|byte| byte.is_ascii_digit());
        if is_run || (row.cells().len() > table.width() && table.width() == 1) {
            return Err(table.error(&row, "more than one packet on a line"));
        }
        Ok(value == 1.0)
    };
    table.rows().map(one).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn losses(text: &str) -> Result<Vec<bool>> {
        Ok(loss_trace("t.txt", text.into(), None)?.0)
    }

    #[test]
    fn loss_trace_reads_alike_however_it_was_saved() {
        for text in [
            "0\n1\n0\n",
            "Call of 3 May\n\nlost\n0.0\n1.0\n\n0.0",
            "Call of 3 May\n\n0\n1\n0",
            "0,0\n1,1\n2,0\n",
            "seq;Packet lost;size\n7;FALSE;20\n8;TRUE;20\n9;FALSE;20\n",
            "seq,loss rate,lost\n7,0.1,0\n8,0.1,1\n9,0.1,0\n",
            "received\n1\n0\n1\n",
            "not received\n0\n1\n0\n",
            "not lost\n1\n0\n1\n",
            "# 1 = received, 0 = lost\n1\n0\n1\n",
            "0\n0.0\n1.0\n0.0\n",
            "0\nFalse\nTrue\nFalse\n",
            ",0\n0,0\n1,1\n2,0\n",
            "010",
            "# 0 means lost\n101\n",
            "received\n101\n",
        ] {
            assert_eq!(losses(text).unwrap(), [false, true, false], "{text}");
        }
    }

    #[test]
    fn a_pattern_may_have_lines_of_any_length() {
        for line in ["0000000001\n", "00000 00001\n", "0000000001"] {
            let lost = losses(&line.repeat(10_000)).unwrap();
            assert!(lost.iter().copied().eq((1..=100_000).map(|number| number % 10 == 0)));
        }
    }

    #[test]
    fn the_caller_may_say_what_the_file_does_not() {
        let (lost, _) = loss_trace("t.txt", "status\n1\n0\n".into(), Some(false)).unwrap();
        assert_eq!(lost, [false, true]);
    }

    #[test]
    fn bad_loss_trace_is_refused_with_line_and_cause() {
        let error = |text: &str| losses(text).unwrap_err().to_string();
        assert_eq!(error("0\n\n2\n"), "t.txt, line 3: '2' is neither 0 nor 1");
        assert_eq!(error("0\n01\n"), "t.txt, line 2: more than one packet on a line");
        assert_eq!(error("0001\n00x1\n"), "t.txt, line 2: 'x' in a pattern of 0 and 1");
        assert!(error(&"012".repeat(1000)).len() < 300);
        for text in ["0 1 0 0 1\n", "seq\n0\n1\n", "seq,status\n1,0\n2,1\n"] {
            assert!(error(text).ends_with("the column to read 'lost'"), "{text}");
        }
        for text in ["status\n0\n1\n", "n,loss free\n5,1\n6,0\n", "# 0 = lost, 1 = lost\n0\n"] {
            assert!(error(text).ends_with(ADVICE), "{text}");
        }
    }
}
