"""What follows from the results: comparisons, the verdict and the assessment."""
