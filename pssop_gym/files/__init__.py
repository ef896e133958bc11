"""Reading and writing files: text in any encoding, strict JSON, atomic writes."""
