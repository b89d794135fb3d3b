"""From a path to tables of text: archives, workbooks, encodings and delimiters."""
