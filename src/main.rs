//! The `dispatchd` binary.

fn main() -> std::process::ExitCode {
    dispatchd::main()
}
