"""The kinds of structure, a folder each. `kinds` lists them."""
