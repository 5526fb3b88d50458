"""People by name: lists of ids, rosters, results for each person, and what each is owed."""
