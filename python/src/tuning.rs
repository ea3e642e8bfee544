//! `Tuning`

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use pyo3::prelude::*;
use talon_srx::tune::{Trial, Tuner};

use crate::axis::Member;
use crate::blocking::{Job, wait};
use crate::errors::Result;
use crate::handle::{Handle, Open};

/// What `Axis.tune` found. The axis already uses it, and `save` keeps it for later programs.
#[pyclass(frozen, module = "talon_srx")]
pub struct Tuning {
    handle: Arc<Handle>,
    member: Member,
    found: talon_srx::tune::Tuning,
}

/// Counts as a tuning in progress for as long as it lives.
struct InProgress(Arc<Open>);

impl InProgress {
    fn new(open: Arc<Open>) -> Self {
        open.tunings.fetch_add(1, Ordering::SeqCst);
        Self(open)
    }
}

impl Drop for InProgress {
    fn drop(&mut self) {
        self.0.tunings.fetch_sub(1, Ordering::SeqCst);
    }
}

impl Tuning {
    pub fn measure(
        py: Python<'_>,
        handle: &Arc<Handle>,
        member: &Member,
        tuner: Tuner,
    ) -> Result<Self> {
        let in_progress = InProgress::new(handle.borrow()?);
        let tuned = member.clone();
        let job = Job::start(move || {
            let in_progress = in_progress;
            let axis = tuned.axis(&in_progress.0)?;
            let found = tuner.run(axis.talon())?;
            found.apply(axis.talon())?;
            Ok(found)
        })?;
        // Nothing less ends a tuning. Its thread then puts the Talon's settings back.
        let cancel = || handle.borrow().iter().for_each(|open| open.robot.bus().emergency_stop());
        let found = wait(py, || job.outcome(), cancel)?;
        found.omissions.iter().for_each(|omission| tracing::warn!("{omission}"));
        Ok(Self { handle: handle.clone(), member: member.clone(), found })
    }

    fn largest_error(&self, trial: &Trial) -> Option<f64> {
        Some(trial.report.largest_error?.rotations()?.abs() * self.member.units_per_rotation)
    }
}

#[pymethods]
impl Tuning {
    /// Writes it to the axis's settings file, and gives that file's path.
    ///
    /// A simulation's goes to `lift.sim.json` in place of `lift.json`, and so never reaches hardware.
    fn save(&self, py: Python<'_>) -> Result<PathBuf> {
        self.handle.call(py, |open| Ok(open.robot.save_tuning(&self.member.name, &self.found)?))
    }

    /// The volts that overcome friction.
    #[getter]
    fn ks(&self) -> f64 {
        self.found.model.ks_volts()
    }

    /// The volts for one of the axis's units a second.
    #[getter]
    fn kv(&self) -> f64 {
        self.found.model.kv_volts_per_rps() / self.member.units_per_rotation
    }

    /// The volts for one of the axis's units a second squared.
    #[getter]
    fn ka(&self) -> f64 {
        self.found.model.ka_volts_per_rps2() / self.member.units_per_rotation
    }

    /// The volts that hold the load against gravity.
    #[getter]
    fn kg(&self) -> f64 {
        self.found.model.kg_volts()
    }

    /// The largest following error of the test move with F and P alone, in the axis's unit.
    #[getter]
    fn error_before(&self) -> Option<f64> {
        self.largest_error(&self.found.before)
    }

    /// The same with this tuning.
    #[getter]
    fn error_after(&self) -> Option<f64> {
        self.largest_error(&self.found.after)
    }

    fn __repr__(&self) -> String {
        let [ks, kv, ka, kg] = [self.ks(), self.kv(), self.ka(), self.kg()];
        format!("<Tuning of {}: ks={ks:.3} kv={kv:.4} ka={ka:.4} kg={kg:.3}>", self.member.name)
    }
}
