"""Between files and runs: old logs and measurements go in, and tables for the analyses come out."""
