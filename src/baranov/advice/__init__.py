"""Stock status, projections and risk. Knows a model only as a `models.stock.Stock`."""
