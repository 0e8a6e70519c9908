"""Physics, models, screening, evaluation and training. Arrays go in and arrays come out."""
