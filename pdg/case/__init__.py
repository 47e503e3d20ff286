"""Case files: reading the YAML, checking it against the schema, and turning its text into formulas."""
