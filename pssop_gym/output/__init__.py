"""Tables, figures and pages in general, apart from what they show."""
