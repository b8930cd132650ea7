fn main() -> std::process::ExitCode {
    tickwright::main()
}
