"""The built-in suite: study files and their tables, run in the order of their names."""
