//! The `rescu` command.

fn main() -> std::process::ExitCode {
    rescu_tools::main()
}
