//! Header rows that are not plain names: rows of units, and the numbers that pandas writes.

use super::table::Row;

const UNITS: [&str; 17] = [
    "s", "sec", "ms", "msec", "us", "µs", "μs", "ns", "bytes", "byte", "kb", "bits", "bit", "%",
    "db", "kb/s", "bool",
];

/// The unit in a cell such as `ms` or `[ms]`. It is empty for a column that has none.
fn unit(cell: &str) -> Option<&str> {
    let unit = cell.trim_matches(['[', ']', '(', ')', '-', '–', ' ']);
    (unit.is_empty() || UNITS.contains(&unit.to_lowercase().as_str())).then_some(unit)
}

/// The `names` of the columns, each followed by its unit, if `below` holds nothing but units.
pub(super) fn with_units(names: &Row, below: &Row) -> Option<Vec<String>> {
    below.cells().iter().all(|cell| unit(cell).is_some()).then_some(())?;
    let named = names.cells().iter().enumerate().map(|(column, name)| {
        let unit = unit(below.cell(column)).unwrap_or_default();
        let mut words = name.split(|character: char| !character.is_alphanumeric());
        match unit.is_empty() || words.any(|word| word.eq_ignore_ascii_case(unit)) {
            true => name.clone(),
            false => format!("{name} {unit}"),
        }
    });
    Some(named.collect())
}

/// Whether the first of `rows` is what pandas writes above columns that have no names.
pub(super) fn numbers_the_columns(rows: &[Row]) -> bool {
    let [first, rest @ ..] = rows else {
        return false;
    };
    match first.cells() {
        // A lone 0 is a value, unless the values are of another kind.
        [zero] if zero == "0" => {
            let is_alike = |row: &Row| row.cells().len() > 1 || ["0", "1"].contains(&row.cell(0));
            !rest.is_empty() && !rest.iter().any(is_alike)
        }
        [index, names @ ..] if index.is_empty() => {
            names.iter().enumerate().all(|(number, name)| *name == number.to_string())
                && rest.first().is_some_and(|row| !row.cell(0).is_empty())
        }
        _ => false,
    }
}
