//! Finds CTRE's files in the user's folder and loads them, or says what is wrong and what to fetch.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::ffi::{self, Functions};

const VARIABLE: &str = "TALON_PHOENIX";
/// In each pair, the first has the C interface and needs the second.
const HARDWARE: [&str; 2] = ["libCTRE_PhoenixCCI.so", "libCTRE_PhoenixTools.so"];
const SIMULATOR: [&str; 2] = ["libCTRE_PhoenixCCISim.so", "libCTRE_PhoenixTools_Sim.so"];
const SIMULATED_DEVICES: &str = "libCTRE_Sim";

pub(super) struct Loaded {
    pub functions: Functions,
    pub is_simulated: bool,
}

/// The error is a reason, with the remedy.
pub(super) fn load() -> Result<Loaded, String> {
    let folder = std::env::var_os(VARIABLE).filter(|folder| !folder.is_empty());
    let folder = folder.ok_or_else(|| format!("{VARIABLE} is not set"));
    folder.and_then(|folder| load_from(folder.as_ref())).map_err(|problem| {
        format!(
            "{problem}. {VARIABLE} must name a folder with CTRE's {} and {} for this computer \
             ({}). They are under lib/ in CrossTheRoadElec/Phoenix5-Linux-Example on GitHub; \
             docs/get-firmware.md has the steps, and those for CTRE's simulator",
            HARDWARE[0],
            HARDWARE[1],
            std::env::consts::ARCH,
        )
    })
}

fn load_from(folder: &Path) -> Result<Loaded, String> {
    let unreadable = |error| format!("the folder {} cannot be read: {error}", folder.display());
    // The loader searches elsewhere for a path that is not whole.
    let entries = folder.canonicalize().and_then(std::fs::read_dir).map_err(unreadable)?;
    let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    paths.sort();
    let find = |name: &str| {
        let path = paths.iter().find(|path| path.ends_with(name));
        path.ok_or_else(|| format!("{} has no {name}", folder.display()))
    };
    let is_simulated = find(HARDWARE[0]).is_err() && find(SIMULATOR[0]).is_ok();
    let [interface, tools] = if is_simulated { SIMULATOR } else { HARDWARE }.map(find);
    let (interface, tools) = (interface?, tools?);
    let is_simulated_device = |path: &&PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        is_simulated && name.starts_with(SIMULATED_DEVICES) && name.ends_with(".so")
    };
    for needed in paths.iter().filter(is_simulated_device).chain([tools]) {
        load_file(needed)?;
    }
    let library = load_file(interface)?;
    let functions = Functions::find(library).map_err(|missing| {
        let version = ffi::version(library).map_or("unknown".into(), version_text);
        format!("{} (Phoenix version {version}) lacks the function {missing}", interface.display())
    })?;
    Ok(Loaded { functions, is_simulated })
}

fn version_text(version: i32) -> String {
    let [_, major, minor, patch] = version.to_be_bytes();
    format!("{major}.{minor}.{patch}")
}

fn load_file(path: &Path) -> Result<&'static libloading::Library, String> {
    let name = path.display();
    let header = Header::of(path).map_err(|error| format!("{name} is not a library: {error}"))?;
    // The loader would call such a file missing, or crash on it.
    if Header::of(Path::new("/proc/self/exe")).is_ok_and(|own| own.machine != header.machine) {
        return Err(format!("{name} is for another kind of processor"));
    }
    if header.is_cut_short {
        return Err(format!("{name} is cut short"));
    }
    ffi::load(path).map_err(|error| match std::error::Error::source(&error) {
        Some(cause) => format!("{name} does not load: {cause}"),
        None => format!("{name} does not load: {error}"),
    })
}

/// What the start of a little-endian ELF file says.
struct Header {
    /// Its class, which is 32 or 64 bits, and its processor.
    machine: [u8; 3],
    is_cut_short: bool,
}

impl Header {
    fn of(path: &Path) -> io::Result<Self> {
        const IS_64_BIT: u8 = 2;
        let mut file = File::open(path)?;
        let mut bytes = [0; 64];
        if file.read_exact(&mut bytes).is_err() || !bytes.starts_with(b"\x7FELF") {
            return Err(io::Error::other("it is some other file, perhaps a web page"));
        }
        // The table of sections comes last in the file.
        let offset = if bytes[4] == IS_64_BIT { &bytes[40..48] } else { &bytes[32..36] };
        let table = offset.iter().rev().fold(0, |sum, byte| sum << 8 | u64::from(*byte));
        Ok(Self {
            machine: [bytes[4], bytes[18], bytes[19]],
            is_cut_short: table >= file.metadata()?.len(),
        })
    }
}
