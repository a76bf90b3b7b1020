//! Keywords as the command's flags. The command's own parsers read them, so a new flag needs nothing
//! here.

use std::ffi::{OsStr, OsString};

use clap::{Arg, Args, Command};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyTuple};

use crate::call::{detached, refusal};

/// A command line, from the name of the function that stands for the command.
pub struct Words(pub Vec<OsString>);

impl Words {
    /// The line that `keywords` make for the flags `A`.
    pub fn new<A: Args>(
        function: &'static str,
        keywords: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Self> {
        let (command, mut words) = (command::<A>(), vec![function.into()]);
        for (keyword, value) in keywords.into_iter().flatten() {
            let long = keyword.extract::<String>()?.replace('_', "-");
            let Some(flag) = command.get_arguments().find(|flag| flag.get_long() == Some(&long))
            else {
                let known = command.get_arguments().filter_map(Arg::get_long);
                return Err(PyTypeError::new_err(format!(
                    "{function}() got an unexpected keyword argument '{keyword}'. It takes {}",
                    known.collect::<Vec<_>>().join(", ").replace('-', "_")
                )));
            };
            words.extend(word(&long, flag, &value)?);
        }
        Ok(Self(words))
    }

    /// Adds the input, after which no flag may come.
    pub fn with_input(mut self, input: &OsStr) -> Self {
        if input.as_encoded_bytes().starts_with(b"-") {
            self.0.push("--".into());
        }
        self.0.push(input.into());
        self
    }

    pub fn parse<A: Args + Send>(&self, py: Python<'_>) -> PyResult<A> {
        detached(py, || {
            let matches = command::<A>().try_get_matches_from(&self.0);
            Ok(matches.and_then(|matches| A::from_arg_matches(&matches)).map_err(explain)?)
        })
    }
}

fn command<A: Args>() -> Command {
    A::augment_args(Command::new("rescu").disable_help_flag(true))
}

fn explain(error: clap::Error) -> PyErr {
    refusal(rescu_media::flags::Usage::from(error))
}

/// `--long` or `--long=value`, unless `value` leaves the flag out.
fn word(long: &str, flag: &Arg, value: &Bound<'_, PyAny>) -> PyResult<Option<OsString>> {
    if value.is_none() {
        return Ok(None);
    }
    let mut word = OsString::from(format!("--{long}"));
    let (switch, keyword) = (value.extract::<bool>(), long.replace('-', "_"));
    match (flag.get_action().takes_values(), switch) {
        (false, Ok(is_on)) => Ok(is_on.then_some(word)),
        (false, Err(_)) => {
            Err(PyTypeError::new_err(format!("{keyword} is True or False, not {value:?}")))
        }
        // `report=True` must not write a file named True.
        (true, Ok(_)) => Err(PyTypeError::new_err(format!("{keyword} takes a value, not {value}"))),
        (true, Err(_)) => {
            let text = text(value, &[flag.get_value_delimiter().unwrap_or(','), ':'])?;
            if text.is_empty() && is_list(value) {
                return Ok(None);
            }
            word.extend([OsStr::new("="), &text]);
            Ok(Some(word))
        }
    }
}

fn is_list(value: &Bound<'_, PyAny>) -> bool {
    value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>()
}

/// `value` as it would be typed. Lists inside one another are joined by the `separators` in turn.
fn text(value: &Bound<'_, PyAny>, separators: &[char]) -> PyResult<OsString> {
    match separators.split_first().filter(|_| is_list(value)) {
        Some((separator, inner)) => {
            let parts = value.try_iter()?.map(|part| text(&part?, inner));
            Ok(parts.collect::<PyResult<Vec<_>>>()?.join(OsStr::new(&separator.to_string())))
        }
        None => match value.extract::<std::path::PathBuf>() {
            Ok(path) => Ok(path.into()),
            Err(_) => value.str()?.extract(),
        },
    }
}
