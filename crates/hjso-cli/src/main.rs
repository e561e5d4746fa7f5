//! The `hjso` command.

fn main() -> std::process::ExitCode {
    hjso_cli::shell::main()
}
