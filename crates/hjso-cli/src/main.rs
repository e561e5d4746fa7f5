//! The `hjso` command.

fn main() -> std::process::ExitCode {
    hjso_cli::commands::main(std::env::args_os()).into()
}
