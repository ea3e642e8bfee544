//! The files that a run writes. They are opened before the motor moves.

use std::path::{Path, PathBuf};

use super::DriveOptions;
use crate::failure::Failure;
use crate::output_file::{Output, is_same_file};
use crate::plot::chart;
use crate::recording;

pub struct Outputs {
    pub record: Option<Output>,
    pub plot: Option<Output>,
    pub have_begun: bool,
}

impl Outputs {
    /// An earlier file is kept until they [begin](Self::begin).
    pub fn create(args: &DriveOptions, profiles: &[&Path]) -> Result<Self, Failure> {
        for path in args.record.iter().chain(&args.plot) {
            refuse_unfit(path, profiles, args.settings.as_deref())?;
        }
        let open = |path: &Option<PathBuf>| path.as_deref().map(Output::open).transpose();
        let (mut record, mut plot) = (open(&args.record)?, open(&args.plot)?);
        if record.as_ref().zip(plot.as_ref()).is_some_and(|(a, b)| is_same_file(&a.path, &b.path)) {
            return Err(Failure::new("--record and --plot name the same file; give each its own"));
        }
        record.iter_mut().chain(&mut plot).try_for_each(Output::try_writing)?;
        Ok(Self { record, plot, have_begun: false })
    }

    pub fn begin(&mut self) -> Result<(), Failure> {
        self.have_begun = true;
        self.plot.iter_mut().try_for_each(|plot| plot.begin(chart::PROLOG))?;
        self.record.iter_mut().try_for_each(|record| record.begin(recording::HEADER))
    }
}

fn refuse_unfit(path: &Path, profiles: &[&Path], settings: Option<&Path>) -> Result<(), Failure> {
    let is_overwritten = |input: &Path| {
        is_same_file(if input == Path::new("-") { Path::new("/dev/stdin") } else { input }, path)
    };
    let what = match () {
        _ if profiles.iter().copied().any(is_overwritten) => "the profile being run",
        _ if settings.is_some_and(is_overwritten) => "the settings file",
        _ => return Ok(()),
    };
    Err(Failure::new(format!("{} is {what}; write to another file", path.display())))
}
