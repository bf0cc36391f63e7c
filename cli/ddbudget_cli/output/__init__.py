"""What commands print: tables, JSON, counts and warnings."""
