"""The command line, which runs the declarations in `commands/` and draws their documents."""
