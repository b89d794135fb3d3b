"""Sum the lines of receipts and invoices to sales by period, a piece of the file at a time."""
