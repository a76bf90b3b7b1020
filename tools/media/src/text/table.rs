//! Tables as spreadsheets and scripts save them.

use std::fmt::Display;
use std::path::Path;

use anyhow::{Error, Result, anyhow, bail, ensure};

use super::heading::{numbers_the_columns, with_units};
use super::number::{DecimalMark, is_number};
use super::read_text;
use crate::output::notice;

/// How many rows are looked at to find the delimiter, the width and the header.
const SAMPLE_ROWS: usize = 200;
/// The longest line, which bounds the cells in a row.
const MAX_LINE_BYTES: usize = 64 << 10;
/// The most characters that a message takes from each end of what may quote the file.
const QUOTED: usize = 100;

/// Rows of cells, divided by tabs, semicolons, bars, commas or spaces.
///
/// Title rows, blank rows and `#` comments are passed over. The header is the last full-width
/// row above the first row that holds a value. A row of units under it is joined to it.
#[derive(Debug)]
pub struct Table {
    name: String,
    text: String,
    delimiter: u8,
    width: usize,
    header: Option<Row>,
    first_line: u64,
    /// `None` when nothing in the file tells whether `1,234` is above or below a thousand.
    decimal_mark: Option<DecimalMark>,
}

/// One row of a [`Table`].
#[derive(Clone, Debug)]
pub struct Row {
    line: u64,
    cells: Vec<String>,
}

impl Row {
    /// The row's line in the file, from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// The cells, trimmed, up to the last that is not empty.
    pub fn cells(&self) -> &[String] {
        &self.cells
    }

    /// The cell in `column`, empty if the row is shorter.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn is_comment(&self) -> bool {
        // Spreadsheets write failed formulas as `#N/A` or `#REF!`: those are bad values.
        let first = self.cell(0);
        first.starts_with('#')
            && first != "#N/A"
            && !(first.ends_with(['!', '?']) && first == first.to_uppercase())
    }

    fn holds_value(&self) -> bool {
        let is_truth =
            |cell: &str| ["true", "false"].iter().any(|word| cell.eq_ignore_ascii_case(word));
        // Alone on its line, a value that is missing would otherwise pass for the header.
        let is_missing = matches!(&self.cells[..], [cell] if cell.starts_with('#')
            || ["nan", "inf", "n/a", "na", "null"].contains(&cell.to_lowercase().as_str()));
        !self.is_comment()
            && (is_missing || self.cells.iter().any(|cell| is_number(cell) || is_truth(cell)))
    }
}

impl Table {
    /// Reads the file `path` with [`read_text`].
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&path.display().to_string(), read_text(path)?)
    }

    /// Finds the shape of `text`. Errors call it `name`.
    pub fn parse(name: &str, text: impl Into<String>) -> Result<Self> {
        let mut text = text.into();
        // Growing as usual would double the memory.
        text.reserve_exact(1);
        text.push('\n');
        if let Some(index) = text.lines().position(|line| line.len() > MAX_LINE_BYTES) {
            bail!("{name}, line {}: longer than {MAX_LINE_BYTES} bytes", index + 1);
        }
        let mut table = Self {
            name: name.to_owned(),
            delimiter: delimiter(&text),
            text,
            width: 0,
            header: None,
            first_line: 0,
            decimal_mark: None,
        };
        table.find_shape();
        table.pass_over_column_numbers();
        if table.commas_are_decimal()? {
            table.delimiter = b';';
            table.find_shape();
        }
        ensure!(table.rows().next().is_some(), "{name} has no rows");
        table.decimal_mark = table.find_decimal_mark();
        Ok(table)
    }

    /// The name that errors give the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// That name and the row that was taken for the header, for a message about the columns.
    pub fn name_and_header(&self) -> String {
        match self.header() {
            Some(header) => format!("{}, headed '{}',", self.name, abridge(&header.join(","))),
            None => self.name.clone(),
        }
    }

    /// The number of cells that most rows have.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The names of the columns, if the file gives them.
    pub fn header(&self) -> Option<&[String]> {
        self.header.as_ref().map(Row::cells)
    }

    /// Whether a blank line or a comment sets the header apart from the rows, like a title.
    pub fn is_header_apart(&self) -> bool {
        self.header.as_ref().is_some_and(|header| header.line + 1 < self.first_line)
    }

    /// The lines above the rows: titles, comments and the header.
    pub fn preamble(&self) -> impl Iterator<Item = &str> {
        self.text.lines().take(self.first_line.saturating_sub(1) as usize)
    }

    /// The column headed by the earliest of `names` that occurs, ignoring case and punctuation.
    pub fn column(&self, names: &[&str]) -> Option<usize> {
        let plain = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let header = self.header()?;
        names.iter().find_map(|name| header.iter().position(|cell| plain(cell) == plain(name)))
    }

    /// The lines in the file, which are at least as many as the rows.
    pub fn lines(&self) -> usize {
        self.text.lines().count()
    }

    /// The rows below the header. There is at least one.
    pub fn rows(&self) -> impl Iterator<Item = Row> + '_ {
        self.all_rows().filter(|row| row.line >= self.first_line && !row.is_comment())
    }

    /// The number in a cell, read with the file's decimal mark.
    pub fn number(&self, row: &Row, column: usize) -> Result<f64> {
        let cell = row.cell(column);
        let value = self.decimal_mark.unwrap_or(DecimalMark::Point).parse(cell);
        match value {
            Some(_) if self.decimal_mark.is_none() && value != DecimalMark::Comma.parse(cell) => {
                Err(self.error(
                    row,
                    format_args!(
                        "'{cell}' may have decimals or grouped thousands: \
                     save the numbers without grouping, or with other than three decimals"
                    ),
                ))
            }
            Some(value) => Ok(value),
            None if cell.is_empty() => {
                Err(self.error(row, format_args!("column {} is empty", column + 1)))
            }
            None if is_number(cell) => Err(self
                .error(row, format_args!("'{cell}' has another decimal mark than the rows above"))),
            None => Err(self.error(row, format_args!("'{cell}' is not a number"))),
        }
    }

    /// An error that names the file and the line of `row`.
    pub fn error(&self, row: &Row, cause: impl Display) -> Error {
        anyhow!("{}, line {}: {}", self.name, row.line, abridge(&cause.to_string()))
    }

    fn all_rows(&self) -> impl Iterator<Item = Row> + '_ {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(self.delimiter)
            .from_reader(self.text.as_bytes());
        let mut record = csv::StringRecord::new();
        let rows = std::iter::from_fn(move || {
            // Reading rows of any length from a string cannot fail.
            reader.read_record(&mut record).ok()?.then_some(())?;
            let cells = record.iter().map(str::trim);
            let cells = cells.filter(|cell| self.delimiter != b' ' || !cell.is_empty());
            let mut cells: Vec<_> = cells.map(str::to_owned).collect();
            while cells.pop_if(|cell| cell.is_empty()).is_some() {}
            let line = reader.position().line() - 1;
            Some(Row { line, cells })
        });
        rows.filter(|row| !row.cells.is_empty())
    }

    fn find_shape(&mut self) {
        let sample: Vec<_> = self.all_rows().take(SAMPLE_ROWS).collect();
        let first_value = sample.iter().position(Row::holds_value).unwrap_or(0);
        let widths = || {
            sample[first_value..].iter().filter(|row| !row.is_comment()).map(|row| row.cells.len())
        };
        self.width = widths()
            .max_by_key(|&width| widths().filter(|&other| other == width).count())
            .unwrap_or(0);

        // A title such as `Run,3` holds a value too, but a header or a wider table follows it.
        let is_header = |row: &Row| !row.holds_value() && row.cells.len() >= self.width;
        let is_title = |row: &Row| row.cells.len() < self.width && !is_number(row.cell(0));
        let first = (first_value..sample.len())
            .find(|&index| sample[index].holds_value() && !is_title(&sample[index]))
            .filter(|&index| {
                self.delimiter == b' ' || sample[first_value..index].iter().any(is_header)
            })
            .unwrap_or(first_value);
        self.first_line = sample.get(first).map_or(0, Row::line);
        self.header = sample[..first]
            .iter()
            .rfind(|row| is_header(row) && !row.is_comment())
            .or_else(|| {
                sample[..first].last().filter(|row| {
                    row.cells.len() == self.width && self.width > 1 && self.delimiter != b' '
                })
            })
            .cloned();
        if let [.., names, below] = &sample[..first]
            && is_header(names)
            && !names.is_comment()
            && let Some(cells) = with_units(names, below)
        {
            self.header = Some(Row { line: below.line, cells });
        }
    }

    fn pass_over_column_numbers(&mut self) {
        let sample: Vec<_> = self.rows().take(SAMPLE_ROWS).collect();
        if self.header().is_none() && numbers_the_columns(&sample) {
            let (name, line) = (&self.name, sample[0].line);
            notice(format_args!(
                "{name}, line {line}: taking this for a header, as pandas writes it"
            ));
            self.first_line = line + 1;
        }
    }

    /// Tells one column of `36,5` from two columns of whole numbers.
    fn commas_are_decimal(&self) -> Result<bool> {
        let sample: Vec<_> = self.rows().take(SAMPLE_ROWS).collect();
        let could_be_one =
            |row: &Row| !row.cells.concat().contains(['.', ',']) && is_number(&row.cells.join(","));
        let named_columns = self.header().is_some_and(|header| header.len() > 1);
        let Some(split) = sample.iter().find(|row| row.cells.len() > 1) else {
            return Ok(false);
        };
        if self.delimiter != b',' || named_columns || !sample.iter().all(could_be_one) {
            return Ok(false);
        }
        let index = |row: &Row| row.cell(0).parse::<u64>().ok();
        if sample.len() > 2
            && sample.windows(2).all(|pair| {
                index(&pair[0])
                    .and_then(|n| n.checked_add(1))
                    .is_some_and(|next| Some(next) == index(&pair[1]))
            })
        {
            return Ok(false);
        }
        let headed = self.all_rows().any(|row| row.line < self.first_line && !row.is_comment());
        if headed || sample.iter().any(|row| row.cells.len() != split.cells.len()) {
            return Ok(true);
        }
        Err(self.error(split, format_args!(
            "'{}' may be one number or several columns: add a header row that names the columns",
            split.cells.join(",")
        )))
    }

    fn find_decimal_mark(&self) -> Option<DecimalMark> {
        let mut commas = false;
        for cell in self.rows().flat_map(|row| row.cells).filter(|cell| cell.contains(['.', ','])) {
            if let Some(mark) = DecimalMark::proved_by(&cell) {
                return Some(mark);
            }
            commas |= cell.contains(',') && is_number(&cell);
        }
        // Semicolons come from spreadsheets in countries where `1.234` is a whole number.
        (!commas && self.delimiter != b';').then_some(DecimalMark::Point)
    }
}

/// `text` without its middle, if it is long.
fn abridge(text: &str) -> String {
    let mut characters: Vec<_> = text.chars().collect();
    if characters.len() > 2 * QUOTED {
        characters.splice(QUOTED..characters.len() - QUOTED, ['…']);
    }
    String::from_iter(characters)
}

/// The first candidate that divides most of the lines that hold digits.
fn delimiter(text: &str) -> u8 {
    let lines = text.lines().map(|line| line.trim_matches(' '));
    let lines =
        lines.filter(|line| !line.starts_with('#') && line.contains(|c: char| c.is_ascii_digit()));
    let sample: Vec<_> = lines.take(SAMPLE_ROWS).collect();
    // Titles come first, and could outvote a short table.
    let sample = &sample[sample.len() / 2..];
    // In `3 36,5` the comma is a decimal mark. In `3, 36` it is not.
    let is_spaced = |line: &&&str| {
        let is_cell = |word: &str| is_number(word) && word.trim_matches(',') == word;
        line.contains(' ') && line.split(' ').all(|word| word.is_empty() || is_cell(word))
    };
    if 2 * sample.iter().filter(is_spaced).count() > sample.len() {
        return b' ';
    }
    let divided = |delimiter: u8| {
        let divides = |line: &&&str| {
            line.split('"').step_by(2).any(|unquoted| unquoted.as_bytes().contains(&delimiter))
        };
        sample.iter().filter(divides).count()
    };
    b"\t;|, "
        .iter()
        .copied()
        .find(|&delimiter| 2 * divided(delimiter) > sample.len())
        .unwrap_or(b',')
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn last_column(text: &str) -> Result<Vec<f64>> {
        let table = Table::parse("t.csv", text)?;
        let column = table.column(&["delay ms"]).unwrap_or(table.width() - 1);
        table.rows().map(|row| table.number(&row, column)).collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_numbers() {
        for text in [
            "36.5\n40\n1200.25",
            "36,5\n40\n1200,25\n",
            "Delay (ms)\n36,50\n40,00\n1200,25\n",
            "Trace of 3 May\n\ndelay_ms\n36.5\n\n 40 \n# pause\n1200.25\n\n",
            "n,delay_ms,note\n0,36.5,a\n1,40,\n2,\"1,200.25\",c\n,,\n",
            "sep=;\nRun;3\nn;Delay ms;x\n0;36,5;1\n1;40;1\n2;1.200,25;1\n",
            "Title;;\n;;\n\"n\";\"delay ms\";\n0;36,5;\n1;40;\n2;1200,25;\n",
            "n\tdelay ms\n0\t36,5\n1\t40\n2\t1 200,25\n",
            "# n delay\n  0   36.5\n  1   40\n  2 1200.25\n",
            "n,delay,x\n-,[ms]\n0,36.5,1\n1,40,1\n2,1200.25,1\n",
            "0\n36.5\n40.0\n1200.25\n",
            ",0\n0,36.5\n1,40.0\n2,1200.25\n",
            "#,delay ms,x\n0,36.5,1\n1,40,1\n2,1200.25,1\n",
        ] {
            assert_eq!(last_column(text).unwrap(), [36.5, 40.0, 1200.25], "{text}");
        }
        assert_eq!(last_column("0,1\n1,0\n2,1\n").unwrap(), [1.0, 0.0, 1.0]);
    }

    #[test]
    fn doubt_is_an_error_with_its_line() {
        let error = |text| last_column(text).unwrap_err().to_string();
        assert_eq!(error("x\n1\n\n\nlost\n"), "t.csv, line 5: 'lost' is not a number");
        assert_eq!(error("rtt\nNaN\n40\n"), "t.csv, line 2: 'NaN' is not a number");
        assert_eq!(error("1\n#N/A\n"), "t.csv, line 2: '#N/A' is not a number");
        assert_eq!(error("a,b\n1,2\n2,\n3,4"), "t.csv, line 3: column 2 is empty");
        assert_eq!(error("\n# nothing\n"), "t.csv has no rows");
        assert!(error("36,5\n40,1\n").contains("line 1: '36,5' may be one number or several"));
        assert!(error("a;b\n1;1.234\n").contains("line 2: '1.234' may have decimals or"));
        assert!(error("1;1,5\n2;1.5\n").contains("line 2: '1.5' has another decimal mark"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn any_text_gives_finite_numbers_or_an_error(text in "[0-2,,;.\t \n\n\"#eé-]{0,40}") {
            if let Ok(numbers) = last_column(&text) {
                prop_assert!(!numbers.is_empty() && numbers.iter().all(|number| number.is_finite()));
            }
        }

        #[test]
        fn a_column_under_a_header_is_never_misread(
            hundredths in prop::collection::vec(0..1_000_000u32, 1..6),
            (delimiter, mark) in prop::sample::select(
                &[(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), (" ", ",")]
            ),
            title in prop::sample::select(&["", "Delays\n", "Run 3, May; fast\n\n"]),
        ) {
            let mut text = format!("{title}n{delimiter}delay_ms\n");
            for (n, value) in hundredths.iter().enumerate() {
                text += &format!("{n}{delimiter}{}{mark}{:02}\n", value / 100, value % 100);
            }
            if let Ok(numbers) = last_column(&text) {
                let expected = hundredths.iter().map(|&value| f64::from(value) / 100.0);
                prop_assert_eq!(numbers, expected.collect::<Vec<_>>(), "{}", text);
            }
        }
    }
}
