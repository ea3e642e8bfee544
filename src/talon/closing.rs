//! Closing a bus, and learning whether its Talons were left as they were found.

use std::time::Duration;

use crate::{Bus, Result};

impl Bus {
    /// Gives up this handle, and says whether every setting that the crate borrowed was put back.
    ///
    /// The crate borrows a few of a Talon's settings while it drives: the deadband, the gains of
    /// slots 2 and 3, and some status periods. Dropping the last handle to a Talon puts them back,
    /// but a drop cannot report a failure. So drop the Talons, with their axes and runs, and then
    /// call this. It covers every Talon that has been open on the bus.
    ///
    /// ```
    /// use talon_srx::sim::{Model, Simulator};
    ///
    /// let sim = Simulator::new();
    /// sim.add_talon(0, Model::new())?;
    /// let bus = sim.bus()?; // on hardware: talon_srx::Bus::open("can0")?
    /// let talon = bus.talon(0)?;
    /// talon.drive_output(0.1)?;
    ///
    /// drop(talon);
    /// bus.close()?;
    /// # Ok::<(), talon_srx::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`NotRestored`](crate::Error::NotRestored) names the settings that a Talon may still hold
    /// a borrowed value of. [`Refused`](crate::Error::Refused) says that a Talon is still open,
    /// and that Talon goes on as it was.
    pub fn close(self) -> Result<()> {
        // Another thread may be dropping a Talon. The engine times that out.
        self.connection.wait_for(Duration::MAX, |engine| (!engine.is_closing(None)).then_some(()));
        self.connection.engine().require_all_restored()
    }
}
