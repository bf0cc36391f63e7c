"""What has been spent, and by whom: bills, usage by tag, and the split of one by the other."""
