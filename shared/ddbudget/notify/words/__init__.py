"""The words of each kind of alert. `wording.py` says which file has which."""
