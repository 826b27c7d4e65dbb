"""How large a spec may be. Each limit is far above real use, and is checked before the work."""

SPEC_BYTES = 1_000_000
SPEC_DEPTH = 30
SPEC_VALUES = 50_000  # counted after YAML aliases are expanded
EXPRESSION_LENGTH = 20_000
EXPRESSION_DEPTH = 150
FACTOR_COLUMNS = 2_000
SAMPLE_CELLS = 1_000_000_000
LAG = 100_000
DRAWS = 1_000_000  # the schemas hold the same limit
