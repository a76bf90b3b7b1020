//! The command's totals as a structure.

use gst::glib;
use gst::glib::value::FromValue;
use gst::prelude::*;
use serde_json::Value;

/// A structure as the value of a property, which the derived properties cannot take bare.
pub struct Stats(pub gst::Structure);

impl HasParamSpec for Stats {
    type ParamSpec = glib::ParamSpecBoxed;
    type SetValue = Self;
    type BuilderFn = fn(&str) -> glib::ParamSpecBoxedBuilder<'_, gst::Structure>;

    fn param_spec_builder() -> Self::BuilderFn {
        |name| glib::ParamSpecBoxed::builder(name)
    }
}

// SAFETY: the value is checked and read exactly as a structure is.
unsafe impl<'a> FromValue<'a> for Stats {
    type Checker = <gst::Structure as FromValue<'a>>::Checker;

    unsafe fn from_value(value: &'a glib::Value) -> Self {
        Self(unsafe { gst::Structure::from_value(value) })
    }
}

impl From<Stats> for glib::Value {
    fn from(stats: Stats) -> Self {
        stats.0.into()
    }
}

/// The numbers in `totals`, under the names of the command's JSON with dashes for underscores.
pub fn structure(name: &str, totals: &impl serde::Serialize) -> gst::Structure {
    let mut structure = gst::Structure::new_empty(name);
    let totals = serde_json::to_value(totals).unwrap_or_default();
    for (field, value) in totals.as_object().into_iter().flatten() {
        let field = field.replace('_', "-");
        match value {
            Value::Number(number) if number.is_u64() => {
                structure.set(field, number.as_u64().unwrap_or(0))
            }
            value => structure.set_if_some(field, value.as_f64()),
        }
    }
    structure
}
