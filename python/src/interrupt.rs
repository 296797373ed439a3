//! Having Ctrl-C cancel a step.
//!
//! Python's handler only sets a flag, which nobody reads while the main thread is in a step. So for that time a
//! handler of ours goes before it. That takes two system calls, where handing each step to another thread, so that
//! the main one could poll, would take two wake-ups.

use std::cell::Cell;

use pyo3::prelude::*;
use tidelog::Monitor;

/// While it lives, Ctrl-C cancels a monitor, and then does what it did before.
pub struct Interrupt<'a> {
    _handler: Option<handler::Installed<'a>>,
}

impl<'a> Interrupt<'a> {
    /// As in Python, only the main thread is interrupted.
    pub fn cancelling(py: Python<'_>, monitor: &'a Monitor) -> PyResult<Self> {
        Ok(Self { _handler: is_main_thread(py)?.then(|| handler::install(monitor)).flatten() })
    }
}

fn is_main_thread(py: Python<'_>) -> PyResult<bool> {
    thread_local!(static IS_MAIN: Cell<Option<bool>> = const { Cell::new(None) });
    if let Some(is_main) = IS_MAIN.get() {
        return Ok(is_main);
    }
    let threading = py.import("threading")?;
    let main = threading.call_method0("main_thread")?.getattr("ident")?;
    let is_main = main.eq(threading.call_method0("get_ident")?)?;
    IS_MAIN.set(Some(is_main));
    Ok(is_main)
}

#[cfg(unix)]
#[expect(unsafe_code)]
mod handler {
    use std::ffi::{c_int, c_void};
    use std::marker::PhantomData;
    use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering::SeqCst};
    use std::{mem, ptr};

    use libc::{SA_SIGINFO, SIG_DFL, SIG_IGN, SIGINT, sigaction, siginfo_t};
    use tidelog::Monitor;

    type Plain = extern "C" fn(c_int);
    type Informed = extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

    static MONITOR: AtomicPtr<Monitor> = AtomicPtr::new(ptr::null_mut());
    /// How many handlers may be using the monitor.
    static READERS: AtomicUsize = AtomicUsize::new(0);
    static NEXT: AtomicUsize = AtomicUsize::new(SIG_DFL);
    static IS_NEXT_INFORMED: AtomicBool = AtomicBool::new(false);

    pub struct Installed<'a> {
        before: sigaction,
        monitor: PhantomData<&'a Monitor>,
    }

    /// Does nothing if Ctrl-C is ignored, ends the process or cancels an outer call. Only one thread may call it.
    pub fn install(monitor: &Monitor) -> Option<Installed<'_>> {
        // SAFETY: zeros are a valid `sigaction`, and this call only writes to it.
        let before = unsafe {
            let mut before: sigaction = mem::zeroed();
            (sigaction(SIGINT, ptr::null(), &raw mut before) == 0).then_some(before)?
        };
        if [SIG_DFL, SIG_IGN].contains(&before.sa_sigaction) || !MONITOR.load(SeqCst).is_null() {
            return None;
        }
        NEXT.store(before.sa_sigaction, SeqCst);
        IS_NEXT_INFORMED.store(before.sa_flags & SA_SIGINFO != 0, SeqCst);
        MONITOR.store(ptr::from_ref(monitor).cast_mut(), SeqCst);
        let mut ours = before;
        ours.sa_sigaction = cancel as Informed as usize;
        ours.sa_flags |= SA_SIGINFO;
        // SAFETY: `cancel` has the type that `SA_SIGINFO` asks for, and itself does only atomic operations.
        unsafe { sigaction(SIGINT, &raw const ours, ptr::null_mut()) };
        Some(Installed { before, monitor: PhantomData })
    }

    impl Drop for Installed<'_> {
        fn drop(&mut self) {
            // SAFETY: this is the action that the system gave.
            unsafe { sigaction(SIGINT, &raw const self.before, ptr::null_mut()) };
            MONITOR.store(ptr::null_mut(), SeqCst);
            while READERS.load(SeqCst) > 0 {
                std::thread::yield_now();
            }
        }
    }

    extern "C" fn cancel(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
        // Python must have heard of the signal by the time that the step ends, and `drop` waits for that too.
        READERS.fetch_add(1, SeqCst);
        let next = NEXT.load(SeqCst);
        // SAFETY: `next` was installed as a handler of the type that its flag tells. The monitor is borrowed until
        // `drop` has cleared the pointer and seen no reader.
        unsafe {
            match IS_NEXT_INFORMED.load(SeqCst) {
                true => mem::transmute::<usize, Informed>(next)(signal, info, context),
                false => mem::transmute::<usize, Plain>(next)(signal),
            }
            MONITOR.load(SeqCst).as_ref().inspect(|monitor| monitor.cancel());
        }
        READERS.fetch_sub(1, SeqCst);
    }
}

/// Elsewhere, Ctrl-C takes effect when the step has ended.
#[cfg(not(unix))]
mod handler {
    pub type Installed<'a> = &'a tidelog::Monitor;

    pub fn install(_: &tidelog::Monitor) -> Option<Installed<'_>> {
        None
    }
}
