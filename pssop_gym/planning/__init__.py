"""What only a planner needs: spreadsheets in, and pages and workbooks for the floor out."""
