//! `talon completions` and `talon man`, made from the command's own definitions.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::failure::Failure;
use crate::output_file::Output;

const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  talon completions bash > ~/.local/share/bash-completion/completions/talon
  talon completions fish > ~/.config/fish/completions/talon.fish";

const MAN_EXAMPLES: &str = "\
Examples:
  talon man | man -l -
  talon man --into ~/.local/share/man/man1";

/// Print a script that completes this command's words in a shell
#[derive(Debug, clap::Args)]
#[command(after_help = COMPLETIONS_EXAMPLES)]
pub struct CompletionsArgs {
    /// The shell
    shell: Shell,
}

/// Print this command's man page, or write one for each subcommand too
#[derive(Debug, clap::Args)]
#[command(after_help = MAN_EXAMPLES)]
pub struct ManArgs {
    /// Write talon.1, talon-run.1 and so on into this folder
    #[arg(long, value_name = "FOLDER")]
    into: Option<PathBuf>,
}

pub fn completions(args: &CompletionsArgs, mut command: Command) -> Result<(), Failure> {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "talon", &mut script);
    io::stdout().write_all(&script).map_err(Failure::output)
}

pub fn man(args: &ManArgs, command: Command) -> Result<(), Failure> {
    let mut command = command.disable_help_subcommand(true);
    let Some(folder) = &args.into else {
        return Man::new(command).render(&mut io::stdout()).map_err(Failure::output);
    };
    std::fs::create_dir_all(folder).map_err(|error| {
        Failure::new(format!("cannot make {}: {error}; choose another folder", folder.display()))
    })?;
    command.build();
    for page in command.get_subcommands().chain([&command]).cloned().map(Man::new) {
        let mut text = Vec::new();
        page.render(&mut text)?;
        Output::open(&folder.join(page.get_filename()))?.finish(text)?;
    }
    Ok(())
}
