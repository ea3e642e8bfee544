//! The files that a run writes. They are opened, and written to, before the motor moves.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::{Args, Part, plot, recording};
use crate::failure::Failure;

pub struct Outputs {
    pub record: Option<Output>,
    pub plot: Option<Output>,
}

impl Outputs {
    /// An earlier file is emptied only once both paths are known to be good.
    pub fn create(args: &Args, parts: &[Part]) -> Result<Self, Failure> {
        for path in args.record.iter().chain(&args.plot) {
            refuse_unfit(path, parts)?;
        }
        let open = |path: &Option<PathBuf>| path.as_deref().map(Output::open).transpose();
        let (mut record, mut plot) = (open(&args.record)?, open(&args.plot)?);
        if record.as_ref().zip(plot.as_ref()).is_some_and(|(a, b)| is_same_file(&a.path, &b.path)) {
            return Err(Failure::new("--record and --plot name the same file; give each its own"));
        }
        for (output, first_line) in [(&mut plot, plot::PROLOG), (&mut record, recording::HEADER)] {
            output.iter_mut().try_for_each(|output| output.begin(first_line))?;
        }
        Ok(Self { record, plot })
    }
}

fn refuse_unfit(path: &Path, parts: &[Part]) -> Result<(), Failure> {
    let standard_stream = Path::new("-");
    if path == standard_stream {
        return Err(Failure::new("standard output is for the summary; name a file in place of -"));
    }
    let is_overwritten = |part: &Part| {
        let input = if part.path == standard_stream { Path::new("/dev/stdin") } else { &part.path };
        is_same_file(input, path)
    };
    if parts.iter().any(is_overwritten) {
        let name = path.display();
        return Err(Failure::new(format!(
            "{name} is the profile being run; write to another file"
        )));
    }
    Ok(())
}

/// Sees through links and other spellings.
fn is_same_file(a: &Path, b: &Path) -> bool {
    #[cfg(unix)]
    let identity = |path| {
        use std::os::unix::fs::MetadataExt;
        fs::metadata(path).ok().map(|file| (file.dev(), file.ino()))
    };
    #[cfg(not(unix))]
    let identity = |path| fs::canonicalize(path).ok();
    a.is_file() && identity(a) == identity(b)
}

pub struct Output {
    pub path: PathBuf,
    file: BufWriter<File>,
    /// It was made by this command, and is removed again if the run never gets to it.
    is_unused: bool,
}

impl Output {
    fn open(path: &Path) -> Result<Self, Failure> {
        let is_unused = fs::symlink_metadata(path).is_err();
        let file = File::options().write(true).create(true).truncate(false).open(path);
        let file = BufWriter::new(file.map_err(|error| cannot_write(path, &error))?);
        Ok(Self { path: path.into(), file, is_unused })
    }

    fn begin(&mut self, first_line: &str) -> Result<(), Failure> {
        self.write(|file| {
            // A pipe or a device has no length.
            if file.get_ref().metadata()?.is_file() {
                file.get_ref().set_len(0)?;
            }
            writeln!(file, "{first_line}")
        })?;
        self.is_unused = false;
        Ok(())
    }

    /// Flushes too, so that even a killed process leaves all that it had seen.
    pub fn write(
        &mut self,
        write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let written = write(&mut self.file).and_then(|()| self.file.flush());
        written.map_err(|error| cannot_write(&self.path, &error))
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        if self.is_unused {
            // The command is already failing with a better message than this could give.
            _ = fs::remove_file(&self.path);
        }
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    Failure::new(format!("cannot write {}: {error}; choose another path", path.display()))
}
