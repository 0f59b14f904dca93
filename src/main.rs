fn main() -> std::process::ExitCode {
    boxlog::command_line()
}
