//! Stands in for Phoenix in a build that cannot load it.

use std::sync::Arc;

use super::calls::Library;
use crate::bus::transport::Clock;
use crate::{Error, Result};

pub(crate) fn open(_: &str, _: bool, _: Clock) -> Result<(Arc<dyn Library>, bool)> {
    Err(Error::system("load Phoenix", "that needs Linux and this crate's feature `phoenix`"))
}
