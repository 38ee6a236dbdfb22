"""Text in, rows of cells under named columns out."""
