"""Decides which alerts to send, and why the rest are not sent.

Each rule is a function named `decide_…`. It takes the stored `AlertState`, today's figures and the
date, and returns a `Decision`: the new state, the alerts and the reasons. `news.py` applies the
rules of the daily check, and `surge_news.py` those of the hourly watch.
"""
