//! Data frames, through Arrow's C stream interface and the capsules in which Python passes it.

mod cells;
mod read;
mod write;

use std::ffi::CStr;

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

pub use read::read;
pub use write::write;

const CAPSULE_NAME: &CStr = c"arrow_array_stream";

#[expect(unsafe_code)]
pub fn take_stream(capsule: &Bound<'_, PyCapsule>) -> PyResult<FFI_ArrowArrayStream> {
    let stream = capsule.pointer_checked(Some(CAPSULE_NAME))?;
    // SAFETY: by Arrow's protocol a capsule of this name holds a stream, which its consumer may move out. What is
    // left is marked as released, so the capsule's destructor does nothing more.
    Ok(unsafe { FFI_ArrowArrayStream::from_raw(stream.cast().as_ptr()) })
}

pub fn capsule(py: Python<'_>, stream: FFI_ArrowArrayStream) -> PyResult<Bound<'_, PyCapsule>> {
    PyCapsule::new_with_value(py, stream, CAPSULE_NAME)
}
