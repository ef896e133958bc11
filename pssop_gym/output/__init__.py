"""Results for people: tables, spreadsheets, plots and pages. Users' text stays text."""
