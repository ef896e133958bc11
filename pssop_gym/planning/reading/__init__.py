"""Reading a shop from a planner's table or workbook."""
