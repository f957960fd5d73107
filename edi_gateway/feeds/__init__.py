"""Feeds: the tables that the utility's other systems send us, read as people save them."""
