//! A file that a command opens before the motor moves, so that a bad path stops nothing half-way.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::failure::Failure;

/// Sees through links and other spellings.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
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
    /// An earlier file is kept as it is until [`begin`](Self::begin).
    pub fn open(path: &Path) -> Result<Self, Failure> {
        if path == Path::new("-") {
            return Err(Failure::new(
                "standard output is for the summary; name a file in place of -",
            ));
        }
        let is_unused = fs::symlink_metadata(path).is_err();
        let file = File::options().write(true).create(true).truncate(false).open(path);
        let file = BufWriter::new(file.map_err(|error| cannot_write(path, &error))?);
        Ok(Self { path: path.into(), file, is_unused })
    }

    /// Finds out now if a device takes nothing. What a pipe or a file is given cannot be taken back.
    pub fn try_writing(&mut self) -> Result<(), Failure> {
        self.write(|file| file.get_mut().write(&[]).map(drop))
    }

    pub fn begin(&mut self, first_line: &str) -> Result<(), Failure> {
        self.replace(|file| writeln!(file, "{first_line}"))
    }

    /// As [`write`](Self::write), in place of all that the file held.
    pub fn replace(
        &mut self,
        write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<(), Failure> {
        self.write(|file| {
            // A pipe or a device has no length.
            if file.get_ref().metadata()?.is_file() {
                file.get_ref().set_len(0)?;
            }
            write(file)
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
