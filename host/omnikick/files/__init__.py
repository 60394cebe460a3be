"""One reader for each kind of file, however an editor or a spreadsheet saved it."""
