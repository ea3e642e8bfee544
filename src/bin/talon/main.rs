//! The `talon` command.
#![forbid(unsafe_code)]

mod candump;
mod convert;
mod decode;
mod failure;
mod file_options;
mod framing_detector;
mod generate;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use failure::{Failure, tell};

/// Find, check, tune and run CTRE Talon SRX motor controllers
#[derive(Debug, Parser)]
#[command(name = "talon", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  talon generate --distance 5 --speed 4 --ramp-ms 400 --rounding-ms 200 > move.csv
  talon convert left.pf1.csv --length-per-rotation 1.57 > left.csv
  candump -L can0 | talon decode";

/// Each command's help comes from its `Args`.
#[derive(Debug, Subcommand)]
enum Command {
    Generate(generate::Args),
    Convert(convert::Args),
    Decode(decode::Args),
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Generate(args) => generate::run(&args),
        Command::Convert(args) => convert::run(&args),
        Command::Decode(args) => decode::run(&args),
    };
    match outcome {
        Ok(()) | Err(Failure::OutputClosed) => ExitCode::SUCCESS,
        Err(Failure::Message(message)) => {
            tell("error", message);
            ExitCode::FAILURE
        }
    }
}
