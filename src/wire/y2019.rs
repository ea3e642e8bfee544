//! The 2019 framing, which is inferred to be that of 2018 without its point frame.

use super::layout::Layout;
use super::{Control, Dialect, y2018};
use crate::Framing;

/// Firmware from 20.x on may obey this in place of the usual one.
pub(super) const SECOND_CONTROL: Layout<Control> =
    Layout { name: "control_second", id: 0x0204_0200, ..y2018::frames::CONTROL };

pub(super) const BASE: Dialect =
    Dialect { framing: Framing::Y2019, has_executer: false, is_inferred: true, ..y2018::BASE };

pub(super) static DIALECT: Dialect = Dialect { second_control: Some(SECOND_CONTROL), ..BASE };

/// What 4.x makes of the second control frame is not known.
pub(super) static VERSION_4: Dialect = BASE;
