"""What is known: the settings, the plans and the results, and the file that holds them."""
