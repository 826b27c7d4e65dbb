"""YAML with line numbers, schema checks, expressions and Onishi's notation."""
