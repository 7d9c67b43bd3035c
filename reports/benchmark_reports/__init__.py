"""Pages about a results folder. They read its tables and know no solver."""
