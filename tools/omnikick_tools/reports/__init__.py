"""Run folders, and the offline HTML reports in them."""
