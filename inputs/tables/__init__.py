"""Text and sheets as rows of cells, which matrices, graphs and latencies all come in."""
