"""Following a model's parameters through a record."""
