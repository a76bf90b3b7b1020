use std::ffi::CStr;
use std::mem::MaybeUninit;

use crate::encoder::{rescu_encoder_encode, rescu_encoder_free, rescu_encoder_new};
use crate::picture::Picture;
use crate::settings::EncoderSettings;
use crate::status::{Status, guard, rescu_last_error};

fn last_error() -> String {
    // SAFETY: the library always returns a string.
    unsafe { CStr::from_ptr(rescu_last_error()) }.to_string_lossy().into_owned()
}

/// Makes an encoder, gives it the picture and frees it. Returns the first error, or the bytes.
fn encode(settings: EncoderSettings, picture: Picture) -> Result<Vec<u8>, (Status, String)> {
    let check = |status| (status == Status::Ok).then_some(()).ok_or_else(|| (status, last_error()));
    let (mut handle, mut encoded) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    // SAFETY: outputs are read only after success, and the tests' pictures are as large as they say.
    unsafe {
        check(rescu_encoder_new(Some(&settings), Some(&mut handle)))?;
        let mut encoder = Box::from_raw(handle.assume_init());
        check(rescu_encoder_encode(Some(&mut encoder), Some(&picture), Some(&mut encoded)))?;
        let bytes = encoded.assume_init().bytes;
        let bytes = std::slice::from_raw_parts(bytes.data, bytes.size).to_vec();
        rescu_encoder_free(Some(encoder));
        Ok(bytes)
    }
}

#[test]
fn a_panic_becomes_an_error_with_its_message() {
    assert_eq!(guard(|| panic!("at {}", 5 + 2)), Status::ErrorInternal);
    assert_eq!(last_error(), "internal error: at 7");
}

#[test]
fn bytes_between_the_rows_are_ignored() {
    let rows: Vec<u8> = (0..400 * 288).map(|at| if at % 400 < 352 { 128 } else { 0 }).collect();
    let grey = rescu::Picture::new(rescu::Format::Cif);
    let padded = Picture { planes: [rows.as_ptr(); 3], strides: [400; 3], ..(&grey).into() };
    let settings = EncoderSettings::default();
    assert_eq!(encode(settings, padded).unwrap(), encode(settings, (&grey).into()).unwrap());
}

#[test]
fn bad_settings_and_pictures_are_refused_with_the_cause() {
    let grey = rescu::Picture::new(rescu::Format::Cif);
    let (settings, picture) = (EncoderSettings::default(), Picture::from(&grey));
    let null = std::ptr::null();
    for (settings, picture, status, cause) in [
        (
            EncoderSettings { quant: 40, ..settings },
            picture,
            Status::ErrorInvalid,
            "quantiser 40 is outside 1..=31",
        ),
        (
            EncoderSettings { kbps: f64::NAN, ..settings },
            picture,
            Status::ErrorInvalid,
            "NaN is outside",
        ),
        (EncoderSettings { width: 640, ..settings }, picture, Status::ErrorInvalid, "640x288"),
        (
            EncoderSettings { preset: std::ptr::null(), ..settings },
            picture,
            Status::ErrorNull,
            "preset",
        ),
        (
            settings,
            Picture { width: 176, height: 144, ..picture },
            Status::ErrorInvalid,
            "the picture is QCIF",
        ),
        (
            settings,
            Picture { strides: [352, 175, 176], ..picture },
            Status::ErrorInvalid,
            "stride of plane 1",
        ),
        (
            settings,
            Picture { planes: [picture.planes[0], null, null], ..picture },
            Status::ErrorNull,
            "a plane",
        ),
    ] {
        let (found, message) = encode(settings, picture).unwrap_err();
        assert!(found == status && message.contains(cause), "{found:?}: {message}");
    }
}
