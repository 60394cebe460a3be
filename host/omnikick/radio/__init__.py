"""The host's end of the radio. Importing it loads nothing heavy."""
