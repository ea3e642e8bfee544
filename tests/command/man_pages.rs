//! Shell completions and man pages.

use crate::cli_support::{Folder, talon};

fn subcommands() -> Vec<String> {
    let help = talon("--help", "").expect_success().stdout;
    let lines = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = lines.map_while(|line| line.split_whitespace().next());
    names.filter(|name| *name != "help").map(str::to_owned).collect()
}

#[test]
fn every_shell_gets_every_subcommand() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = talon(&format!("completions {shell}"), "").expect_success().stdout;
        assert!(subcommands().iter().all(|name| script.contains(name)), "{shell}");
        assert!(script.contains("unattended"), "{shell}");
    }
    talon("completions dos", "").expect_error("bash");
}

#[cfg(target_os = "linux")]
#[test]
fn bash_completes_an_option() {
    let folder = Folder::new("completions");
    folder.write("talon.bash", &talon("completions bash", "").stdout);
    let press_tab = "source $0; COMP_WORDS=(talon probe --dr); COMP_CWORD=2; \
                     _talon talon --dr probe; echo ${COMPREPLY[@]}";
    let mut bash = std::process::Command::new("bash");
    let output = bash.args(["-c", press_tab]).arg(folder.path("talon.bash")).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout), "--drive\n");
}

#[test]
fn every_subcommand_gets_a_man_page() {
    let folder = Folder::new("man");
    folder.talon("man --into man/man1").expect_success();
    assert!(subcommands().len() > 10);
    for name in subcommands() {
        assert!(folder.read(&format!("man/man1/talon-{name}.1")).contains(".SH SYNOPSIS"));
    }
    assert!(folder.read("man/man1/talon-probe.1").contains(r"\-\-drive"));
    assert!(talon("man", "").expect_success().stdout.contains(r"talon\-probe(1)"));
    folder.talon("man --into move.csv").expect_error("choose another folder");
}
