"""Fetch files and rows from elsewhere into the inbox, each whole or not at all."""
