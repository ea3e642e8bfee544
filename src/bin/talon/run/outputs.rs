//! The files that a run writes. They are opened, and written to, before the motor moves.

use std::path::{Path, PathBuf};

use super::{Args, Part};
use crate::failure::Failure;
use crate::output_file::{Output, is_same_file};
use crate::plot::chart;
use crate::recording;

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
        for (output, first_line) in [(&mut plot, chart::PROLOG), (&mut record, recording::HEADER)] {
            output.iter_mut().try_for_each(|output| output.begin(first_line))?;
        }
        Ok(Self { record, plot })
    }
}

fn refuse_unfit(path: &Path, parts: &[Part]) -> Result<(), Failure> {
    let standard_stream = Path::new("-");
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
