"""Tables, each described once for the page and for its exports."""
