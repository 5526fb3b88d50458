"""What goes out and what comes in: sheets, and tables of results."""
