//! Calls into the library without the GIL, and back into Python from inside it.
//!
//! Python code always runs on the thread that made the call. That is where signals arrive, and where a user's
//! thread-local state is. So an exception waits in a slot of that thread while the library unwinds.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard};
use std::thread;
use std::time::Instant;

use edgepact::{Error, Interrupt};
use pyo3::prelude::*;

use crate::error::{OrRaise, RunError};

/// The time between looks for Ctrl-C. Each takes the GIL, and so may wait for another thread.
const SIGNAL_MILLISECONDS: u64 = 50;

thread_local! {
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
    static IS_CALLED_BACK: Cell<bool> = const { Cell::new(false) };
}

fn has_raised() -> bool {
    RAISED.with_borrow(Option::is_some)
}

/// Runs `work` without the GIL. It is given an interrupt that Ctrl-C triggers.
pub fn into_library<T: Send, E: Into<Error> + Send>(
    py: Python<'_>,
    work: impl FnOnce(&Interrupt) -> Result<T, E> + Send,
) -> PyResult<T> {
    let run = || caught(|| work(&on_signal()))?.or_raise();
    if !IS_CALLED_BACK.get() {
        return py.detach(run);
    }
    // A run inside another needs a thread of its own. One that the library made would keep its exception.
    py.detach(|| {
        thread::scope(|scope| {
            thread::Builder::new()
                .spawn_scoped(scope, run)?
                .join()
                .unwrap_or_else(|panic| resume_unwind(panic))
        })
    })
}

/// Runs `work`, which may call [`into_python`].
pub fn caught<T>(work: impl FnOnce() -> T) -> PyResult<T> {
    let outcome = catch_unwind(AssertUnwindSafe(work));
    match RAISED.take() {
        Some(raised) => Err(raised),
        None => outcome.map_err(|panic| {
            let text = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref::<&str>().copied());
            RunError::new_err(format!("the library panicked: {}", text.unwrap_or("no message")))
        }),
    }
}

/// It does not wait, since the holder may need the GIL, or be this very thread.
pub fn exclusive<T>(shared: &Mutex<T>) -> PyResult<MutexGuard<'_, T>> {
    shared.try_lock().map_err(|_| RunError::new_err("this agent is in use by another call"))
}

/// Runs a user's `code` for the library. If that raises, the library unwinds, and its caller raises the same.
pub fn into_python<T>(code: impl FnOnce(Python<'_>) -> PyResult<T>) -> T {
    let mut message = "a Python function raised an exception".to_owned();
    if !has_raised() {
        let was_called_back = IS_CALLED_BACK.replace(true);
        let outcome = Python::attach(code);
        IS_CALLED_BACK.set(was_called_back);
        match outcome {
            Ok(value) => return value,
            Err(error) => {
                message = error.to_string();
                RAISED.set(Some(error));
            }
        }
    }
    // Unlike `panic!`, this prints nothing.
    resume_unwind(Box::new(message))
}

fn on_signal() -> Interrupt {
    let (caller, started, due) =
        (thread::current().id(), Instant::now(), AtomicU64::new(SIGNAL_MILLISECONDS));
    Interrupt::when(move || {
        let now = started.elapsed().as_millis() as u64;
        if now >= due.load(Ordering::Relaxed) && thread::current().id() == caller && !has_raised() {
            RAISED.set(Python::attach(|py| py.check_signals()).err());
            due.store(
                started.elapsed().as_millis() as u64 + SIGNAL_MILLISECONDS,
                Ordering::Relaxed,
            );
        }
        has_raised()
    })
}
