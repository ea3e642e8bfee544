//! Every file that a command writes. It is written beside its path and then renamed, so a write that
//! fails costs nothing that was there. It is opened before the motor moves, so that a bad path stops
//! nothing half-way.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::failure::{Failure, streams, tell};

/// Sees through links and other spellings, even of a file that is yet to be made.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(a), Ok(b)) = (fs::metadata(a), fs::metadata(b)) {
        use std::os::unix::fs::MetadataExt;
        return a.is_file() && (a.dev(), a.ino()) == (b.dev(), b.ino());
    }
    matches!((place_of(a), place_of(b)), (Ok(Some(a)), Ok(Some(b))) if a == b)
}

/// Where a path's links lead. `None` for a device, a pipe or an open stream, such as `/dev/stdout`.
fn place_of(path: &Path) -> io::Result<Option<PathBuf>> {
    match fs::metadata(path) {
        Ok(found) if !found.is_file() => return Ok(None),
        // A loop of links ends here.
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
        _ => {}
    }
    let whole = std::path::absolute(path)?;
    let (folder, name) = whole.parent().zip(whole.file_name()).ok_or(ErrorKind::NotFound)?;
    let folder = folder.canonicalize()?;
    match fs::read_link(&whole) {
        _ if folder.starts_with("/proc") || whole.to_string_lossy().ends_with('/') => Ok(None),
        Ok(link) => place_of(&folder.join(link)),
        Err(_) => Ok(Some(folder.join(name))),
    }
}

pub struct Output {
    pub path: PathBuf,
    file: File,
    /// Where it is being written, and where it goes once it is whole.
    pending: Option<(PathBuf, PathBuf)>,
}

impl Output {
    /// An earlier file is kept as it is until [`keep`](Self::keep).
    pub fn open(path: &Path) -> Result<Self, Failure> {
        if path == Path::new("-") {
            return Err(Failure::new("standard output is for the summary; name a file, not -"));
        }
        Self::create(path).map_err(|error| cannot_write(path, &error))
    }

    fn create(path: &Path) -> io::Result<Self> {
        // Past the limit on a file's size, a write must fail, not kill a process that drives a motor.
        #[cfg(unix)]
        signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default())?;
        if let Some(stream) = streams::diverted(path) {
            return Ok(Self { path: path.into(), file: stream.try_clone()?, pending: None });
        }
        let open = || File::options().append(true).open(path);
        let Some(place) = place_of(path)? else {
            let mut file = open()?;
            // Finds out now if a device takes nothing.
            _ = file.write(&[])?;
            return Ok(Self { path: path.into(), file, pending: None });
        };
        // A rename would replace even a file that is read-only.
        let earlier = place.exists().then(|| open()?.metadata()).transpose()?;
        let mut names = (1_u64..).map(|number| {
            let mut name = place.clone().into_os_string();
            name.push(format!(".{number}.partial"));
            PathBuf::from(name)
        });
        let beside = names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
        let file = File::create_new(&beside)?;
        let output = Self { path: path.into(), file, pending: Some((beside, place)) };
        if let Some(earlier) = earlier {
            #[cfg(unix)]
            {
                use std::os::unix::fs::{MetadataExt, fchown};
                // Only root can give a file away, and only root would otherwise take it over.
                _ = fchown(&output.file, None, Some(earlier.gid()));
                _ = fchown(&output.file, Some(earlier.uid()), None);
            }
            output.file.set_permissions(earlier.permissions())?;
        }
        Ok(output)
    }

    /// Nothing is buffered, so that even a killed process leaves all that it had seen.
    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<(), Failure> {
        self.file.write_all(bytes.as_ref()).map_err(|error| cannot_write(&self.path, &error))
    }

    /// Puts what has been written in its place. More can be written afterwards.
    pub fn keep(&mut self) -> Result<(), Failure> {
        let Some((beside, place)) = self.pending.clone() else { return Ok(()) };
        let kept = self.file.sync_all().and_then(|()| fs::rename(beside, &place));
        kept.map_err(|error| cannot_write(&self.path, &error))?;
        self.pending = None;
        // Not every system can sync a folder. Without that, a power cut may bring the old file back.
        _ = place.parent().map(|folder| File::open(folder)?.sync_all());
        Ok(())
    }

    /// Writes the rest of the file, keeps it, and says so.
    pub fn finish(mut self, rest: impl AsRef<[u8]>) -> Result<(), Failure> {
        self.write(rest).and_then(|()| self.keep()).map(|()| tell("wrote", self.path.display()))
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        // The command is already failing with a better message than this could give.
        _ = self.pending.as_ref().map(|(beside, _)| fs::remove_file(beside));
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    Failure::new(format!("cannot write {}: {error}; choose another path", path.display()))
}
