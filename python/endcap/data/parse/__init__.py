"""From a table of text to typed sales columns: headers, numbers, dates and totals."""
