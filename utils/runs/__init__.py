"""How a script runs: its settings and command line, its output folder and records, its workers."""
