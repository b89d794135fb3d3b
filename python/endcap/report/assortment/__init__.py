"""The page and the workbook of a whole assortment, made from tables alone."""
