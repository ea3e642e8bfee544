//! The command's own standard output and error.
//!
//! Phoenix prints to both. So before it is loaded, the command keeps a copy of each for itself, and
//! points the originals at a log.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::OnceLock;

use indicatif::ProgressBar;

static KEPT: OnceLock<Kept> = OnceLock::new();

struct Kept {
    output: File,
    errors: File,
}

/// With no log, what Phoenix prints is dropped.
#[cfg(target_os = "linux")]
pub fn divert_phoenix(log: Option<&Path>) -> io::Result<()> {
    use std::os::fd::AsFd;

    if KEPT.get().is_some() {
        return Ok(());
    }
    let log =
        File::options().create(true).append(true).open(log.unwrap_or("/dev/null".as_ref()))?;
    let output = io::stdout().as_fd().try_clone_to_owned()?.into();
    let errors = io::stderr().as_fd().try_clone_to_owned()?.into();
    KEPT.get_or_init(|| Kept { output, errors });
    std::panic::set_hook(Box::new(|panic| _ = write_error(&format!("{panic}\n"))));
    rustix::stdio::dup2_stdout(&log)?;
    Ok(rustix::stdio::dup2_stderr(&log)?)
}

/// Phoenix does not load here.
#[cfg(not(target_os = "linux"))]
pub fn divert_phoenix(_: Option<&Path>) -> io::Result<()> {
    Ok(())
}

pub fn write_output(text: &str) -> io::Result<()> {
    match KEPT.get() {
        Some(kept) => (&kept.output).write_all(text.as_bytes()),
        None => io::stdout().write_all(text.as_bytes()),
    }
}

pub fn write_error(text: &str) -> io::Result<()> {
    match KEPT.get() {
        Some(kept) => (&kept.errors).write_all(text.as_bytes()),
        None => io::stderr().write_all(text.as_bytes()),
    }
}

/// The stream that a path such as `/dev/stdout` stands for, if it would now lead to the log.
pub fn diverted(path: &Path) -> Option<&'static File> {
    let kept = KEPT.get()?;
    match path.to_str()? {
        "/dev/stdout" | "/dev/fd/1" | "/proc/self/fd/1" => Some(&kept.output),
        "/dev/stderr" | "/dev/fd/2" | "/proc/self/fd/2" => Some(&kept.errors),
        _ => None,
    }
}

pub fn are_errors_on_terminal() -> bool {
    KEPT.get().map_or(io::stderr().is_terminal(), |kept| kept.errors.is_terminal())
}

/// `None` unless both streams are a terminal.
pub fn progress_bar() -> Option<ProgressBar> {
    let is_shown = KEPT.get().map_or(io::stdout().is_terminal(), |kept| kept.output.is_terminal());
    let bar = (is_shown && are_errors_on_terminal()).then(ProgressBar::no_length)?;
    #[cfg(target_os = "linux")]
    if let Some(Kept { errors, .. }) = KEPT.get() {
        let terminal =
            console::Term::read_write_pair(errors.try_clone().ok()?, errors.try_clone().ok()?);
        bar.set_draw_target(indicatif::ProgressDrawTarget::term(terminal, REDRAWS_PER_SECOND));
    }
    Some(bar)
}

/// The same as a bar's on standard error.
#[cfg(target_os = "linux")]
const REDRAWS_PER_SECOND: u8 = 20;
