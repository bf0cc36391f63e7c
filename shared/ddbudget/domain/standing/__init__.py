"""Where each budget stands, and the record of closed months."""
