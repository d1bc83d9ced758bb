//! The `dispatchd` binary.

/// An epoch makes many small allocations, some of which other threads free. This is much faster at both.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    dispatchd::main()
}
